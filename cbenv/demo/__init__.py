"""The demo: one page with two puzzles for the reader, videos of the agents, and their scores."""
