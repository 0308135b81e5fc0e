"""The st-RNN searcher of Sawant, Kundu et al. (2022), doi:10.1523/JNEUROSCI.0164-22.2022."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .searcher import STRNNSearcher
from .sequences import draw_sequences
from .tiled import TiledDetector, global_inhibition
from .weights import Weights

if TYPE_CHECKING:
    from .module import STRNN, ChangeDetector
    from .training import PAPER, Recipe, train_module

__all__ = [
    "PAPER",
    "STRNN",
    "ChangeDetector",
    "Recipe",
    "STRNNSearcher",
    "TiledDetector",
    "Weights",
    "draw_sequences",
    "global_inhibition",
    "train_module",
]

_NEED_TORCH = {
    "STRNN": ".module",
    "ChangeDetector": ".module",
    "PAPER": ".training",
    "Recipe": ".training",
    "train_module": ".training",
}


def __getattr__(name: str) -> Any:
    if name in _NEED_TORCH:
        return getattr(import_module(_NEED_TORCH[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
