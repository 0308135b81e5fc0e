"""Gaze policies trained with Stable-Baselines3."""

from typing import TYPE_CHECKING

from cbenv.core.lazy import lazy_names

from .config import TrainConfig
from .interface import Policy, Recipe
from .ppo import ConvGaze, ImitationGaze, PPOControl, PPOGaze, RecurrentGaze, RelevanceFromPixels
from .saved_model import SavedModel

if TYPE_CHECKING:
    from .map.policy import PriorityMapPolicy
    from .policy import GazeNetwork
    from .stateful import StatefulPPO
    from .training import train
    from .vec_env import make_vec_env

__all__ = [
    "ConvGaze",
    "GazeNetwork",
    "ImitationGaze",
    "PPOControl",
    "PPOGaze",
    "Policy",
    "PriorityMapPolicy",
    "Recipe",
    "RecurrentGaze",
    "RelevanceFromPixels",
    "SavedModel",
    "StatefulPPO",
    "TrainConfig",
    "make_vec_env",
    "train",
]

_NEED_TORCH = {
    "GazeNetwork": ".policy",
    "PriorityMapPolicy": ".map.policy",
    "StatefulPPO": ".stateful",
    "make_vec_env": ".vec_env",
    "train": ".training",
}
__getattr__ = lazy_names(__name__, _NEED_TORCH)
