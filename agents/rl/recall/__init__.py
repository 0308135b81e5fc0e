"""The `recall` policy, which learns which of its last views to recall."""

import gymnasium as gym

from cbenv.classics.change_detection import ChangeDetectionEnv
from cbenv.classics.search_array import SearchArrayEnv
from cbenv.wrappers import GazeGrid

from ..interface import Policy, Recipe, SB3Policy, check_has_retina
from .views import RecentViews, grid_of


class RecallPolicy(Policy):
    """It learns which of its last views to hold, and compares them with the present one. It suits tasks with masks."""

    remembers = True
    _made_for = (ChangeDetectionEnv, SearchArrayEnv)
    _recipe = Recipe(
        gamma=0.9,
        gae_lambda=0.7,
        learning_rate=6e-3,
        entropy_bonus=0.003,
        envs=32,
        steps_an_update=512,
        batch_size=64,
        epochs=1,
    )

    @classmethod
    def wrap(cls, env: gym.Env) -> gym.Env:
        check_has_retina(env)
        return GazeGrid(RecentViews(env), grid_of(env, columns=16))

    @classmethod
    def sb3_policy(cls, env: gym.Env) -> SB3Policy:
        from ..map_policy import MapPolicy
        from .network import RecallNetwork

        return MapPolicy, {"network": RecallNetwork}
