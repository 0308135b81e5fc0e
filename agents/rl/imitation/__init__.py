"""The shipped policies that were fitted to people's next fixations."""

from pathlib import Path
from typing import ClassVar

from cbenv.task.registry import CHANGE_BLINDNESS, FREE_VIEWING, VISUAL_SEARCH

from ..ppo import PPOGaze

_HERE = Path(__file__).parent


class ImitationGaze(PPOGaze):
    """Policies with memory, fitted to people's next fixations in target search and in free viewing."""

    _shipped: ClassVar = {
        CHANGE_BLINDNESS: _HERE / "viewing.npz",
        VISUAL_SEARCH: _HERE / "search.npz",
        FREE_VIEWING: _HERE / "viewing.npz",
    }
