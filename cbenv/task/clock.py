"""Comparing times that are made of steps."""

ROUNDING_MS = 1e-6
"""Times that are closer than this are the same. Steps such as 1000 / 60 ms add up to a little under a round time."""
