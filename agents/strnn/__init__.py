"""The st-RNN searcher of Sawant, Kundu et al. (2022), doi:10.1523/JNEUROSCI.0164-22.2022."""

from typing import TYPE_CHECKING

from cbenv.core.lazy import lazy_names

from .searcher import STRNNSearcher
from .sequences import draw_sequences
from .tiles import TiledDetector, global_inhibition
from .weights import Weights, Wiring

if TYPE_CHECKING:
    from .layer import StRNNLayer
    from .module import STRNN, ChangeDetector, LocalInteractions, RecurrentInhibition, watch
    from .training import BRIEF_PAPER, PAPER, Recipe, train_module

__all__ = [
    "BRIEF_PAPER",
    "PAPER",
    "STRNN",
    "ChangeDetector",
    "LocalInteractions",
    "Recipe",
    "RecurrentInhibition",
    "STRNNSearcher",
    "StRNNLayer",
    "TiledDetector",
    "Weights",
    "Wiring",
    "draw_sequences",
    "global_inhibition",
    "train_module",
    "watch",
]

# The names that are not imported above need torch.
_TRAINING = dict.fromkeys(["BRIEF_PAPER", "PAPER", "Recipe", "train_module"], ".training")
__getattr__ = lazy_names(__name__, dict.fromkeys(__all__, ".module") | _TRAINING | {"StRNNLayer": ".layer"})
