"""The suite that sets gaze in the platformer beside Tanner's findings."""
