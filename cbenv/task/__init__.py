"""The base of every task, and finding a task by its name."""
