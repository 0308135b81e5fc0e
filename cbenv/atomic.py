"""The released import path of `cbenv.files.atomic`."""

from .files.atomic import atomic_path, refuse_to_replace, write_text

__all__ = ["atomic_path", "refuse_to_replace", "write_text"]
