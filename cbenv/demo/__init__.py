"""The demo: one page with a puzzle for the reader, films of the agents, and their scores."""
