"""One model of a person's attention and memory, for search, change detection and flicker."""

from .agent import Observer
from .parameters import ObserverParameters

__all__ = ["Observer", "ObserverParameters"]
