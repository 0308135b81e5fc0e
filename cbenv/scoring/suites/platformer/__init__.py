"""The suite that sets gaze in the platformer beside the thesis's findings."""
