"""One scene of one task, on which several agents and people play."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Agent
from ..core.errors import InputError
from ..core.plugins import plugins
from ..human.dataset import Dataset, Stimulus, Trial, open_dataset
from ..human.replays import scenes_of
from ..playing.episode import Episode, env_for, run
from ..playing.games import game_for, trained_on_game
from ..scenes.datasets import dataset_in
from ..scoring.engine.suite import task_of
from ..task.gaze_env import gaze_env
from ..task.lookup import TaskName, find_task, make_env, task_class
from ..task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING, VISUAL_SEARCH
from ..task.scene_names import GENERATED, index_of, number_or_name
from ..vision.images import Placement

PERSON = "person"

_FLICKER_TASKS = (FLICKER, CHANGE_BLINDNESS)


def is_person(player: Any) -> bool:
    return isinstance(player, str) and player.partition(",")[0] == PERSON


class Setting:
    """`people` are the texts that ask for a person. Agents get the first one's start, and their saccades or time."""

    def __init__(
        self,
        task: TaskName,
        scene: int | str | None,
        seed: int,
        env_kwargs: Mapping[str, Any],
        foveate: bool,
        people: list[str],
        is_shared: bool,
    ):
        self._task, self._scene, self._seed, self._given = task, scene, arguments.whole("seed", seed), dict(env_kwargs)
        self._foveate, self._people, self._is_shared = foveate, people, is_shared
        self.switchable_task: str | None = None
        """The id that was asked for, once an agent has been free to play another form of it."""
        if isinstance(scene, int) and self._named_dataset is not None and self._has_photos:
            names = [Path(own.name).stem for own in self._named_dataset.everything]
            self._scene = str(scene) if scene >= len(names) and str(scene) in names else scene  # A photo named 1410.

    def env_for(self, agent: Agent) -> gym.Env:
        if self._foveate or trained_on_game(agent):
            if self._scene is not None or "scenes" in self._given or self._people:
                raise InputError(
                    "a game has no scenes or people to choose from; leave out --scenes, --scene and person"
                )
            return game_for(agent, str(self._task), self._given)
        # Side by side, each agent may play its own form of the flicker task.
        if self._is_shared and self._env_id in _FLICKER_TASKS:
            self.switchable_task = self._env_id
            return env_for(agent, task_of(agent, *dict.fromkeys([self._env_id, *_FLICKER_TASKS])), self._arguments)
        return env_for(agent, self._task, self._arguments)

    def play(self, agent: Agent, env: gym.Env, run_number: int = 0, **shows: Any) -> Episode:
        options = None if self._foveate or trained_on_game(agent) else self._options(env)
        return run(agent, env, self._seed + run_number, options=options, **shows)

    def person(self, text: str) -> Episode:
        from ..human.trial_playback import persons_episode

        is_flicker = self._env_id in _FLICKER_TASKS
        env = make_env(FLICKER if is_flicker else self._task, self._arguments)
        return persons_episode(env, self._stimulus, self._trial(text))

    @cached_property
    def _env_id(self) -> str:
        return find_task(self._task).id

    @cached_property
    def _named_dataset(self) -> Dataset | None:
        found = dataset_in(self._given.get("scenes"))
        return open_dataset(found) if found else None

    @property
    def _has_photos(self) -> bool:
        return self._env_id in (FREE_VIEWING, VISUAL_SEARCH)

    @cached_property
    def _arguments(self) -> dict[str, Any]:
        if self._people:
            path = self._trial(self._people[0]).scanpath
            end_ms = float(path.start_ms[-1] - path.start_ms[0] + path.duration_ms[-1])
            as_long = {"time_limit_ms": end_ms} if self._env_id == FREE_VIEWING and end_ms > 0 else {}
            given = {name: value for name, value in self._given.items() if name != "split"}
            return as_long | given | {"scenes": scenes_of(self._stimulus, self._env_id)}
        # A name picks its scene from whichever split holds it.
        kind, scenes = task_class(find_task(self._task)), self._given.get("scenes")
        if isinstance(self._scene, str) and kind and "split" in kind.defaults():
            if scenes is None and (generated := GENERATED.fullmatch(self._scene)):
                return {"split": generated[1]} | self._given
            if self._named_dataset is not None and self._has_photos:
                return {"split": "all"} | self._given
        return self._given

    def _options(self, env: gym.Env) -> dict[str, Any]:
        if self._people:
            trial, placement = (
                self._trial(self._people[0]),
                Placement.of(self._stimulus.size, gaze_env(env).display.size),
            )
            is_search = self._env_id == VISUAL_SEARCH and "max_saccades" not in self._given
            allowance = {"max_saccades": trial.max_saccades} if is_search else {}
            return {"start": placement.to_display(trial.scanpath.xy[0]), **allowance}
        drawn = int(np.random.default_rng(self._seed).integers(gaze_env(env).scene_count))  # As the task would draw it.
        names = getattr(getattr(gaze_env(env), "scenes", None), "names", ())
        return {"scene": drawn if self._scene is None else number_or_name(self._scene, names)}

    @cached_property
    def _stimulus(self) -> Stimulus:
        stimuli = self._dataset().chosen(self._given.get("split", "all"))
        names = [own.name for own in stimuli]
        if self._scene is not None and isinstance(scene := number_or_name(self._scene, names), str):
            return stimuli[index_of(scene, names)]
        drawn = int(np.random.default_rng(self._seed).integers(len(stimuli)))
        return stimuli[drawn if self._scene is None else arguments.whole("scene", self._scene, 0, len(stimuli) - 1)]

    def _dataset(self) -> Dataset:
        env_id, scenes = CHANGE_BLINDNESS if self._env_id == FLICKER else self._env_id, self._given.get("scenes")
        if (dataset := self._named_dataset) is not None:
            if env_id not in (dataset.env_id, dataset._usual_task):
                raise InputError(f"the people of {dataset.name} did {dataset.env_id}; give that as the task")
            return dataset
        studies = (entry.load() for entry in plugins("datasets").values())
        if scenes is None or not (own := [kind for kind in studies if kind.reads_gaze and kind.task == env_id]):
            raise InputError("a person comes from a data set; give its name or its folder as --scenes (scenes=)")
        return open_dataset(own[0], scenes)

    def _trial(self, text: str) -> Trial:
        trials, (name, _, subject) = self._stimulus.trials, text.partition(",subject=")
        if name != PERSON:
            raise InputError(f"{text!r} is not understood; write {PERSON}, or {PERSON},subject=NAME")
        if not (chosen := [trial for trial in trials if trial.subject == subject or not subject]):
            seen_by = ", ".join(dict.fromkeys(trial.subject for trial in trials))
            raise InputError(f"{subject!r} has no trial on {self._stimulus.name}; choose from {seen_by:.300}")
        return max(chosen, key=lambda trial: trial.max_saccades)
