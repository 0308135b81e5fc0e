"""One model of a person's attention and memory, for search, change detection and flicker.

It reports by button on the 127 development pairs of `cb-database`. A miss counts as 60 s::

    cbenv bench flicker-effects --data path/to/cb-database --agent observer
    cbenv bench cb-database --split dev --runs 3 --agent observer

    | Disruptor | Changes found | Median time (s) | People (s) |
    | --- | --- | --- | --- |
    | none | 91% [87, 96] | 1.3 | 0.9, on other scenes |
    | blank | 75% [68, 82] | 12.8 [10.8, 18.8] | 13.3 on these, 7.8 on those |
    | mudsplash | 80% [73, 87] | 10.5 [8.0, 15.0] | |
    | saccade | 64% [56, 72] | 22.5 [14.0, 41.3] | |
    | gradual | 0% | 60 | slow, but not blind |

False alarms are 0.9% [0.2, 2.0] of trials. It never sees a fade, since it holds an item for only half a second.

By a 3 s dwell it finds 78%, in 12.4 s [8.9, 18.4], with an `r_log_rt` of 0.19 [-0.05, 0.45].
"""

from .agent import Observer
from .parameters import ObserverParameters

__all__ = ["Observer", "ObserverParameters"]
