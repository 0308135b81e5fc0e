"""What cbenv raises when the fault is not its own."""

import errno
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""The codes of an `OSError` from a full disk, a quota or a limit on the size of files."""


class InputError(ValueError):
    """A file or an argument cannot be used. The message names it, the cause and the remedy."""


class MissingExtraError(InputError, ImportError):
    """A feature needs an optional package. The message names the command that installs it."""


class InputWarning(UserWarning):
    """Some of the input was left out, or read in a way that the user may not expect."""


class AssumptionWarning(InputWarning):
    """A file does not say something, so it was assumed."""


class AgentError(RuntimeError):
    """An agent raised, or returned an action that the environment cannot take."""


def describe(error: BaseException) -> str:
    """An exception from a user's code on one line, with the last place in that code."""
    package = Path(__file__).parents[1]
    place = users_place = ""
    for file, line, _, _ in traceback.extract_tb(error.__traceback__):
        if file.startswith("<") or Path(file).is_relative_to(package):
            continue
        place = f" ({Path(file).name}, line {line})"
        if "site-packages" not in file:
            users_place = place
    return " ".join(f"{type(error).__name__}: {error}{users_place or place}".split())


def with_notes(error: BaseException) -> str:
    """An error's message, with the context that `add_note` has added."""
    notes = getattr(error, "__notes__", [])
    return f"{error} ({'; '.join(notes)})" if notes else str(error)


@contextmanager
def noting(context: str) -> Iterator[None]:
    """Add context, such as which agent was playing, to any error from the block."""
    try:
        yield
    except Exception as error:
        if context not in getattr(error, "__notes__", []):
            error.add_note(context)
        raise


@contextmanager
def loading(thing: str) -> Iterator[None]:
    """Report whatever a user's code raises as it loads as their mistake, on one line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{thing} failed to load: {describe(error)}") from error


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """In place of `warnings.showwarning`, where a line of our source would tell the user nothing."""
    print(f"Warning: {message}", file=sys.stderr)
