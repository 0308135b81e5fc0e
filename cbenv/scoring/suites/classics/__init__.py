"""The classic experiments, with people's curves that need no download."""
