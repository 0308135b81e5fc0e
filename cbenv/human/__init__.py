"""Scanpaths, and the data sets of people's gaze and reaction times."""
