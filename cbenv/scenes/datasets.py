"""A data set's stimuli as a task's scenes, and the ids by which a training's stimuli are known again."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.digests import file_digest
from ..core.plugins import plugins
from ..core.user_code import import_name
from .files import FileScenes


def stimuli_in(scenes: Any, split: str) -> list[Any]:
    """Those of one split, if `scenes` is a data set. Otherwise none."""
    if (dataset := dataset_in(scenes)) is None:
        return []
    return (dataset() if isinstance(dataset, type) else dataset).shown(split)


def dataset_in(scenes: Any) -> Any:
    """A `cbenv.human.Dataset` or its class, if `scenes` is one, or its name or folder. Otherwise None."""
    dataset: Any = _dataset(scenes) if isinstance(scenes, str | os.PathLike) else scenes
    return dataset if hasattr(dataset, "stimuli") and hasattr(dataset, "chosen") else None


def stimulus_ids(sources: Iterable[Path | str]) -> set[str]:
    """An image file is known by its content, wherever it lies. Generated scenes are known by their split."""
    return {own if isinstance(own, str) else file_digest(own)[:16] for own in sources}


def stimuli_of(env: Any) -> set[str]:
    """The ids of what one of our tasks shows."""
    return stimulus_ids(getattr(getattr(env.unwrapped, "scenes", None), "sources", list)())


def stimulus_files(task: Any) -> list[Path]:
    """Every image file that one of our tasks reads, with second images and masks."""
    scenes = getattr(task, "scenes", None)
    if isinstance(scenes, FileScenes):
        return [path for pair in scenes.files for path in pair.paths]
    return [source for source in getattr(scenes, "sources", list)() if isinstance(source, Path)]


def _dataset(name: str | os.PathLike[str]) -> Any:
    folder = Path(name).expanduser()
    if not folder.exists():
        if ".py:" in str(name):
            return import_name(*str(name).rpartition(":")[::2])
        return plugins("datasets")[str(name)].load() if name in plugins("datasets") else None
    for entry in plugins("datasets").values():
        with suppress(Exception):  # Whoever asks for a broken one by its name is told why.
            if (kind := entry.load()).marker and (folder / kind.marker).exists():
                return kind(folder)
    return None
