"""The retina and saliency maps."""

from .images import read_image
from .retina import Retina
from .saliency import frequency_tuned

__all__ = ["Retina", "frequency_tuned", "read_image"]
