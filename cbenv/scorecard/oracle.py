"""The top of the scale of skill: an agent with everyone's eye, which is told the answer."""

from typing import Any, cast

import gymnasium as gym
import numpy as np

from ..core import Array
from ..core.action import Action
from ..playing.adapters import FunctionAgent, WrappedAgent
from ..task.gaze_env import gaze_env
from ..task.lookup import task_id
from ..task.registry import CHANGE_BLINDNESS, CHANGE_DETECTION, FLICKER, SEARCH_ARRAY, VISUAL_SEARCH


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
    is_there = task._viewer.point in task.trial.region
    return Action(task._oracle_gaze(), len(task._answers) if is_there else 0)


_RIGHT_ACTIONS = {
    CHANGE_BLINDNESS: _find_the_change,
    FLICKER: _find_the_change,
    VISUAL_SEARCH: lambda task: Action(task._oracle_gaze()),
    CHANGE_DETECTION: lambda task: Action(task.gaze, 1 + task.has_change),
    SEARCH_ARRAY: lambda task: Action(task.gaze, 1 + task.answers.index(task.presence)),
}
