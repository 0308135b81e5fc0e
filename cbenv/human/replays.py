"""People's scanpaths, replayed through the environments as observations and actions."""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.digests import digest, file_digest
from ..core.errors import InputError
from ..playing.teacher_forcing import replay
from ..scenes.files import FileScenes
from ..task.gaze_env import gaze_env
from ..task.lookup import find_task, make_env
from ..task.registry import VISUAL_SEARCH
from ..vision.images import Placement
from ..wrappers.chain import Wrap, wrapped_by
from .dataset import Dataset, Stimulus, gaze_digest, open_dataset
from .demonstration import Demonstration as Demonstration
from .game_recording import GAME_GAZE
from .game_replays import GameDemonstrations
from .trackers.reading import Reading


class Demonstrations:
    """A sequence that plays each episode when it is asked for, and always in the same way."""

    def __init__(self, dataset: Dataset, split: str, env_id: str, seed: int, env_kwargs: dict, wrap: Wrap | None):
        self.dataset, self.stimuli = dataset, dataset.chosen(split)
        self.name, self.credit = dataset.name, dataset.credit
        self._env_id, self._env_kwargs, self._wrap = env_id, env_kwargs, wrap and partial(wrapped_by, wrap)
        # A trial with no saccade has no action to learn from.
        self._trials = [(own, trial) for own in self.stimuli for trial in own.trials if len(trial.scanpath) > 1]
        if not self._trials:
            raise InputError(f"{dataset.name}: has no trial with a saccade in the {split} split; choose another")
        rng = np.random.default_rng(seed)
        self._seeds = [int(rng.integers(2**32)) for _ in self._trials]
        self._rest: Iterator[Demonstration] | None = None
        self.env = self._env_for(self._trials[0][0])
        """That of the first stimulus, with no wrappers. The others have the same spaces."""
        self._in_use = self._trials[0][0], self.env

    def __len__(self) -> int:
        return len(self._trials)

    def __getitem__(self, index: int) -> Demonstration:
        stimulus, trial = self._trials[index]
        if self._in_use[0] is not stimulus:
            self._in_use = stimulus, self._env_for(stimulus)
        env, options = self._in_use[1], {"max_saccades": trial.max_saccades} if self._env_id == VISUAL_SEARCH else {}
        xy = Placement.of(stimulus.size, gaze_env(env).display.size).to_display(trial.scanpath.xy)
        own = replay(env, self._wrap, xy, self._seeds[index], options)
        durations_ms = trial.scanpath.duration_ms[: len(own.observations)]
        return Demonstration(trial.subject, stimulus.name, **own._asdict(), durations_ms=durations_ms)

    def __iter__(self) -> Iterator[Demonstration]:
        return map(self.__getitem__, range(len(self)))

    def __next__(self) -> Demonstration:
        self._rest = self._rest or iter(self)
        return next(self._rest)

    def fingerprint(self) -> str:
        """Changes when a fixation or an image does, and not when the folder moves."""
        return digest([file_digest(path) for own in self.stimuli for path in own.pair.paths], gaze_digest(self.stimuli))

    def _env_for(self, stimulus: Stimulus) -> gym.Env:
        """A photo with nothing to find is seen with no noise, as in the suites."""
        settings: dict[str, Any] = {"scenes": scenes_of(stimulus, self._env_id)}
        if self._env_id != VISUAL_SEARCH:
            limit_ms = max([60_000, *(500 * (len(trial.scanpath) + 1) for trial in stimulus.trials)])
            settings["time_limit_ms"] = limit_ms
            settings |= {} if stimulus.changed else {"retina_noise": 0}
        return make_env(self._env_id, settings | self._env_kwargs)


def scenes_of(stimulus: Stimulus, env_id: str) -> Any:
    """The `scenes` argument with which a task shows just this stimulus."""
    return [(stimulus.image, stimulus.target)] if env_id == VISUAL_SEARCH else FileScenes([stimulus.pair])


def demonstrations(
    name: Any,
    data: str | os.PathLike[str] | None = None,
    split: str = "fitting",
    *,
    seed: int = 0,
    env_kwargs: dict[str, Any] | None = None,
    task: str | None = None,
    wrap: Wrap | None = None,
    **reading: Any,
) -> Demonstrations | GameDemonstrations:
    """People's trials in a data set: a registered name, `file.py:Class`, or a `Dataset` or its class.

    `seed` fixes the retina's noise. `task` is the environment to replay them in, where the data set has two. `wrap`
    puts a policy's wrappers on it, and the observations and actions are then those. Any further arguments are those of
    `read_gaze`.

    The name "game-gaze" takes a recorded game in `data`. `task` is then the game's id, where the folder's name does not
    tell it, and `env_kwargs` are the arguments of the game and of `Foveate`.
    """
    if isinstance(name, str) and name == GAME_GAZE:
        seed = arguments.whole("seed", seed)
        return GameDemonstrations(data, Reading.of(reading), split, task, seed, env_kwargs or {}, wrap)
    dataset = open_dataset(name, data, Reading.of(reading))
    usual = dataset._usual_task or dataset.env_id
    if (env_id := find_task(task).id if task else usual) not in (usual, dataset.env_id):
        raise InputError(
            f"{dataset.name} is replayed in {dataset.env_id}, not {env_id}; "
            "imitate it there, and give that policy to --start here"
        )
    return Demonstrations(dataset, split, env_id, arguments.whole("seed", seed), dict(env_kwargs or {}), wrap)
