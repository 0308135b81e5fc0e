"""What cbenv raises when the fault is not its own."""

import errno
import sys
import traceback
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
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    foreign = [frame for frame in frames if not Path(frame.filename).is_relative_to(Path(__file__).parents[1])]
    own = [frame for frame in foreign if "site-packages" not in frame.filename] or foreign
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return " ".join(f"{type(error).__name__}: {error}{place}".split())


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """In place of `warnings.showwarning`, where a line of our source would tell the user nothing."""
    print(f"Warning: {message}", file=sys.stderr)
