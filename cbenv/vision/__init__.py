"""The retina and saliency maps."""

from .images import read_image
from .retina import Retina
from .saliency import frequency_tuned, itti_koch

__all__ = ["Retina", "frequency_tuned", "itti_koch", "read_image"]
