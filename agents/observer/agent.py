"""The observer as an agent. It picks a strategy for its task, and turns what that does into actions."""

from dataclasses import asdict
from typing import Any

from cbenv.core import Agent, Array, InputError, Instructions, Observation, arguments
from cbenv.core.action import Action
from cbenv.task.lookup import instructions_for, make_env
from cbenv.task.registry import CHANGE_DETECTION, FLICKER

from .comparing import Comparing
from .parameters import ObserverParameters
from .searching import Searching
from .strategy import Strategy
from .watching import Watching


class Observer(Agent):
    """Has a person's eye, attends to one item at a time, and remembers three or four.

    It plays `SearchArray`, `VisualSearch`, `ChangeDetection` and `Flicker`. Any field of `ObserverParameters` may be
    given by name. `cbenv.run` and `cbenv.bench` tell it its task; in a loop of your own, give that as `task`.

    It finds its items in the retinal image, and is never told the set size, the kind of search or the disruptor. It
    knows the rhythm of a change-detection trial, and that a black and white checker is a mudsplash and not the change.
    It guesses about an item that it does not remember. In a scene, its items are a few squares near gaze, which it
    holds across each blank. After a transient, it watches that place until it changes again.

    It shares its saccade bias with `sprt`, and nothing with `semantic`, whose attention needs a sharp, noiseless eye.

    Recordings show its priority map, the items that it attends (yellow rings) or has rejected (grey), and what its
    memory holds.
    """

    preferred_env_ids = (FLICKER,)
    _track = "fitted"
    _task: Instructions | None = None

    def __init__(
        self,
        parameters: ObserverParameters | None = None,
        *,
        task: str | None = None,
        **changes: Any,
    ):
        self.parameters: ObserverParameters = arguments.with_changes(parameters or ObserverParameters(), changes)
        self.env_kwargs = {"eye": "human"}
        if task is not None:
            self._task = instructions_for(make_env(task, self.env_kwargs))
        self.reset()

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self.parameters)

    def take_instructions(self, instructions: Instructions) -> None:
        self._task = instructions

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._strategy: Strategy | None = None

    def act(self, observation: Observation) -> Array:
        if self._strategy is None:
            self._strategy = self._strategy_for(observation)
        task = self._strategy.task
        aim, choice = self._strategy.step(observation)

        gaze = observation["gaze"]
        if aim is not None:
            gaze = task.display.to_action(aim).clip(-1, 1)
        if not task.answers:
            choice = 0
        return Action(gaze, choice).encoded(len(task.answers))

    def priority_map(self) -> Array | None:
        return self._strategy.priority_map() if self._strategy else None

    def maps(self) -> dict[str, Array | None]:
        maps = {
            "Priority": self.priority_map(),
            "Attended and remembered": self._strategy.picture() if self._strategy else None,
        }
        if self._task and self._task.env_id == CHANGE_DETECTION:  # There, gaze never moves.
            del maps["Priority"]
        return maps

    def _strategy_for(self, observation: Observation) -> Strategy:
        task = self._task
        if task is None:
            raise InputError("the observer has not been told its task; give it as in Observer(task='SearchArray')")
        if "retina" not in observation or observation["retina"].shape[2:] != (3,):
            raise InputError(f"the observer needs a retina that shows one screen at a time; run it on {FLICKER}")

        if "target" in observation and len(task.answers) in (0, 2):
            return Searching(self.parameters, task, self.rng, observation["target"])
        if task.env_id == CHANGE_DETECTION:
            return Comparing(self.parameters, task, self.rng)
        if len(task.answers) > 1:
            raise InputError(f"the observer does not know what the answers {', '.join(task.answers)} mean")
        return Watching(self.parameters, task, self.rng)
