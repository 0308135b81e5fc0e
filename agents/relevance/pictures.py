"""What the relevance agent's recordings show. Both are drawn from its observation alone."""

import cv2
import numpy as np

from cbenv.core.agent import Observation
from cbenv.platformer.physics import TILE, VIEW
from cbenv.platformer.relevance import FrameRelevance
from cbenv.platformer.state import Situation
from cbenv.rendering.marks import draw_text, heat_colors

_AIR, _SOLID, _OUTLINE, _LABEL = (10, 10, 16), (66, 70, 84), (190, 196, 210), (255, 255, 255)
_BRIGHTEST_RELS = 2.0


def solutions_picture(observation: Observation, frame: FrameRelevance) -> np.ndarray:
    """The share of the solutions that enters each cell. The fourth root lets rare routes show."""
    solutions = frame.solutions
    shares = cv2.resize(solutions.cells / max(solutions.total, 1), VIEW, interpolation=cv2.INTER_NEAREST)[..., None]
    picture = np.where(shares > 0, heat_colors(0.15 + 0.85 * shares[..., 0] ** 0.25), _ground(observation))
    for left, top, right, bottom in frame.boxes.values():
        cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), _OUTLINE)
    return picture


def objects_picture(observation: Observation, frame: FrameRelevance) -> np.ndarray:
    picture = _ground(observation)
    for number, (left, top, right, bottom) in frame.boxes.items():
        if rels := frame.rels[number]:
            color = heat_colors(np.array([[0.25 + 0.75 * np.sqrt(rels / _BRIGHTEST_RELS)]]))[0, 0].tolist()
            cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), color, cv2.FILLED)
        cv2.rectangle(picture, (left, top), (right - 1, bottom - 1), _OUTLINE)
    for number, (left, top, _, _) in frame.boxes.items():
        if rels := frame.rels[number]:
            label = f"{rels:.2f}" if rels >= 0.005 else "<0.01"
            draw_text(picture, label, int(np.clip(left - 6, 0, VIEW[0] - 36)), max(top - 15, 0), 12, _LABEL)
    return picture


def _ground(observation: Observation) -> np.ndarray:
    situation = Situation.from_observation(observation)
    solid = (situation.world.tiles > 0).repeat(TILE, axis=0).repeat(TILE, axis=1)
    return np.where(solid[:, situation.view_left :][:, : VIEW[0], None], _SOLID, _AIR).astype(np.uint8)
