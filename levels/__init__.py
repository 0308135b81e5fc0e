"""The levels of the cbenv platformer, as text files."""
