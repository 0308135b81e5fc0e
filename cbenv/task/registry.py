"""The ids of our own environments."""

import multiprocessing
from functools import partial
from typing import Any

import gymnasium as gym

CHANGE_BLINDNESS = "cbenv/ChangeBlindness-v1"
FLICKER = "cbenv/Flicker-v1"
VISUAL_SEARCH = "cbenv/VisualSearch-v1"
FREE_VIEWING = "cbenv/FreeViewing-v1"
PLATFORMER = "cbenv/Platformer-v1"
PLATFORMER_CONTROL = "cbenv/PlatformerControl-v1"
CHANGE_DETECTION = "cbenv/ChangeDetection-v1"
SEARCH_ARRAY = "cbenv/SearchArray-v1"
MAZE = "cbenv/Maze-v1"

ENVIRONMENTS = {
    CHANGE_BLINDNESS: "cbenv.flicker.envs:ChangeBlindnessEnv",
    FLICKER: "cbenv.flicker.envs:FlickerEnv",
    VISUAL_SEARCH: "cbenv.search.envs:VisualSearchEnv",
    PLATFORMER: "cbenv.platformer.envs:PlatformerEnv",
    PLATFORMER_CONTROL: "cbenv.platformer.envs:PlatformerControlEnv",
    FREE_VIEWING: "cbenv.viewing.envs:FreeViewingEnv",
    CHANGE_DETECTION: "cbenv.classics.change_detection:ChangeDetectionEnv",
    SEARCH_ARRAY: "cbenv.classics.search_array:SearchArrayEnv",
    MAZE: "cbenv.maze.envs:MazeEnv",
}

TIERS = ("easy", "medium", "hard")
TIERED_TASKS: dict[str, dict[str, Any]] = {
    CHANGE_BLINDNESS: {},
    FLICKER: {"report": "hit_only", "dwell_ms": 800},  # One cycle of the display has time for a saccade and this.
    VISUAL_SEARCH: {"max_saccades": None, "saccade_cost": 0.0, "time_cost_per_s": 0.01},
    PLATFORMER: {},
    MAZE: {},
}
"""The tasks that come in tiers, with the rules that those have besides the human eye."""


def tier_id(env_id: str, tier: str) -> str:
    """The id of a task's tier, such as `cbenv/FlickerEasy-v1`."""
    return env_id.replace("-v", f"{tier.title()}-v")


TIER_IDS = {tier_id(env_id, tier): (env_id, tier) for env_id in TIERED_TASKS for tier in TIERS}
"""The task and the tier of each of those ids."""


def without_tier(env_id: Any) -> Any:
    """The id of a tier's task. Any other id stays as it is."""
    return TIER_IDS[env_id][0] if env_id in TIER_IDS else env_id


def is_our_id(env_id: Any) -> bool:
    return without_tier(env_id) in ENVIRONMENTS


def register_environments() -> None:
    for env_id, entry_point in ENVIRONMENTS.items():
        gym.register(env_id, entry_point, vector_entry_point=f"{__name__}:{env_id}")
    for env_id, (task, tier) in TIER_IDS.items():
        settings = {"difficulty": tier, "eye": "human", **TIERED_TASKS[task]}
        gym.register(env_id, ENVIRONMENTS[task], vector_entry_point=f"{__name__}:{env_id}", kwargs=settings)

    # SB3's subprocesses call gym.make with a bare id, and a spawned one has not imported cbenv unless the main script
    # does, as a notebook cannot. A child unpickles its parent's configuration, so this reference imports it there.
    getattr(multiprocessing.current_process(), "_config", {})["cbenv"] = register_environments


def __getattr__(env_id: str) -> Any:
    """An id's vector entry point. A spec names it as text, since a function cannot be written as JSON."""
    if not is_our_id(env_id):
        raise AttributeError(f"module {__name__!r} has no attribute {env_id!r}")
    return partial(_batch, env_id)


def _batch(env_id: str, num_envs: int, **settings: Any) -> Any:
    from .batch import GazeBatch  # Here, so that `import cbenv` needs no numba.

    names = settings.keys() & {"num_threads", "autoreset_mode", "max_episode_steps"}
    batch_settings = {name: settings.pop(name) for name in names}
    task: Any = gym.make(env_id, **settings).unwrapped
    return GazeBatch(task, num_envs, **batch_settings)
