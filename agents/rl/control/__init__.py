"""A policy that works the platformer's buttons as well as its gaze."""
