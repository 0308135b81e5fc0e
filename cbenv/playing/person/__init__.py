"""A person does a task in a window, with the mouse pointer for gaze."""
