"""What the observer has in every task: sight, attention that takes time, a small memory, and a slow hand."""

from abc import ABC, abstractmethod

import numpy as np

from cbenv.core.agent import Instructions, Observation

from .memory import WorkingMemory
from .parameters import ObserverParameters
from .sight import Glimpse, Sight

_ATTENTIONS_SHAPE, _HANDS_SHAPE = 4, 16
"""Of the gamma distributions of their times. They were not fitted."""


class Strategy(ABC):
    """How the observer goes about one kind of task, through one trial."""

    def __init__(self, parameters: ObserverParameters, task: Instructions, rng: np.random.Generator):
        self.parameters, self.task, self.rng = parameters, task, rng
        self.sight, self.memory = Sight(task), WorkingMemory(parameters.capacity, rng)
        self.attended = list[np.ndarray]()
        """In the last step that it looked in."""
        self.rejected = np.empty((0, 2))
        """The places of items that it has found to be no target."""
        self._attention_ms = 0.0
        self._answer, self._answer_at_ms = 0, np.inf
        # Drawn first, so that a fit's variants share them.
        self._hand_ms, self._lapses = (
            self._time(parameters.response_ms, _HANDS_SHAPE),
            rng.random() < parameters.lapse_rate,
        )

    def step(self, observation: Observation) -> tuple[np.ndarray | None, int]:
        """Where to aim, if gaze should move, and the answer's number or 0."""
        self.sight.see(observation)
        aim = None
        if not self._answer and self.sight.glimpse:
            self.attended = []
            self._attention_ms = min(self._attention_ms, 0) + self.sight.exposure_ms
            aim = self.look(self.sight.glimpse, observation)
        is_due = self.sight.time_ms + 1.5 * self.task.step_ms >= self._answer_at_ms
        return aim, self._answer * is_due

    @abstractmethod
    def look(self, glimpse: Glimpse, observation: Observation) -> np.ndarray | None: ...

    def priority_map(self) -> np.ndarray | None:
        return None

    def spare(self, time_ms: float) -> None:
        """Give attention this long from now."""
        self._attention_ms = time_ms

    @property
    def can_attend(self) -> bool:
        return self._attention_ms > 0

    def attend(self, place: np.ndarray, is_new: bool = True) -> None:
        self.attended.append(place)
        self._attention_ms -= self._time(self.parameters.item_ms, _ATTENTIONS_SHAPE) if is_new else 0

    def decide(self, is_second: bool) -> None:
        """Between two answers. The decision is made as attention is done."""
        self._answer = 1 + (is_second != self._lapses)
        decided_ms = self.sight.time_ms + self.task.step_ms - self._attention_ms
        self._answer_at_ms = decided_ms + self._hand_ms

    def _time(self, mean_ms: float, shape: float) -> float:
        return mean_ms * self.rng.gamma(shape) / shape
