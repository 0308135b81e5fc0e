"""People's scanpaths, replayed through the environments as observations and actions."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Observation
from ..core.arguments import Size
from ..core.digests import digest
from ..core.errors import InputError
from ..core.snapshot import files_read
from ..core.splits import DATA_SPLITS, is_chosen
from ..scenes.files import FileScenes, PairFiles
from ..scenes.interiors import IMAGE_SIZE, IMAGES
from ..task.gaze_env import gaze_env
from ..task.lookup import make_env
from ..task.registry import CHANGE_BLINDNESS, VISUAL_SEARCH
from ..vision.images import Placement, upright_size
from . import interiors, osie
from .locations import data_folder
from .studies import pair_study, photo_study
from .trackers.reading import Reading

NAMES = ("interiors", "osie", "viewing", "flicker-gaze")
CREDITS = {"interiors": interiors.CREDIT, "osie": osie.CREDIT}


@dataclass(frozen=True, eq=False)
class Demonstration:
    """One person's trial, as an episode."""

    subject: str
    stimulus: str
    observations: list[Observation]
    """One more than the actions."""
    actions: np.ndarray
    """(saccades, 2): the person's gaze, from -1 to 1."""
    rewards: np.ndarray
    terminated: bool
    """Whether the task ended the episode. If not, the scanpath ran out."""


class _Stimulus(NamedTuple):
    name: str
    size: Size
    env_id: str
    arguments: dict[str, Any]
    trials: Sequence[tuple[str, np.ndarray, dict[str, Any]]]
    """Each one's subject, fixations, and options for `reset`."""


class Demonstrations:
    """Plays each episode when it is asked for, so that memory holds one at a time. It can be gone through again."""

    def __init__(self, stimuli: Sequence[_Stimulus], seed: int, env_kwargs: dict[str, Any]):
        self._stimuli, self._seed, self._env_kwargs = stimuli, seed, env_kwargs
        self._rest: Iterator[Demonstration] | None = None
        self.env = self._env_for(stimuli[0])
        """That of the first stimulus. The others have the same spaces."""

    def __len__(self) -> int:
        return sum(len(stimulus.trials) for stimulus in self._stimuli)

    def __iter__(self) -> Iterator[Demonstration]:
        rng = np.random.default_rng(self._seed)
        for stimulus in self._stimuli:
            env = self._env_for(stimulus)
            placement = Placement.of(stimulus.size, gaze_env(env).display.size)
            for subject, xy, options in stimulus.trials:
                replayed = _replay(env, placement.to_display(xy), int(rng.integers(2**32)), options)
                yield Demonstration(subject, stimulus.name, *replayed)

    def __next__(self) -> Demonstration:
        self._rest = self._rest or iter(self)
        return next(self._rest)

    def fingerprint(self) -> str:
        """Changes when a fixation or an image does, and not when the folder moves."""
        with files_read() as images:
            for stimulus in self._stimuli:
                self._env_for(stimulus)
        trials = {stimulus.name: stimulus.trials for stimulus in self._stimuli}
        return digest(
            list(images.values()), [(name, who, xy.tolist(), own) for name in trials for who, xy, own in trials[name]]
        )

    def _env_for(self, stimulus: _Stimulus) -> gym.Env:
        return make_env(stimulus.env_id, stimulus.arguments | self._env_kwargs)


def demonstrations(
    name: str,
    data: str | os.PathLike[str] | None = None,
    split: str = "fitting",
    *,
    seed: int = 0,
    env_kwargs: dict[str, Any] | None = None,
    **reading: Any,
) -> Demonstrations:
    """People's trials in `interiors`, `osie`, or your own `viewing` or `flicker-gaze` folder, which has no splits.

    `seed` fixes the retina's noise. Any further arguments are those of `read_gaze`.
    """
    arguments.choice("name", name, NAMES), arguments.choice("split", split, DATA_SPLITS)
    folder, options = data_folder(name, data).absolute(), Reading.of(reading)
    if name in CREDITS:
        if options != Reading():
            raise InputError(f"{name} has no gaze file of yours; leave out the options for reading one")
        found = _searches(folder, split) if name == "interiors" else _osie(folder, split)
    elif split in ("dev", "test"):
        raise InputError(f"a {name} folder has no {split} split; give each part a folder of its own")
    else:
        found = _photos(folder, options) if name == "viewing" else _pairs(folder, options)
    # A trial with no saccade has no action to learn from.
    kept = (stimulus._replace(trials=[trial for trial in stimulus.trials if len(trial[1]) > 1]) for stimulus in found)
    if not (stimuli := [stimulus for stimulus in kept if stimulus.trials]):
        raise InputError(f"{folder}: has no trial with a saccade in the {split} split; choose another")
    return Demonstrations(stimuli, arguments.whole("seed", seed), dict(env_kwargs or {}))


def _replay(env: gym.Env, xy: np.ndarray, seed: int, options: dict[str, Any]) -> tuple:
    observations, actions, rewards, is_over = (
        [env.reset(seed=seed, options={"start": xy[0], **options})[0]],
        [],
        [],
        False,
    )
    while not is_over and len(observations) < len(xy):
        actions.append(gaze_env(env).display.to_action(xy[len(observations)]).clip(-1, 1))
        observation, reward, is_over, _, _ = env.step(actions[-1])
        observations.append(observation)
        rewards.append(reward)
    return observations, np.array(actions), np.array(rewards), is_over


def _searches(folder: Path, split: str) -> Iterator[_Stimulus]:
    people = interiors.load_interiors(folder)
    for name, box in people.targets.items():
        if is_chosen(people.parts[name], split):
            trials = [(t.subject, t.scanpath.xy, {"max_saccades": t.allowed}) for t in people.trials if t.image == name]
            yield _Stimulus(name, IMAGE_SIZE, VISUAL_SEARCH, {"scenes": [(folder / IMAGES / name, box)]}, trials)


def _osie(folder: Path, split: str) -> Iterator[_Stimulus]:
    for path, viewers in osie.load_osie(folder).items():
        if is_chosen(osie.part_of(path.name), split):
            yield _flicker(PairFiles(path.name, path, path), [(str(n + 1), own.xy) for n, own in enumerate(viewers)])


def _photos(folder: Path, reading: Reading) -> Iterator[_Stimulus]:
    photos, study = photo_study(folder, reading)
    for name, trials in study.trials.items():
        yield _flicker(PairFiles(name, photos[name], photos[name]), [(key.subject, path.xy) for key, path in trials])


def _pairs(folder: Path, reading: Reading) -> Iterator[_Stimulus]:
    pairs, study = pair_study(folder, reading)
    for pair in pairs:
        yield _flicker(pair, [(key.subject, path.xy) for key, path in study.trials.get(pair.name, [])])


def _flicker(pair: PairFiles, trials: Sequence[tuple[str, np.ndarray]]) -> _Stimulus:
    """A photo is a pair with no change, seen with no noise, as in the suites."""
    limit_ms = max([60_000, *(500 * (len(xy) + 1) for _, xy in trials)])
    settings = {"scenes": FileScenes([pair]), "time_limit_ms": limit_ms} | (
        {"retina_noise": 0} if pair.a == pair.b else {}
    )
    return _Stimulus(pair.name, upright_size(pair.a), CHANGE_BLINDNESS, settings, [(*trial, {}) for trial in trials])
