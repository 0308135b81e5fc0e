"""The suite that predicts gaze on recorded play."""
