"""The shipped policies that were fitted to people."""

from pathlib import Path
from typing import ClassVar

from cbenv.task.registry import CHANGE_BLINDNESS, FREE_VIEWING, VISUAL_SEARCH

from ..ppo import PPOGaze


class ImitationGaze(PPOGaze):
    """Policies with memory, fitted to people's next fixations in target search and in free viewing."""

    _shipped: ClassVar = {
        CHANGE_BLINDNESS: Path(__file__).with_name("viewing.npz"),
        VISUAL_SEARCH: Path(__file__).with_name("search.npz"),
        FREE_VIEWING: Path(__file__).with_name("viewing.npz"),
    }
