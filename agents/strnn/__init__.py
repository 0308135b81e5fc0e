"""The st-RNN searcher of Sawant, Kundu et al. (2022), doi:10.1523/JNEUROSCI.0164-22.2022."""

from typing import TYPE_CHECKING

from cbenv.lazy import lazy_names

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

# These need torch.
__getattr__ = lazy_names(
    __name__,
    {
        "STRNN": ".module",
        "ChangeDetector": ".module",
        "PAPER": ".training",
        "Recipe": ".training",
        "train_module": ".training",
    },
)
