"""People's scanpaths, replayed through the environments as observations and actions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import InputError, PathLike, arguments
from ..core.digests import digest, file_digest
from ..playing.teacher_forcing import replay
from ..scenes.files import FileScenes
from ..task.gaze_env import gaze_env
from ..task.lookup import find_task, make_env
from ..task.registry import VISUAL_SEARCH
from ..vision.images import Placement
from ..wrappers.chain import Wrap, wrapped_by
from .dataset import Dataset, Demonstration, Stimulus, gaze_digest, open_dataset
from .game_recording import GAME_GAZE, load_game_recording
from .game_replays import GameDemonstrations
from .locations import data_folder
from .trackers.reading import Reading


class Demonstrations:
    """A sequence that plays each episode when it is asked for, and always in the same way."""

    def __init__(self, dataset: Dataset, split: str, env_id: str, seed: int, env_kwargs: dict, wrap: Wrap | None):
        self.stimuli = dataset.chosen(split)
        self.name = dataset.name
        self.credit = dataset.credit
        self._env_id = env_id
        self._env_kwargs = env_kwargs
        self._wrap = partial(wrapped_by, wrap) if wrap else None

        rng = np.random.default_rng(seed)
        self._trials = []
        for stimulus in self.stimuli:
            for trial in stimulus.trials:
                if len(trial.scanpath) > 1:  # A trial with no saccade has no action to learn from.
                    trials_seed = int(rng.integers(2**32))
                    self._trials.append((stimulus, trial, trials_seed))
        if not self._trials:
            raise InputError(f"{dataset.name}: has no trial with a saccade in the {split} split; choose another")

        self._shown = self._trials[0][0]
        self.env = self._make_env(self._shown)
        """The bare environment of the stimulus last played. All have the same spaces."""

    def __len__(self) -> int:
        return len(self._trials)

    def __getitem__(self, index: int) -> Demonstration:
        stimulus, trial, seed = self._trials[index]
        if stimulus is not self._shown:
            self.env = self._make_env(stimulus)
            self._shown = stimulus
        options = {"max_saccades": trial.max_saccades} if self._env_id == VISUAL_SEARCH else {}
        placement = Placement.of(stimulus.size, gaze_env(self.env).display.size)

        xy = placement.to_display(trial.scanpath.xy)
        replayed = replay(self.env, self._wrap, xy, seed, options)
        durations_ms = trial.scanpath.duration_ms[: len(replayed.observations)]
        return Demonstration(trial.subject, stimulus.name, **replayed._asdict(), durations_ms=durations_ms)

    def __iter__(self) -> Iterator[Demonstration]:
        return map(self.__getitem__, range(len(self)))

    def fingerprint(self) -> str:
        """A digest that changes when a fixation or an image does, and not when the folder moves."""
        images = [file_digest(path) for stimulus in self.stimuli for path in stimulus.pair.paths]
        return digest(images, gaze_digest(self.stimuli))

    def _make_env(self, stimulus: Stimulus) -> gym.Env:
        settings: dict[str, Any] = {"scenes": scenes_of(stimulus, self._env_id)}
        if self._env_id != VISUAL_SEARCH:
            longest = max(len(trial.scanpath) for trial in stimulus.trials)
            settings["time_limit_ms"] = max(60_000, 500 * (longest + 1))
            if not stimulus.changed:  # A photo with nothing to find is seen with no noise, as in the suites.
                settings["retina_noise"] = 0
        return make_env(self._env_id, settings | self._env_kwargs)


def scenes_of(stimulus: Stimulus, env_id: str) -> Any:
    """The `scenes` argument with which a task shows just this stimulus."""
    if env_id == VISUAL_SEARCH:
        return [(stimulus.image, stimulus.target)]
    return FileScenes([stimulus.pair])


def demonstrations(
    name: Any,
    data: PathLike | None = None,
    split: str = "fitting",
    *,
    seed: int = 0,
    env_kwargs: dict[str, Any] | None = None,
    task: str | None = None,
    wrap: Wrap | None = None,
    **reading: Any,
) -> Demonstrations | GameDemonstrations:
    """Replay people's trials in a data set: a registered name, `file.py:Class`, or a `Dataset` or its class.

    `seed` fixes the retina's noise. `task` is the environment to replay them in, where the data set has two. `wrap`
    puts a policy's wrappers on it, and the observations and actions are then those. Any further arguments are those of
    `read_gaze`.

    An episode ends on the target, or with the scanpath. Fixations off the display move to its edge. Without `task`,
    photos are replayed in `ChangeBlindness`, as pairs with no change.

    The name "game-gaze" takes a recorded game in `data`. `task` is then the game's id, where the folder's name does not
    tell it, and `env_kwargs` are the arguments of the game and of `Foveate`. Its episodes have 400 frames and no
    rewards. An action is the cell of the person's next gaze, and their commonest move over the skipped frames, from the
    column `action`. ALE's 18 moves map to the game's own.
    """
    seed = arguments.whole("seed", seed)
    settings = dict(env_kwargs or {})
    options = Reading.of(reading)
    if name == GAME_GAZE:
        recording = load_game_recording(data_folder(GAME_GAZE, data), options)
        return GameDemonstrations(recording, split, task, seed, settings, wrap)

    dataset = open_dataset(name, data, options)
    usual = dataset._usual_task or dataset.env_id
    env_id = find_task(task).id if task else usual
    if env_id not in (usual, dataset.env_id):
        raise InputError(
            f"{dataset.name} is replayed in {dataset.env_id}, not {env_id}; "
            "imitate it there, and give that policy to --start here"
        )
    return Demonstrations(dataset, split, env_id, seed, settings, wrap)
