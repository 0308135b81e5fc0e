"""From a suite's name to the suite."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core import InputError, loading
from ...core.plugins import find_plugin, plugins
from ...core.user_code import import_address
from ...human.dataset import Dataset, open_dataset
from ...human.trackers.reading import Reading
from ...task.lookup import UnknownTaskError, find_task, full_name
from ...task.registry import CHANGE_BLINDNESS, FREE_VIEWING, TIER_IDS, VISUAL_SEARCH
from ..engine.suite import Suite, SuiteOptions
from .flicker.gaze_suite import FlickerGazeSuite
from .game.returns import ReturnSuite
from .photos.next_fixation import WithNextFixation
from .photos.search import SearchSuite
from .photos.suite import ViewingSuite
from .task.suite import TaskSuite
from .task.tiers import TierSuite

_DATASET_SUITES = {FREE_VIEWING: ViewingSuite, VISUAL_SEARCH: SearchSuite, CHANGE_BLINDNESS: FlickerGazeSuite}


def open_suite(
    name: Any,
    options: SuiteOptions,
    foveate: bool = False,
    next_fixation: bool = False,
) -> tuple[str, Suite]:
    """Give a suite's name in results, and the suite. `name` may also be a suite's class, a data set or any task."""
    name, suite = _open(name, options, foveate)
    if next_fixation and "next_ll" not in suite.metrics:
        suite = WithNextFixation(suite)
    if options.saliency and not suite.scores_saliency:
        raise InputError(f"the suite {name} scores no saliency models; choose a data set from cbenv list")
    if options.reading != Reading() and not suite.reads_gaze:
        raise InputError(f"the suite {name} reads no gaze file of yours; leave out the options for reading one")
    return name, suite


def _open(name: Any, options: SuiteOptions, foveate: bool) -> tuple[str, Suite]:
    if foveate:
        game = ReturnSuite(options, name)
        return game.name, game

    found = _find(name) if isinstance(name, str) else name
    cls = found if isinstance(found, type) else type(found)
    if issubclass(cls, Dataset):
        dataset = open_dataset(name, options.data, options.reading)
        return dataset.name, _DATASET_SUITES[dataset.env_id](options, dataset)

    splits = cls.splits if issubclass(cls, Suite) else TaskSuite.splits
    if options.split not in (None, *splits):
        title = getattr(name, "__name__", name)
        raise InputError(f"the suite {title} has no split {options.split!r}; choose from {', '.join(splits)}")
    if not issubclass(cls, Suite):
        try:
            env_id = find_task(name).id
            return env_id, TierSuite(options, name) if env_id in TIER_IDS else TaskSuite(options, name)
        except UnknownTaskError:
            raise InputError(
                f"unknown suite {name!r}; choose from {', '.join(plugins('suites') | plugins('datasets'))}, "
                "or give an environment's id, file.py:Class or module:Class; a game needs --foveate"
            ) from None

    with loading(f"the suite {cls.__name__}"):
        suite = cls(options)
    for member in ("stages", "metrics"):
        if not getattr(suite, member, None):
            raise InputError(f"the suite {cls.__name__} has no {member}; set them in its class or its __init__")
    return name if name in plugins("suites") else cls.__name__, suite


def _find(name: str) -> Any:
    """The class that a text names, or the text if it may be a task's."""
    if name in plugins("suites"):
        return find_plugin("suites", name, Suite)
    if name in plugins("datasets"):
        return find_plugin("datasets", name, Dataset)
    if ":" in name:
        with suppress(Exception):  # It is looked up as a task next, which says what is wrong.
            return import_address(name)
    return name


def source_of(name: Any) -> str | None:
    """The text that finds a user's suite, data set or task again, from any folder. None for a registered one."""
    if isinstance(name, str):
        return full_name(name) if ":" in name else None
    cls = name if isinstance(name, type) else type(name)
    module = cls.__module__
    file = getattr(sys.modules.get(module), "__file__", None)
    # To import a script would be to run it.
    if file is None or module == "__main__" or "." in cls.__qualname__:
        return None
    return f"{module if '.' in module else Path(file).resolve()}:{cls.__name__}"
