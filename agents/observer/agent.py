"""The observer as an agent."""

from dataclasses import asdict
from typing import Any

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.action import Action
from cbenv.core.agent import Agent, Instructions, Observation
from cbenv.core.errors import InputError
from cbenv.task.lookup import instructions_for, make_env
from cbenv.task.registry import CHANGE_DETECTION, FLICKER

from .comparing import Comparing
from .parameters import ObserverParameters
from .searching import Searching
from .strategy import Strategy
from .watching import Watching

_PICTURE_PX = 3
_GROUND, _REJECTED, _ATTENDED = (40, 44, 52), (120, 126, 138), (255, 214, 64)


class Observer(Agent):
    """Has a person's eye, attends to one item at a time, and remembers three or four.

    It plays `SearchArray`, `VisualSearch`, `ChangeDetection` and `Flicker`. Any field of `ObserverParameters` may be
    given by name. `cbenv.run` and `cbenv.bench` tell it its task; in a loop of your own, give that as `task`.
    """

    preferred_env_ids = (FLICKER,)

    def __init__(self, parameters: ObserverParameters | None = None, *, task: str | None = None, **changes: Any):
        self.parameters: ObserverParameters = arguments.with_changes(parameters or ObserverParameters(), changes)
        self.env_kwargs = {"eye": "human"}
        self._task: Instructions | None = None if task is None else instructions_for(make_env(task, self.env_kwargs))
        self.reset()

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self.parameters)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._strategy: Strategy | None = None

    def act(self, observation: Observation) -> np.ndarray:
        strategy = self._strategy = self._strategy or self._strategy_for(observation)
        aim, choice = strategy.step(observation)
        gaze = observation["gaze"] if aim is None else strategy.task.display.to_action(aim).clip(-1, 1)
        answers = len(strategy.task.answers)
        return Action(gaze, choice if answers else 0).encoded(answers)

    def priority_map(self) -> np.ndarray | None:
        return self._strategy.priority_map() if self._strategy else None

    def maps(self) -> dict[str, np.ndarray | None]:
        holds_gaze = self._task and self._task.env_id == CHANGE_DETECTION
        return ({} if holds_gaze else {"Priority": self.priority_map()}) | {"Attended and remembered": self._picture()}

    def take_instructions(self, instructions: Instructions) -> None:
        self._task = instructions

    def _strategy_for(self, observation: Observation) -> Strategy:
        if (task := self._task) is None:
            raise InputError("the observer has not been told its task; give it as in Observer(task='SearchArray')")
        if observation.get("retina", np.empty(0)).shape[2:] != (3,):
            raise InputError(f"the observer needs a retina that shows one screen at a time; run it on {FLICKER}")
        if "target" in observation and len(task.answers) in (0, 2):
            return Searching(self.parameters, task, self.rng, observation["target"])
        if task.env_id == CHANGE_DETECTION:
            return Comparing(self.parameters, task, self.rng)
        if len(task.answers) > 1:
            raise InputError(f"the observer does not know what the answers {', '.join(task.answers)} mean")
        return Watching(self.parameters, task, self.rng)

    def _picture(self) -> np.ndarray | None:
        if self._strategy is None:
            return None
        width, height = self._strategy.task.display.size
        picture = np.full((height // _PICTURE_PX, width // _PICTURE_PX, 3), _GROUND, np.uint8)
        for trace in self._strategy.memory.traces:
            trace.paint(picture, _PICTURE_PX)
        for places, color in ((self._strategy.rejected, _REJECTED), (self._strategy.attended, _ATTENDED)):
            for place in places:
                cv2.circle(picture, (place / _PICTURE_PX).astype(int).tolist(), 16, color, 2, cv2.LINE_AA)
        return picture
