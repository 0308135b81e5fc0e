"""One protocol, and numbers that two labs can compare: how well a method looks, and how much like people.

`skill` is the interquartile mean over tasks and seeds (Agarwal et al. 2021), so one solved task of six still gives 0.
Its interval is a stratified bootstrap over seeds and scenes, which is somewhat narrow where three seeds differ much.
Two methods are told apart by a permutation test on the probability of improvement. In simulation, that wrongly
separates about 5% of equal pairs.

In a row of likeness, a root mean square distance `d` from the people's mean scores `(d0 - d) / (d0 - d1)`. `d0` is the
trivial model's distance, and `d1` a person's. `likeness` is the mean of:

- `cost_of_the_blank`: the log ratio of median times with and without a blank, against people's 7.8 s and 0.9 s
  (Rensink, O'Regan & Clark 1997), with `d1` = 0. No cost, or missing half of the changes, scores 0.
- `memory`: hits and false alarms at three set sizes in `change-detection`. 0 is the nearer of a perfect observer and a
  guesser.
- `search_slopes`: three searches' slopes, with and without the target, as asinh(slope / 5 ms). 40% errors count as
  flat, and all flat scores 0.
- `platformer`: the share of the five findings that are clear.

`gaze_likeness` uses the development splits. The `visual-search` policy plays its first two rows, and the `flicker`
policy the others:

- `next_fixation`: from `history` (0) to the other viewers (1).
- `saccades_and_fixations`: their distributions, from `random`'s to a typical person's.
- `median_time` on real pairs: from four times off to people's.
- `hard_scenes`: `r_log_rt`, from `random`'s to the ceiling.
"""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_names
from .protocol import PROTOCOL, TASKS, Task

if TYPE_CHECKING:
    from .card import Scorecard
    from .scoring import score

__all__ = ["PROTOCOL", "TASKS", "Scorecard", "Task", "score"]

__getattr__ = lazy_names(__name__, {"Scorecard": ".card", "score": ".scoring"})
