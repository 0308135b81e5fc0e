"""Gaze policies trained with Stable-Baselines3."""

from typing import TYPE_CHECKING

from cbenv.core.lazy import lazy_names

from .control.agent import PPOControl
from .imitation.agent import ImitationGaze
from .interface import Policy, Recipe
from .ppo import PPOGaze
from .saved_model import SavedModel

if TYPE_CHECKING:
    from .map.policy import PriorityMapPolicy
    from .policy import GazeNetwork
    from .training import train
    from .vec_env import make_vec_env

__all__ = [
    "GazeNetwork",
    "ImitationGaze",
    "PPOControl",
    "PPOGaze",
    "Policy",
    "PriorityMapPolicy",
    "Recipe",
    "SavedModel",
    "make_vec_env",
    "train",
]

# These need torch.
__getattr__ = lazy_names(
    __name__,
    {"GazeNetwork": ".policy", "PriorityMapPolicy": ".map.policy", "train": ".training", "make_vec_env": ".vec_env"},
)
