"""PPO's settings for each environment."""

from dataclasses import dataclass, replace

from cbenv.task.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER, PLATFORMER_CONTROL, VISUAL_SEARCH, newest


@dataclass(frozen=True)
class Recipe:
    steps: int
    gamma: float
    """Low, because a look pays off within a few steps or not at all."""
    gae_lambda: float = 0.8
    learning_rate: float = 3e-3
    """At the start. It falls evenly to a tenth."""
    entropy_bonus: float = 0.01
    envs: int = 16
    steps_an_update: int = 2048
    batch_size: int = 128
    epochs: int = 2
    normalizes: bool = True
    """Whether advantages are scaled in each batch. Where rewards are rare, that makes noise of a batch with none."""
    is_direct: bool = False
    """See `PriorityMapPolicy`."""
    keeps: float = 1.0
    """For a policy with memory, the share of it that outlasts each look."""


ANY_TASK = Recipe(steps=100_000, gamma=0.5, learning_rate=5e-3, keeps=0.8)
"""For a user's own task."""
ANY_GAME = Recipe(
    steps=100_000,
    gamma=0.99,
    gae_lambda=0.95,
    learning_rate=5e-4,
    envs=8,
    steps_an_update=1024,
    batch_size=256,
    epochs=4,
)
"""For one under `Foveate`. These are close to PPO's settings for Atari (Schulman et al. 2017), which need millions."""
_FINDING_CHANGES = Recipe(
    steps=100_000,
    gamma=0.5,
    learning_rate=6e-3,
    entropy_bonus=0.001,
    envs=32,
    batch_size=64,
    epochs=1,
    normalizes=False,
    is_direct=True,
)
RECIPES = {
    CHANGE_BLINDNESS: _FINDING_CHANGES,
    FLICKER: replace(_FINDING_CHANGES, steps=150_000, gamma=0.8),
    VISUAL_SEARCH: Recipe(steps=200_000, gamma=0.5, learning_rate=5e-3),
    PLATFORMER: Recipe(steps=150_000, gamma=0.85, gae_lambda=0.9, learning_rate=2e-3, keeps=0.2),
    PLATFORMER_CONTROL: Recipe(steps=150_000, gamma=0.9, gae_lambda=0.9, learning_rate=1e-3),
}
_WITH_MEMORY = replace(_FINDING_CHANGES, steps=20_000, is_direct=False, steps_an_update=1024)
"""On a still picture, memory has done much of the work, so a few updates are enough."""
_PLAYING = Recipe(
    steps=2_000_000,
    gamma=0.9,
    gae_lambda=0.8,
    learning_rate=1e-3,
    entropy_bonus=0.03,
    envs=64,
    steps_an_update=4096,
    batch_size=256,
    epochs=4,
)
"""`PlatformerControl` with memory."""
NEAR = 0.4
"""The reward that a nat of divergence from an imitated policy costs at each step."""


def recipe_for(env_id: str, has_memory: bool, near: float = 0.0) -> Recipe:
    if has_memory and newest(env_id) == PLATFORMER_CONTROL:
        return _PLAYING
    is_still = newest(env_id) in (CHANGE_BLINDNESS, VISUAL_SEARCH)
    recipe = _WITH_MEMORY if has_memory and is_still else RECIPES.get(newest(env_id), ANY_TASK)
    # An anchored policy's entropy is less the divergence from its anchor. Large steps would forget the people.
    return replace(recipe, entropy_bonus=near, learning_rate=3e-4, steps=15_000) if near else recipe
