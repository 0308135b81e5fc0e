"""One scene of one task, on which several agents and people play."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Agent, InputError, arguments
from ..core.plugins import plugins
from ..human.dataset import Dataset, Stimulus, Trial, open_dataset
from ..human.replays import scenes_of
from ..human.trial_playback import persons_episode
from ..playing.environments import make_env_for
from ..playing.episode import Episode
from ..playing.games import trained_on_game
from ..playing.run import run
from ..scenes.datasets import dataset_in
from ..scoring.engine.suite import task_of
from ..task.declarations import Settings
from ..task.gaze_env import GazeEnv
from ..task.lookup import TaskName, find_task, make_env, task_class
from ..task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING, VISUAL_SEARCH, without_tier
from ..task.scene_names import GENERATED, index_of, number_or_name
from ..vision.images import Placement

_FLICKER_TASKS = (FLICKER, CHANGE_BLINDNESS)


def is_person(player: Any) -> bool:
    return isinstance(player, str) and player.partition(",")[0] == "person"


@dataclass
class Setting:
    """A task and a scene. If a person is among the players, agents get their start, and their saccades or time."""

    task: TaskName
    scene: int | str | None
    seed: int
    given: Settings
    """The task's arguments, as the user gave them."""
    foveate: bool
    people: Sequence[str]
    """The texts that ask for a person."""
    is_shared: bool
    switchable_task: str | None = None
    """The id that was asked for, once an agent has been free to play another form of it."""

    def __post_init__(self) -> None:
        self.seed = arguments.whole("seed", self.seed)
        self._scenes = self.given.get("scenes")
        found = dataset_in(self._scenes)
        self._named_dataset = open_dataset(found) if found else None

    def play(self, agent: Agent, runs: int = 1, **shows: Any) -> list[Episode]:
        """Play the scene with rising seeds. `shows` are arguments of `cbenv.run`, for the first run alone."""
        episodes = []
        with self._make_env(agent) as env:
            task = env.unwrapped
            options = self._options(task) if isinstance(task, GazeEnv) else None
            for number in range(runs):
                episode = run(agent, env, self.seed + number, options=options, **shows)
                episodes.append(episode)
                shows = {}
        return episodes

    def person(self, text: str) -> Episode:
        task = FLICKER if self._env_id in _FLICKER_TASKS else self.task
        env = make_env(task, self._arguments)
        return persons_episode(env, self._stimulus, self._trial(text))

    def _make_env(self, agent: Agent) -> gym.Env:
        if self.foveate or trained_on_game(agent):
            if self.scene is not None or "scenes" in self.given or self.people:
                raise InputError("a game has no scenes or people; leave out --scenes, --scene and person")
            return make_env_for(agent, self.task, self.given, foveate=True)

        task = self.task
        if self.is_shared and find_task(task).id in _FLICKER_TASKS:  # Each agent may play its own form of the task.
            self.switchable_task = self._env_id
            task = task_of(agent, *dict.fromkeys([self._env_id, *_FLICKER_TASKS]))
        return make_env_for(agent, task, self._arguments)

    @cached_property
    def _env_id(self) -> str:
        return without_tier(find_task(self.task).id)

    @cached_property
    def _arguments(self) -> Settings:
        """The given arguments, and those that the person or the scene calls for."""
        if not self.people:
            return self._split_of_scene() | self.given

        settings = self.given | {"scenes": scenes_of(self._stimulus, self._env_id)}
        settings.pop("split", None)
        path = self._trial(self.people[0]).scanpath
        last_start_ms = path.start_ms[-1] - path.start_ms[0]
        end_ms = float(last_start_ms + path.duration_ms[-1])
        if self._env_id == FREE_VIEWING and end_ms > 0:
            settings.setdefault("time_limit_ms", end_ms)
        return settings

    def _split_of_scene(self) -> Settings:
        """A name picks its scene from whichever split holds it."""
        cls = task_class(find_task(self.task))
        if not cls or "split" not in cls.defaults():
            return {}
        generated = GENERATED.fullmatch(str(self.scene))
        if generated and self._scenes is None:
            return {"split": generated[1]}
        if not self._named_dataset or self._env_id not in (FREE_VIEWING, VISUAL_SEARCH):
            return {}

        stems = [Path(stimulus.name).stem for stimulus in self._named_dataset.everything]
        is_too_large = isinstance(self.scene, int) and self.scene >= len(stems)
        if is_too_large and str(self.scene) in stems:
            self.scene = str(self.scene)  # A photo named 1410.
        return {"split": "all"} if isinstance(self.scene, str) else {}

    def _options(self, task: GazeEnv) -> Settings:
        if not self.people:
            names = getattr(getattr(task, "scenes", None), "names", ())
            return {"scene": self._choose(task.scene_count, names)}

        trial = self._trial(self.people[0])
        placement = Placement.of(self._stimulus.size, task.display.size)
        start = placement.to_display(trial.scanpath.xy[0])
        options: Settings = {"start": start}
        if self._env_id == VISUAL_SEARCH and "max_saccades" not in self.given:
            options["max_saccades"] = trial.max_saccades
        return options

    def _choose(self, count: int, names: Sequence[str]) -> int | str:
        if self.scene is None:
            rng = np.random.default_rng(self.seed)
            return int(rng.integers(count))  # As the task would draw it.
        return number_or_name(self.scene, names)

    @cached_property
    def _stimulus(self) -> Stimulus:
        stimuli = self._dataset().chosen(self.given.get("split", "all"))
        names = [stimulus.name for stimulus in stimuli]
        scene = self._choose(len(names), names)
        if isinstance(scene, str):
            return stimuli[index_of(scene, names)]
        return stimuli[arguments.whole("scene", scene, 0, len(names) - 1)]

    def _dataset(self) -> Dataset:
        """The data set that `scenes` names, or else its folder as a user's own study."""
        env_id = CHANGE_BLINDNESS if self._env_id == FLICKER else self._env_id
        dataset = self._named_dataset
        if dataset:
            if env_id not in (dataset.env_id, dataset._usual_task):
                raise InputError(f"the people of {dataset.name} did {dataset.env_id}; give that as the task")
            return dataset

        for entry in plugins("datasets").values():
            cls = entry.load()
            if self._scenes and cls.reads_gaze and cls.task == env_id:
                return open_dataset(cls, self._scenes)
        raise InputError("a person comes from a data set; give its name or its folder as --scenes (scenes=)")

    def _trial(self, text: str) -> Trial:
        name, _, subject = text.partition(",subject=")
        if name != "person":
            raise InputError(f"{text!r} is not understood; write person, or person,subject=NAME")
        trials = self._stimulus.trials
        chosen = [trial for trial in trials if not subject or trial.subject == subject]
        if not chosen:
            seen_by = ", ".join(dict.fromkeys(trial.subject for trial in trials))
            raise InputError(f"{subject!r} has no trial on {self._stimulus.name}; choose from {seen_by:.300}")
        return max(chosen, key=lambda trial: trial.max_saccades)
