"""One reader for each kind of file that gaze comes in."""
