"""The top of the scale of skill: an agent with everyone's eye, which is told the answer."""

from typing import Any, cast

import cv2
import gymnasium as gym
import numpy as np

from ..core import Array
from ..core.action import Action
from ..playing.adapters import FunctionAgent, WrappedAgent
from ..task.gaze_env import gaze_env
from ..task.lookup import task_id
from ..task.registry import CHANGE_BLINDNESS, CHANGE_DETECTION, FLICKER, SEARCH_ARRAY, VISUAL_SEARCH

_SECOND_AIM_DEG = 0.6
"""The eye takes an aim within half a degree of the last one for a hold, so a miss is corrected by aiming beside it."""


class Oracle(WrappedAgent):
    def __init__(self) -> None:
        super().__init__(FunctionAgent(np.asarray), Telling)


class Telling(gym.ObservationWrapper):
    """The observation is the right action."""

    def __init__(self, env: gym.Env):
        super().__init__(env)
        self.observation_space, self._right_action = env.action_space, _RIGHT_ACTIONS[task_id(env)]

    def observation(self, observation: Any) -> Array:
        task = cast(Any, gaze_env(self))._task  # Past the evaluation wrapper, which hides the stimulus.
        return self._right_action(task).encoded(len(task._answers))


def _find_the_change(task: Any) -> Action:
    region = task.trial.region
    if task.display.to_pixels(task.gaze) in region:
        return Action(task.gaze, len(task._answers))
    depth = cv2.distanceTransform(np.pad(region.inside, 1).view(np.uint8), cv2.DIST_L2, 3)
    return _aim(task, np.add(cv2.minMaxLoc(depth)[3], (region.left, region.top)))


def _find_the_target(task: Any) -> Action:
    return _aim(task, np.reshape(task.scene.box, (2, 2)).mean(axis=0))


def _aim(task: Any, point: Array) -> Action:
    beside_px = task._viewer.steps % 2 * _SECOND_AIM_DEG * task.display.pixels_per_degree
    return Action(task.display.to_action(point + np.array([beside_px, 0])).clip(-1, 1), 0)


_RIGHT_ACTIONS = {
    CHANGE_BLINDNESS: _find_the_change,
    FLICKER: _find_the_change,
    VISUAL_SEARCH: _find_the_target,
    CHANGE_DETECTION: lambda task: Action(task.gaze, 1 + task.has_change),
    SEARCH_ARRAY: lambda task: Action(task.gaze, 1 + task.answers.index(task.presence)),
}
