"""Gymnasium environments whose action is gaze, and scoring of gaze agents against people."""

from typing import TYPE_CHECKING

from . import registry, wrappers
from .agent import Agent
from .agent_loading import load_agent
from .episode import Episode, run
from .errors import AgentError, InputError, InputWarning
from .human.scanpath import Scanpath
from .lazy import lazy_names
from .relevance import goal_relevance

if TYPE_CHECKING:
    from .flicker.scenes.generated import GeneratedScenes
    from .flicker.scenes.pair import ScenePair
    from .flicker.scenes.photos import PhotoScenes
    from .scoring.benchmark import bench

__version__ = "0.1.0"
__all__ = [
    "Agent",
    "AgentError",
    "Episode",
    "GeneratedScenes",
    "InputError",
    "InputWarning",
    "PhotoScenes",
    "Scanpath",
    "ScenePair",
    "bench",
    "goal_relevance",
    "load_agent",
    "run",
    "wrappers",
]

# These pull in OpenCV and numba, so they load on first use.
__getattr__ = lazy_names(
    __name__,
    {
        "GeneratedScenes": ".flicker.scenes.generated",
        "PhotoScenes": ".flicker.scenes.photos",
        "ScenePair": ".flicker.scenes.pair",
        "bench": ".scoring.benchmark",
    },
    subpackages=["platformer", "rooms", "scoring", "vision"],
)

registry.register_environments()
