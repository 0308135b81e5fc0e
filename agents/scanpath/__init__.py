"""A model of where people look next in a photo, and for how long."""

from .agent import ScanpathModel

__all__ = ["ScanpathModel"]
