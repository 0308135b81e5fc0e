"""Policies trained with Stable-Baselines3."""

from .saved_model import SavedModel

__all__ = ["SavedModel"]
