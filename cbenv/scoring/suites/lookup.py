"""From a suite's name to the suite."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import InputError, describe
from ...core.plugins import find_plugin, plugins
from ...core.user_code import import_name
from ...human.dataset import Dataset, open_dataset
from ...task.lookup import UnknownTaskError, find_task, full_name
from ...task.registry import CHANGE_BLINDNESS, FREE_VIEWING, VISUAL_SEARCH
from ..engine.suite import Suite, SuiteOptions
from .flicker.gaze_suite import FlickerGazeSuite
from .photos.search import SearchSuite
from .photos.viewing import ViewingSuite
from .task.suite import TaskSuite

_FOR_TASK = {FREE_VIEWING: ViewingSuite, VISUAL_SEARCH: SearchSuite, CHANGE_BLINDNESS: FlickerGazeSuite}


def open_suite(name: Any, options: SuiteOptions) -> tuple[str, Suite]:
    """The suite, and its name in results. `name` may also be a suite's class, a data set or any task."""
    kind = _named(name)
    if isinstance(kind, Dataset) or (isinstance(kind, type) and issubclass(kind, Dataset)):
        dataset = open_dataset(name, options.data, options.reading)
        return dataset.name, _FOR_TASK[dataset.env_id](options, dataset)
    kind = kind if isinstance(kind, type) and issubclass(kind, Suite) else None
    if options.split not in (None, *(kind or TaskSuite).splits):
        splits = ", ".join((kind or TaskSuite).splits)
        raise InputError(
            f"the suite {getattr(name, '__name__', name)} has no split {options.split!r}; choose from {splits}"
        )
    if kind is None:
        try:
            return find_task(name).id, TaskSuite(options, name)
        except UnknownTaskError:
            raise InputError(
                f"unknown suite {name!r}; choose from {', '.join(plugins('suites') | plugins('datasets'))}, "
                "or give an environment's id, file.py:Class or module:Class; a game needs --foveate"
            ) from None
    try:
        suite = kind(options)
        missing = [member for member in ("stages", "metrics") if not getattr(suite, member, None)]
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(f"the suite {kind.__name__} cannot be made: {describe(error)}") from error
    if missing:
        raise InputError(f"the suite {kind.__name__} has no {missing[0]}; set them in its class or its __init__")
    return name if isinstance(name, str) and ":" not in name else kind.__name__, suite


def source_of(name: Any) -> str | None:
    """The text that finds a user's own suite, data set or task again, from any folder. None for a registered one."""
    if isinstance(name, str):
        return full_name(name) if ":" in name else None
    kind = name if isinstance(name, type) else type(name)
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    # To import a script would be to run it.
    if file is None or kind.__module__ == "__main__" or "." in kind.__qualname__:
        return None
    return f"{kind.__module__ if '.' in kind.__module__ else Path(file).resolve()}:{kind.__name__}"


def _named(name: Any) -> Any:
    for group, base in (("suites", Suite), ("datasets", Dataset)):
        if isinstance(name, str) and name in plugins(group):
            return find_plugin(group, name, base)
    if isinstance(name, str) and ":" in name:
        with suppress(Exception):  # It is looked up as a task next, which says what is wrong.
            return import_name(*name.rpartition(":")[::2])
    return name
