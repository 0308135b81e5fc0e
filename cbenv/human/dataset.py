"""The interface of a data set of people's gaze, and the episodes that come of it."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..core import Array, Box, InputError, PathLike, Scanpath, Size, arguments, loading
from ..core.digests import digest
from ..core.plugins import find_plugin, is_ours, plugins
from ..core.splits import DATA_SPLITS, PARTS, parts_of
from ..scenes.files import PairFiles
from ..task.lookup import find_task
from ..task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING, VISUAL_SEARCH
from ..vision.images import upright_size
from .gaze_table import as_rows, from_onset
from .locations import Source, data_folder
from .trackers.reading import REMEDY, OptionNeededError, Reading, are_shares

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
    """In a search, the number of saccades that the person was allowed."""
    found: bool | None = None
    """In a search, the source's own verdict, if it has one."""

    def until(self, target: Box | None) -> Array:
        """Return the fixations up to the first saccade that lands on a target, where the environment ends a search."""
        xy = self.scanpath.xy
        if target:
            is_inside = np.all((xy >= target[:2]) & (xy < target[2:]), axis=1)
            landings = np.flatnonzero(is_inside[1:])
            if landings.size:
                return xy[: landings[0] + 2]
        return xy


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
        """The stimulus as a flicker task takes it. A still image is a pair with no change."""
        box = None
        if self.changed and self.target:
            left, top, right, bottom = self.target
            box = (left, top, right - left, bottom - top)
        return PairFiles(self.name, self.image, self.changed or self.image, self.mask, box)


@dataclass(frozen=True, eq=False)
class Demonstration:
    """One person's trial, as an episode."""

    subject: str
    stimulus: str
    observations: list[Any]
    """One more than the actions."""
    actions: Array
    """(saccades, 2): the person's gaze, from -1 to 1. Under wrappers, their actions that look there."""
    rewards: Array
    terminated: bool
    """Whether the task ended the episode. If not, the scanpath ran out."""
    gazes: Array = field(default_factory=lambda: np.empty((0, 2)))
    """Where each observation was made from."""
    areas: Array = field(default_factory=lambda: np.empty(0))
    """The share of the display that each action stands for."""
    durations_ms: Array = field(default_factory=lambda: np.empty(0))
    """Of the person's fixation at each observation, or NaN where the data set has none."""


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
    """How much the maps of people's fixations are blurred. By default, one degree."""
    viewing_ms: ClassVar[float | None] = None
    """How long free viewing lasted. By default, the median of people's trials on each image."""
    marker: ClassVar[str | None] = None
    """A path that lies in its folder and in no other data set's, by which `scenes=FOLDER` tells it."""
    reads_gaze: ClassVar[bool] = False
    """Whether it takes the options of `read_gaze`, as `self.reading`."""

    _usual_task: ClassVar[str | None] = None
    """The task of agents and replays that name none, if that is not `task`."""

    name = ""
    notes: Sequence[str] = ()
    """What a reader of its scores must know."""
    reading = Reading()
    _given: Any = None

    def __init__(self, folder: PathLike | None = None):
        self._given = folder

    @cached_property
    def folder(self) -> Path:
        """The folder that was given, as by `--data`, or else the one with its name in `$CBENV_DATA` or the cache."""
        class_name = type(self).__name__
        registered = (name for name, entry in plugins("datasets").items() if entry.attr == class_name)
        return data_folder(next(registered, class_name), self._given).absolute()

    @abstractmethod
    def stimuli(self) -> Iterable[Stimulus]:
        """Give every stimulus that is present. One that nobody saw may have no trials."""

    @cached_property
    def everything(self) -> list[Stimulus]:
        """All of `stimuli`, read once and checked."""
        with loading(f"{type(self).__name__}.stimuli"):
            found = list(map(self._checked, self.stimuli()))
        if len({stimulus.name for stimulus in found}) < len(found):
            raise InputError(f"{type(self).__name__}.stimuli gives two of one name; give each its own")
        splits = {stimulus.split for stimulus in found}
        if None in splits and len(splits) > 1:
            raise InputError(f"{type(self).__name__}.stimuli gives only some a split; give all one, or none")
        self._check_positions([stimulus for stimulus in found if stimulus.trials])
        return found

    @property
    def has_splits(self) -> bool:
        return any(stimulus.split for stimulus in self.everything)

    @cached_property
    def env_id(self) -> str:
        """The full id of `task`."""
        try:
            env_id = find_task(self.task).id
        except (AttributeError, InputError):
            env_id = ""
        if env_id == FLICKER:
            return CHANGE_BLINDNESS
        if env_id not in _NEEDS:
            raise InputError(f"{type(self).__name__}.task must be one of {', '.join(_NEEDS)}; set it in the class")
        return env_id

    def chosen(self, split: str) -> list[Stimulus]:
        """Return the stimuli of a split that people saw. With no splits, they are all for training, or all held out."""
        parts = checked_parts(split)
        if not self.has_splits and split in ("dev", "test"):
            raise InputError(f"{self.name or type(self).__name__} has no split {split!r}; give each part a folder")
        chosen = [stimulus for stimulus in self.everything if stimulus.trials and stimulus.split in (*parts, None)]
        if not chosen:
            where = f"is in the {split} split; add some, or choose another split" if self.has_splits else "has a trial"
            raise InputError(f"{type(self).__name__}: none of the {len(self.everything)} images found {where}")
        return chosen

    def shown(self, split: str) -> list[Stimulus]:
        """Return the stimuli that a task shows when it has this data set as its `scenes`."""
        return self.chosen(split)

    def _check_positions(self, stimuli: list[Stimulus]) -> None:
        """Refuse positions that are not in the images' own pixels."""
        place = self.folder if self.reads_gaze else type(self).__name__
        parts = defaultdict(list)
        shares = []
        measured = set(stimuli[:: 1 + len(stimuli) // _IMAGES_MEASURED])
        for stimulus in stimuli:
            for trial in stimulus.trials:
                xy = trial.scanpath.xy
                parts[f"subject {trial.subject!r}"].append(xy)
                parts[f"stimulus {stimulus.name!r}"].append(xy)
                if stimulus in measured:
                    shares.append(xy / stimulus.size)

        for part, paths in parts.items():
            if are_shares(np.concatenate(paths)):
                raise OptionNeededError(f"{place}: the positions of {part} seem to run from 0 or -1 to 1; {REMEDY}")
        if shares:
            self.reading.check_on_image(place, np.concatenate(shares))

    def _checked(self, stimulus: Stimulus) -> Stimulus:
        """Refuse a stimulus that cannot be used, and put its fields in their usual types."""
        if not isinstance(stimulus, Stimulus):
            raise InputError(f"{type(self).__name__}.stimuli gives {stimulus!r:.40}; give a cbenv.human.Stimulus")
        place = f"{type(self).__name__}, stimulus {stimulus.name!r}"
        needed = _NEEDS[self.env_id]
        if needed and getattr(stimulus, needed) is None:
            raise InputError(f"{place}: has no {needed}, which {self.env_id} needs; give it one")
        if not Path(str(stimulus.image)).is_file():
            raise InputError(f"{place}: its image, {stimulus.image!s:.200}, is no file; check the path")

        fields: dict[str, Any] = {"name": str(stimulus.name)}
        if stimulus.target is not None:
            fields["target"] = _checked_box(stimulus.target, place)
        if stimulus.split is not None:
            split = arguments.choice(f"{place}: its split", stimulus.split, [*PARTS, "fitting"])
            fields["split"] = parts_of(split)[0]
        for name in ("image", "changed", "mask"):
            path = getattr(stimulus, name)
            if path:
                fields[name] = Path(path).absolute()
        trials = [_checked_trial(trial, place) for trial in stimulus.trials]
        return replace(stimulus, trials=[trial for trial in trials if trial.scanpath], **fields)


def _checked_box(target: Box, place: str) -> tuple[float, ...]:
    if np.shape(target) == (4,):
        corners = np.reshape(target, (2, 2))
        if all(corners[0] < corners[1]) and not are_shares(corners):
            return tuple(map(float, target))
    raise InputError(
        f"{place}: its target must be (left, top, right, bottom) in the image's pixels, not {target!s:.60}"
    )


def _checked_trial(trial: Trial, place: str) -> Trial:
    if not isinstance(trial, Trial):
        raise InputError(f"{place}: has {trial!r:.40} among its trials; give a cbenv.human.Trial")
    place = f"{place}: the scanpath of {trial.subject}"
    path = trial.scanpath
    xy = path.xy if isinstance(path, Scanpath) else np.asarray(path, float)
    if xy.size and xy.shape[1:] != (2,):
        raise InputError(f"{place} has the shape {xy.shape}; give a row (x, y) for each fixation")
    if not np.isfinite(xy).all():
        raise InputError(f"{place} has a NaN; give a row (x, y) for each fixation")

    if not isinstance(path, Scanpath):
        path = Scanpath(xy.reshape(-1, 2), *np.full((2, xy.size // 2), np.nan))
    if path and path.start_ms[0] > _LATEST_FIRST_FIXATION_MS:
        raise InputError(f"{place} starts at {path.start_ms[0]:g} ms; count from the image's onset")
    return replace(trial, subject=str(trial.subject), scanpath=from_onset(path))


def checked_parts(split: str) -> tuple[str, ...]:
    """Return the parts of a data set that a split stands for, and refuse an unknown split."""
    return parts_of(arguments.choice("split", split, DATA_SPLITS))


def gaze_digest(stimuli: Iterable[Stimulus]) -> str:
    """Compute a digest that changes when any person's trial does."""
    parts = []
    for stimulus in stimuli:
        for trial in stimulus.trials:
            gaze = as_rows(trial.scanpath).tobytes()
            parts.append((stimulus.name, stimulus.target, trial.subject, trial.max_saccades, gaze))
    return digest(parts)


def open_dataset(name: Any, folder: PathLike | None = None, reading: Reading | None = None) -> Dataset:
    """Open a data set, given its registered name, `file.py:Class`, `module:Class`, its class, or itself."""
    dataset = name
    if not isinstance(name, Dataset):
        cls = find_plugin("datasets", name, Dataset)
        with loading(f"the data set {cls.__name__}"):
            dataset = cls() if folder is None else cls(folder)
    if name in list(plugins("datasets")):
        dataset.name = name
    dataset.name = dataset.name or type(dataset).__name__

    if reading not in (None, Reading()):
        if not dataset.reads_gaze:
            raise InputError(f"{dataset.name} reads no gaze file of yours; leave out the options for reading one")
        dataset.reading = reading
    return dataset


def published_dataset(env_id: str, folder: PathLike | None = None) -> Dataset:
    """Open our data set for a task. What we ship is fitted to its training split."""
    for name, entry in plugins("datasets").items():
        if is_ours(entry) and entry.load().source and entry.load().task == env_id:
            return open_dataset(name, folder)
    raise KeyError(env_id)
