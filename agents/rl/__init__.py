"""Gaze policies trained with Stable-Baselines3."""

from typing import TYPE_CHECKING

from cbenv.core.lazy import lazy_names

from .imitation.agent import ImitationGaze
from .ppo import PPOControl, PPOGaze
from .saved_model import SavedModel

if TYPE_CHECKING:
    from .policy import PriorityMapPolicy
    from .training import train
    from .vec_env import make_vec_env

__all__ = ["ImitationGaze", "PPOControl", "PPOGaze", "PriorityMapPolicy", "SavedModel", "make_vec_env", "train"]

# These need torch.
__getattr__ = lazy_names(__name__, {"PriorityMapPolicy": ".policy", "train": ".training", "make_vec_env": ".vec_env"})
