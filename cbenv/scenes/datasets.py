"""A data set's stimuli as a task's scenes, and the ids by which a training's stimuli are known again."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.digests import file_digest
from ..core.job_cache import once_per_job
from ..core.plugins import plugins
from ..core.user_code import import_address
from .files import FileScenes


def stimuli_in(scenes: Any, split: str) -> list[Any]:
    """List the stimuli of one split, if `scenes` is a data set. Otherwise there are none."""
    if isinstance(scenes, str | os.PathLike):
        return _named_stimuli(scenes, split)
    return _stimuli(scenes, split)


def _stimuli(scenes: Any, split: str) -> list[Any]:
    dataset = dataset_in(scenes)
    if isinstance(dataset, type):
        dataset = dataset()
    return [] if dataset is None else dataset.shown(split)


_named_stimuli = once_per_job(_stimuli)
"""A benchmark makes a task for each trial, and reading a data set can take a second."""


def dataset_in(scenes: Any) -> Any:
    """Return a `cbenv.human.Dataset` or its class, if `scenes` is one, or its name or folder. Otherwise None."""
    if isinstance(scenes, str | os.PathLike):
        scenes = _find_dataset(str(scenes))
    if hasattr(scenes, "stimuli") and hasattr(scenes, "chosen"):
        return scenes
    return None


def stimulus_ids(sources: Iterable[Path | str]) -> set[str]:
    """Identify each image file by its content, wherever it lies, and generated scenes by their split."""
    return {source if isinstance(source, str) else file_digest(source)[:16] for source in sources}


def stimuli_of(env: Any) -> set[str]:
    """Return the ids of what one of our tasks shows."""
    return stimulus_ids(_sources(env.unwrapped))


def stimulus_files(task: Any) -> list[Path]:
    """List every image file that one of our tasks reads, with second images and masks."""
    scenes = getattr(task, "scenes", None)
    if isinstance(scenes, FileScenes):
        return [path for pair in scenes.files for path in pair.paths]
    return [source for source in _sources(task) if isinstance(source, Path)]


def _sources(task: Any) -> list[Path | str]:
    scenes: Any = getattr(task, "scenes", None)
    return scenes.sources() if hasattr(scenes, "sources") else []


def _find_dataset(name: str) -> Any:
    entries = plugins("datasets")
    folder = Path(name).expanduser()
    if folder.exists():
        for entry in entries.values():
            with suppress(Exception):  # Whoever asks for a broken one by its name is told why.
                cls = entry.load()
                if cls.marker and (folder / cls.marker).exists():
                    return cls(folder)
    elif ".py:" in name:
        return import_address(name)
    elif name in entries:
        return entries[name].load()
    return None
