"""Gaze drawn from the goal-relevance mask."""

import cv2
import numpy as np

from cbenv.core import arguments
from cbenv.core.agent import Agent, Observation
from cbenv.core.display import Display
from cbenv.platformer.physics import VIEW
from cbenv.platformer.relevance import FrameRelevance, frame_relevance
from cbenv.platformer.state import MAX_SLACK
from cbenv.task.registry import PLATFORMER

from .pictures import objects_picture, solutions_picture


class RelevanceAgent(Agent):
    """Looks at objects as far as they change the ways of reaching the goal (Tanner 2018).

    `slack` admits solutions that many ticks worse than the best. `blur_px` is the sigma of the mask's blur.
    `inhibition`, our addition, leaves an object out of the mask for that many fixations after a look at it.
    """

    env_id = PLATFORMER

    def __init__(self, slack: int = 0, blur_px: float = 4.0, inhibition: int = 0):
        self.slack = arguments.whole("slack", slack, 0, MAX_SLACK)
        self.blur_px = arguments.positive("blur_px", blur_px)
        self.inhibition = arguments.whole("inhibition", inhibition)
        self.env_kwargs = {"observation": "state"}
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.frame: FrameRelevance | None = None
        """The relevance behind the last action."""
        self._recent: list[int] = []
        self._weights: dict[int, float] = {}

    def act(self, observation: Observation) -> np.ndarray:
        self._observation, self.frame = observation, frame_relevance(observation, self.slack)
        rels = self.frame.rels
        fresh = {number: value for number, value in rels.items() if value > 0 and number not in self._recent}
        # With no way to the goal, nothing is relevant, and all objects are alike.
        self._weights = fresh or (rels if any(rels.values()) else dict.fromkeys(rels, 1.0))
        # Drawing an object, a point in its box, and then the blur, is drawing from the blurred mask.
        shares = np.array(list(self._weights.values()))
        chosen = list(self._weights)[self.rng.choice(len(shares), p=shares / shares.sum())]
        self._recent = [chosen, *self._recent][: self.inhibition]
        first_corner, last_corner = np.reshape(self.frame.boxes[chosen], (2, 2)).clip(0, VIEW)
        point = self.rng.normal(self.rng.uniform(first_corner, last_corner), self.blur_px)
        return Display(VIEW).to_action(np.clip(point, 0, VIEW))

    def priority_map(self) -> np.ndarray | None:
        return cv2.GaussianBlur(self.frame.mask(self._weights), (0, 0), self.blur_px) if self.frame else None

    def maps(self) -> dict[str, np.ndarray | None]:
        painters = {"Solution paths": solutions_picture, "Relevance, in Rels": objects_picture}
        return {title: draw(self._observation, self.frame) if self.frame else None for title, draw in painters.items()}
