"""What an agent assumes when it maps retinal places back to the display."""

from typing import Any

from cbenv.platformer.physics import VIEW
from cbenv.task.registry import PLATFORMER, PLATFORMER_CONTROL
from cbenv.vision import Retina


def retina_shape(retina: Retina, env_id: str) -> dict[str, Any]:
    """Return the arguments that give an environment's retina this shape."""
    if env_id in (PLATFORMER, PLATFORMER_CONTROL):  # Their screen is fixed, and `beta` counts its pixels.
        return {"beta": retina.beta * (retina.display_size[0] / VIEW[0])}
    return {"beta": retina.beta, "display_size": retina.display_size}
