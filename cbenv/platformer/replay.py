"""Playing a recorded game again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core import InputError, Observation
from .game import Game
from .level import Level
from .level_text import parse_grid
from .physics import BUTTONS, VARIANTS
from .state import observe_state


def replayed_states(facts: Mapping[str, Any], frames: int, source: str) -> list[Observation]:
    """Return the `state` observation of each frame, from a recording's `level`, `variant` and `buttons`."""
    buttons = facts["buttons"]
    variant = facts.get("variant", "")
    if len(buttons) != frames or not set(buttons) <= set(BUTTONS) or variant not in VARIANTS:
        raise InputError(f"{source}: does not fit the {frames} frames; restore the recording")

    grid = parse_grid(facts.get("level", ""), source)
    game = Game(Level.from_grid(grid, "recorded"), variant)
    states = []
    for button in buttons:
        states.append(observe_state(game))
        game.advance(np.array([button], np.uint8))
    return states
