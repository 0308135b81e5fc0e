"""Flicker change blindness: scene pairs, the trial, and its environments."""
