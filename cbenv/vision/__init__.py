"""The retina and saliency maps."""

from .images import read_image
from .retina import Retina
from .saliency import frequency_tuned, itti_koch, saliency_model

__all__ = ["Retina", "frequency_tuned", "itti_koch", "read_image", "saliency_model"]
