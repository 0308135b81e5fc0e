"""Agents beside each other and beside people: in one video, one figure, or one page."""
