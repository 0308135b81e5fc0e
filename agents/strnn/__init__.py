"""The st-RNN searcher of Sawant, Kundu et al. (2022), doi:10.1523/JNEUROSCI.0164-22.2022."""

from typing import TYPE_CHECKING

from cbenv.core.lazy import lazy_names

from .searcher import STRNNSearcher
from .sequences import draw_sequences
from .tiled import TiledDetector, global_inhibition
from .weights import Weights
from .wiring import Wiring

if TYPE_CHECKING:
    from .context import LocalInteractions, RecurrentInhibition
    from .module import STRNN, ChangeDetector
    from .training import BRIEF_PAPER, PAPER, Recipe, train_module
    from .watching import watch

__all__ = [
    "BRIEF_PAPER",
    "PAPER",
    "STRNN",
    "ChangeDetector",
    "LocalInteractions",
    "Recipe",
    "RecurrentInhibition",
    "STRNNSearcher",
    "TiledDetector",
    "Weights",
    "Wiring",
    "draw_sequences",
    "global_inhibition",
    "train_module",
    "watch",
]

# These need torch.
__getattr__ = lazy_names(
    __name__,
    dict.fromkeys(["STRNN", "ChangeDetector"], ".module")
    | dict.fromkeys(["LocalInteractions", "RecurrentInhibition"], ".context")
    | dict.fromkeys(["BRIEF_PAPER", "PAPER", "Recipe", "train_module"], ".training")
    | {"watch": ".watching"},
)
