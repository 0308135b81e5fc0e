"""The suite that any task has, with no human data."""
