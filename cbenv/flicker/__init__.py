"""Flicker change blindness: the trial, and its environments."""
