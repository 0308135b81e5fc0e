"""Changing the texts in a pickle without loading it, to keep a user's folders out of saved models."""

import pickle
import pickletools
from collections.abc import Callable

from .privacy import without_folders


def with_texts(pickled: bytes, change: Callable[[str], str]) -> bytes:
    """The same pickle, in which each string has been passed through `change`."""
    operations = list(pickletools.genops(pickled))
    ends = [start for _, _, start in operations[1:]] + [len(pickled)]
    parts = []
    for (operation, value, start), end in zip(operations, ends, strict=True):
        if "UNICODE" in operation.name:
            text = change(str(value)).encode("utf-8", "surrogatepass")
            parts.append(pickle.BINUNICODE + len(text).to_bytes(4, "little") + text)
        elif operation.name != "FRAME":  # Frames are optional, and their lengths would now be wrong.
            parts.append(pickled[start:end])
    return b"".join(parts)


def without_source_folders(pickled: bytes) -> bytes:
    """A function that is pickled by value names the file that defined it."""
    return with_texts(pickled, lambda text: without_folders(text) if text.endswith(".py") else text)
