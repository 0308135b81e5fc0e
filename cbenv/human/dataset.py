"""The interface of a data set of people's gaze."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.digests import digest
from ..core.display import Box
from ..core.errors import InputError, describe
from ..core.plugins import find_plugin, is_ours, plugins
from ..core.scanpath import Scanpath
from ..core.splits import DATA_SPLITS, PARTS, parts_of
from ..scenes.files import PairFiles
from ..task.lookup import find_task
from ..task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING, VISUAL_SEARCH
from ..vision.images import upright_size
from .downloads import Source
from .gaze_table import from_onset
from .locations import data_folder
from .positions import MOVE_INTO_PIXELS, are_shares, check_on_image
from .trackers.reading import Reading

_NEEDS = {FREE_VIEWING: None, VISUAL_SEARCH: "target", CHANGE_BLINDNESS: "changed"}
"""The tasks that a data set may have, and what each needs of a stimulus besides its image."""
_IMAGES_MEASURED = 100
_LATEST_FIRST_FIXATION_MS = 10_000


@dataclass(frozen=True, eq=False)
class Trial:
    """One person's viewing of one stimulus."""

    subject: str
    scanpath: Any
    """A `cbenv.Scanpath`, or just its (x, y) rows, in the image's own pixels. The first is the imposed start."""
    max_saccades: int = 12
    """In a search, how many the person was allowed."""
    found: bool | None = None
    """In a search, the source's own verdict, if it has one."""

    def until(self, target: Box | None) -> np.ndarray:
        """The fixations up to the first saccade that lands on a target, where the environment ends a search."""
        xy = self.scanpath.xy
        landings = (
            np.flatnonzero(((xy[1:] >= target[:2]) & (xy[1:] < target[2:])).all(axis=1)) if target else np.empty(0)
        )
        return xy[: landings[0] + 2] if len(landings) else xy


@dataclass(frozen=True, eq=False)
class Stimulus:
    """An image file, and people's trials on it."""

    name: str
    image: Path
    trials: Sequence[Trial]
    split: str | None = None
    """One of train, dev and test. Leave it out of every stimulus if the data set has no splits."""
    target: Box | None = None
    """(left, top, right, bottom) of what a search is for, or of a change that has no mask."""
    changed: Path | None = None
    """In a flicker task, the other image."""
    mask: Path | None = None
    maps: Mapping[str, Path] = field(default_factory=dict)
    """Image files of published models' maps, by name. Each becomes a row of the table."""

    @cached_property
    def size(self) -> Size:
        return upright_size(self.image)

    @property
    def pair(self) -> PairFiles:
        """A still image is a pair with no change."""
        if not (self.changed and self.target):
            return PairFiles(self.name, self.image, self.changed or self.image, self.mask)
        left, top, right, bottom = self.target
        return PairFiles(self.name, self.image, self.changed, self.mask, (left, top, right - left, bottom - top))


class Dataset(ABC):
    """People's gaze on some images. Set `task`, and write `stimuli`.

    From those come its suite, next-fixation scores, demonstrations, Minari export and imitation.
    """

    task: ClassVar[str]
    """What the people did: "FreeViewing", "VisualSearch" or "ChangeBlindness"."""
    credit: ClassVar[str] = ""
    """Whom to cite. Reports and exports carry it."""
    source: ClassVar[Source | None] = None
    """Where `cbenv data fetch` gets it."""
    blur_px: ClassVar[float | None] = None
    """Of the maps of people's fixations. By default, one degree."""
    viewing_ms: ClassVar[float | None] = None
    """How long free viewing lasted. By default, the median of people's trials on each image."""
    marker: ClassVar[str | None] = None
    """A path that lies in its folder and in no other data set's, by which `scenes=FOLDER` tells it."""
    reads_gaze: ClassVar[bool] = False
    """Whether it takes the options of `read_gaze`, as `self.reading`."""

    _usual_task: ClassVar[str | None] = None
    """For agents and replays that name no task, where an earlier release had another than `task`."""

    name = ""
    notes: Sequence[str] = ()
    """What a reader of its scores must know."""
    reading = Reading()

    def __init__(self, folder: str | os.PathLike[str] | None = None):
        self._given = folder

    @cached_property
    def folder(self) -> Path:
        """The one that was given, as by `--data`, or else the one with its name in `$CBENV_DATA` or the cache."""
        names = (name for name, entry in plugins("datasets").items() if entry.attr == type(self).__name__)
        return data_folder(next(names, type(self).__name__), getattr(self, "_given", None)).absolute()

    @abstractmethod
    def stimuli(self) -> Iterable[Stimulus]:
        """Every one that is present. One that nobody saw may have no trials."""

    @cached_property
    def everything(self) -> list[Stimulus]:
        """`stimuli`, read once and checked."""
        try:
            found = [self._checked(stimulus) for stimulus in self.stimuli()]
        except (InputError, OSError):
            raise
        except Exception as error:
            raise InputError(f"{type(self).__name__}.stimuli raised {describe(error)}") from error
        if len({stimulus.name for stimulus in found}) < len(found):
            raise InputError(f"{type(self).__name__}.stimuli gives two of one name; give each its own")
        if len({stimulus.split is None for stimulus in found}) > 1:
            raise InputError(f"{type(self).__name__}.stimuli gives only some a split; give all one, or none")
        self._check_positions(found)
        return found

    @property
    def has_splits(self) -> bool:
        return any(stimulus.split for stimulus in self.everything)

    @cached_property
    def env_id(self) -> str:
        try:
            env_id = find_task(self.task).id
        except (AttributeError, InputError):
            env_id = ""
        if env_id not in (*_NEEDS, FLICKER):
            raise InputError(f"{type(self).__name__}.task must be one of {', '.join(_NEEDS)}; set it in the class")
        return CHANGE_BLINDNESS if env_id == FLICKER else env_id

    def chosen(self, split: str) -> list[Stimulus]:
        """Those of a split that people saw. A data set with no splits is all for training, or all held out."""
        parts = parts_of(arguments.choice("split", split, DATA_SPLITS))
        if not self.has_splits and split in PARTS[1:]:
            raise InputError(f"{self.name or type(self).__name__} has no split {split!r}; give each part a folder")
        if not (chosen := [own for own in self.everything if own.trials and own.split in (*parts, None)]):
            where = f"is in the {split} split; add some, or choose another split" if self.has_splits else "has a trial"
            raise InputError(f"{type(self).__name__}: none of the {len(self.everything)} images found {where}")
        return chosen

    def shown(self, split: str) -> list[Stimulus]:
        """The stimuli that a task shows when it has this data set as its `scenes`."""
        return self.chosen(split)

    def _check_positions(self, stimuli: list[Stimulus]) -> None:
        """Refuse positions that are not in the images' own pixels."""
        place = str(self.folder) if self.reads_gaze else type(self).__name__
        remedy = MOVE_INTO_PIXELS if self.reads_gaze else "give them in each image's own pixels, from its top left"
        seen = [stimulus for stimulus in stimuli if stimulus.trials]
        parts: dict[str, list[np.ndarray]] = {}
        for stimulus in seen:
            for trial in stimulus.trials:
                parts.setdefault(f"subject {trial.subject!r}", []).append(trial.scanpath.xy)
                parts.setdefault(f"stimulus {stimulus.name!r}", []).append(trial.scanpath.xy)
        for part, paths in parts.items():
            if are_shares(np.concatenate(paths)):
                raise InputError(f"{place}: the positions of {part} seem to run from 0 or -1 to 1; {remedy}")
        sample = seen[:: 1 + len(seen) // _IMAGES_MEASURED]
        shares = [trial.scanpath.xy / stimulus.size for stimulus in sample for trial in stimulus.trials]
        if shares and self.reading.offset is None:
            check_on_image(place, np.concatenate(shares), remedy)

    def _checked(self, stimulus: Stimulus) -> Stimulus:
        if not isinstance(stimulus, Stimulus):
            raise InputError(f"{type(self).__name__}.stimuli gives {stimulus!r:.40}; give a cbenv.human.Stimulus")
        place, needed = f"{type(self).__name__}, stimulus {stimulus.name!r}", _NEEDS[self.env_id]
        if needed and getattr(stimulus, needed) is None:
            raise InputError(f"{place}: has no {needed}, which {self.env_id} needs; give it one")
        if stimulus.target is not None and np.shape(stimulus.target) != (4,):
            raise InputError(f"{place}: its target must be (left, top, right, bottom), not {stimulus.target!r:.40}")
        if stimulus.target is not None and not _is_box_in_pixels(np.reshape(stimulus.target, (2, 2))):
            raise InputError(
                f"{place}: its target is {stimulus.target!s:.60}; give (left, top, right, bottom) in the image's pixels"
            )
        if not isinstance(stimulus.image, str | os.PathLike) or not Path(stimulus.image).is_file():
            raise InputError(f"{place}: its image, {stimulus.image!s:.200}, is no file; check the path")
        split = arguments.choice(f"{place}: its split", stimulus.split, [*PARTS, "fitting", None])
        trials = [_checked_trial(trial, place) for trial in stimulus.trials]
        own: dict[str, Any] = {
            name: Path(path).absolute() for name in ("image", "changed", "mask") if (path := getattr(stimulus, name))
        }
        own |= {} if stimulus.target is None else {"target": tuple(map(float, stimulus.target))}
        kept = [trial for trial in trials if len(trial.scanpath)]
        return replace(stimulus, name=str(stimulus.name), split=split and parts_of(split)[0], trials=kept, **own)


def _is_box_in_pixels(corners: np.ndarray) -> bool:
    return bool((corners[1] > corners[0]).all()) and not are_shares(corners)


def _checked_trial(trial: Trial, place: str) -> Trial:
    if not isinstance(trial, Trial):
        raise InputError(f"{place}: has {trial!r:.40} among its trials; give a cbenv.human.Trial")
    path = trial.scanpath
    xy = path.xy if isinstance(path, Scanpath) else np.asarray(path, float)
    if xy.size and (xy.ndim != 2 or xy.shape[1] != 2 or not np.isfinite(xy).all()):
        problem = "a NaN" if xy.shape[1:] == (2,) else f"the shape {xy.shape}"
        raise InputError(f"{place}: the scanpath of {trial.subject} has {problem}; give a row (x, y) for each fixation")
    if not isinstance(path, Scanpath):
        path = Scanpath(xy.reshape(-1, 2), np.full(xy.size // 2, np.nan), np.full(xy.size // 2, np.nan))
    if len(path) and path.start_ms[0] > _LATEST_FIRST_FIXATION_MS:
        raise InputError(
            f"{place}: the scanpath of {trial.subject} starts at {path.start_ms[0]:g} ms; count from the image's onset"
        )
    return replace(trial, subject=str(trial.subject), scanpath=from_onset(path))


def gaze_digest(stimuli: Iterable[Stimulus]) -> str:
    """Changes when any person's trial does."""
    parts = []
    for stimulus in stimuli:
        for trial in stimulus.trials:
            rows = np.column_stack([trial.scanpath.xy, trial.scanpath.start_ms, trial.scanpath.duration_ms])
            parts.append((stimulus.name, stimulus.target, trial.subject, trial.max_saccades, rows.tobytes()))
    return digest(parts)


def open_dataset(name: Any, folder: str | os.PathLike[str] | None = None, reading: Reading | None = None) -> Dataset:
    """From a registered name, `file.py:Class`, `module:Class`, a class, or a data set itself."""
    dataset = name
    if not isinstance(name, Dataset):
        kind = find_plugin("datasets", name, Dataset)
        try:
            dataset = kind() if folder is None else kind(folder)
        except Exception as error:
            raise InputError(f"the data set {kind.__name__} cannot be made: {describe(error)}") from error
    dataset.name = name if name in list(plugins("datasets")) else dataset.name or type(dataset).__name__
    if reading and reading != Reading():
        if not dataset.reads_gaze:
            raise InputError(f"{dataset.name} reads no gaze file of yours; leave out the options for reading one")
        dataset.reading = reading
    return dataset


def published_dataset(env_id: str, folder: str | os.PathLike[str] | None = None) -> Dataset:
    """Our data set for a task. What we ship is fitted to its training split."""
    kinds = {name: entry.load() for name, entry in plugins("datasets").items() if is_ours(entry)}
    return open_dataset(next(name for name, kind in kinds.items() if kind.source and kind.task == env_id), folder)
