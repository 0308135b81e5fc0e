"""Target search in a still image."""
