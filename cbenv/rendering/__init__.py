"""Frames, and the videos and windows that show them."""
