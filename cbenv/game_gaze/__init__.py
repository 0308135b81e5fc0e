"""Models of where a player looks on each frame of a game."""
