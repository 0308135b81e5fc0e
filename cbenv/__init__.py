"""Gymnasium environments whose action is gaze, and scoring of gaze agents against people."""

from typing import TYPE_CHECKING

from . import wrappers
from .core.agent import Agent, Instructions
from .core.display import Display
from .core.errors import AgentError, InputError, InputWarning
from .core.eye import Eye
from .core.goal_relevance import goal_relevance
from .core.lazy import lazy_names
from .core.scanpath import Scanpath
from .core.version import __version__ as __version__
from .playing.adapters import as_agent, save_agent
from .playing.agent_loading import load_agent
from .task import registry
from .task.gaze_env import GazeEnv

if TYPE_CHECKING:
    from .maze.relevance import grid_relevance
    from .playing.episode import Episode
    from .playing.run import run
    from .scenes.generated import GeneratedScenes
    from .scenes.pair import ScenePair
    from .scenes.photos import PhotoScenes
    from .scoring.benchmark import bench
    from .vision.peaks import look_at_peak
    from .watching.together import SideBySide, side_by_side

__all__ = [
    "Agent",
    "AgentError",
    "Display",
    "Episode",
    "Eye",
    "GazeEnv",
    "GeneratedScenes",
    "InputError",
    "InputWarning",
    "Instructions",
    "PhotoScenes",
    "Scanpath",
    "ScenePair",
    "SideBySide",
    "as_agent",
    "bench",
    "goal_relevance",
    "grid_relevance",
    "load_agent",
    "look_at_peak",
    "run",
    "save_agent",
    "side_by_side",
    "wrappers",
]

# These pull in OpenCV and numba, so they load on first use.
__getattr__ = lazy_names(
    __name__,
    {
        "Episode": ".playing.episode",
        "GeneratedScenes": ".scenes.generated",
        "PhotoScenes": ".scenes.photos",
        "ScenePair": ".scenes.pair",
        "SideBySide": ".watching.together",
        "bench": ".scoring.benchmark",
        "grid_relevance": ".maze.relevance",
        "look_at_peak": ".vision.peaks",
        "run": ".playing.run",
        "side_by_side": ".watching.together",
    },
    subpackages=["human", "platformer", "rooms", "scorecard", "scoring", "vision"],
)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


registry.register_environments()
