"""Gaze drawn from the goal-relevance mask, and the two pictures that its recordings show."""

import math

import cv2
import numpy as np

from cbenv.core import Agent, Array, Display, Instructions, Observation, Point, arguments
from cbenv.platformer.physics import TILE, VIEW
from cbenv.platformer.relevance import FrameRelevance, frame_relevance
from cbenv.platformer.state import MAX_SLACK, Situation
from cbenv.rendering.marks import draw_text, heat_colors
from cbenv.task.registry import MAZE, PLATFORMER

_AIR = (10, 10, 16)
_SOLID = (66, 70, 84)
_OUTLINE = (190, 196, 210)
_LABEL = (255, 255, 255)
_BRIGHTEST_RELS = 2.0
_NEAR_PX = 24


class RelevanceAgent(Agent):
    """Looks at objects as far as they change the ways of reaching the goal (Tanner 2018).

    `slack` admits solutions that many ticks worse than the best. `blur_px` is the sigma of the mask's blur.
    `inhibition`, our addition, leaves an object out of the mask for that many fixations after a look at it.

    In a maze it sees only its retina, and looks at each obstacle once. `nearness` adds the rank of an obstacle's
    nearness to the shortest paths to the rank of its relevance.
    """

    env_id = PLATFORMER
    _track = "designed"
    _other_env_ids = (MAZE,)
    _instructions: Instructions | None = None

    def __init__(self, slack: int = 0, blur_px: float = 4.0, inhibition: int = 0, nearness: bool = False):
        self.slack = arguments.whole("slack", slack, 0, MAX_SLACK)
        self.blur_px = arguments.positive("blur_px", blur_px)
        self.inhibition = arguments.whole("inhibition", inhibition)
        self.nearness = arguments.choice("nearness", nearness, [True, False])
        self.env_kwargs = {"observation": "state"}
        self.reset()

    def take_instructions(self, instructions: Instructions) -> None:
        self._instructions = instructions

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.frame: FrameRelevance | None = None
        """The relevance behind the last action."""
        self._recent: list[int | None] = []
        self._maze = None
        if self._instructions and "Maze" in self._instructions.env_id:
            from .maze import MazePlayer  # Here, since its parts of SciPy would slow the import of every agent.

            self._maze = MazePlayer(self._instructions, self.nearness)

    def act(self, observation: Observation) -> Array:
        if self._maze:
            return self._maze.act(observation)
        self._observation = observation
        self._follow(Display(VIEW).to_pixels(observation["gaze"]))
        self.frame = frame_relevance(observation, self.slack)
        self._weights = self._weigh(self.frame.rels)

        # Drawing an object, a point in its box, and then the blur, is drawing from the blurred mask.
        objects, weights = zip(*self._weights.items(), strict=True)
        shares = np.divide(weights, np.sum(weights))
        chosen = self.rng.choice(objects, p=shares)
        self._recent = [chosen, *self._recent][: self.inhibition]
        box = self.frame.boxes[chosen]
        corners = np.reshape(box, (2, 2)).clip(0, VIEW)
        self._aim = self.rng.normal(self.rng.uniform(*corners), self.blur_px).clip(0, VIEW)
        return Display(VIEW).to_action(self._aim)

    def priority_map(self) -> Array | None:
        if self._maze:
            return self._maze.priority_map()
        if self.frame is None:
            return None
        mask = self.frame.mask(self._weights)
        return cv2.GaussianBlur(mask, (0, 0), self.blur_px)

    def maps(self) -> dict[str, Array | None]:
        if self._maze:
            return super().maps()
        solutions = objects = None
        if self.frame:
            terrain = _terrain_picture(self._observation)
            solutions = _solutions_picture(terrain, self.frame)
            objects = _objects_picture(terrain, self.frame)
        return {"Solution paths": solutions, "Relevance, in Rels": objects}

    def _follow(self, gaze: Point) -> None:
        """If gaze was led elsewhere, as by a learner, inhibit what it met there in place of what was aimed at."""
        if not self._recent or not self.frame or math.dist(gaze, self._aim) < _NEAR_PX:
            return
        distances = {}
        for number, box in self.frame.boxes.items():
            nearest = np.clip(gaze, box[:2], box[2:])
            distances[number] = math.dist(gaze, nearest)
        met = min(distances, key=distances.__getitem__)
        self._recent[0] = met if distances[met] < _NEAR_PX else None

    def _weigh(self, rels: dict[int, float]) -> dict[int, float]:
        """Return each object's weight in the mask. Recent objects are left out while another one is relevant."""
        if not any(rels.values()):  # With no way to the goal, all objects are alike.
            return dict.fromkeys(rels, 1.0)
        fresh = {number: value for number, value in rels.items() if value > 0 and number not in self._recent}
        return fresh or rels


def _terrain_picture(observation: Observation) -> Array:
    situation = Situation.from_observation(observation)
    tiles = situation.world.tiles.repeat(TILE, axis=0).repeat(TILE, axis=1)
    left = situation.view_left
    is_solid = tiles[:, left : left + VIEW[0], None] > 0
    return np.where(is_solid, _SOLID, _AIR).astype(np.uint8)


def _solutions_picture(terrain: Array, frame: FrameRelevance) -> Array:
    """Show the share of the solutions that enters each cell. The fourth root lets rare routes show."""
    shares = frame.solutions.cells / max(frame.solutions.total, 1)
    shares = cv2.resize(shares, VIEW, interpolation=cv2.INTER_NEAREST)
    colors = heat_colors(0.15 + 0.85 * shares**0.25)
    picture = np.where(shares[..., None] > 0, colors, terrain)
    for box in frame.boxes.values():
        _draw_box(picture, box, _OUTLINE)
    return picture


def _objects_picture(terrain: Array, frame: FrameRelevance) -> Array:
    """Show each object's box, colored and labelled by its relevance."""
    picture = terrain.copy()
    for number, box in frame.boxes.items():
        rels = frame.rels[number]
        if rels:
            heat = 0.25 + 0.75 * np.sqrt([[rels / _BRIGHTEST_RELS]])
            _draw_box(picture, box, heat_colors(heat)[0, 0].tolist(), cv2.FILLED)
        _draw_box(picture, box, _OUTLINE)

    for number, (left, top, *_) in frame.boxes.items():
        rels = frame.rels[number]
        if rels:
            label = f"{rels:.2f}" if rels >= 0.005 else "<0.01"
            x = int(np.clip(left - 6, 0, VIEW[0] - 36))
            draw_text(picture, label, x, max(top - 15, 0), 12, _LABEL)
    return picture


def _draw_box(picture: Array, box: tuple, color: tuple, thickness: int = 1) -> None:
    left, top, right, bottom = box
    cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), color, thickness)
