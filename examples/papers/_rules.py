"""What a rule makes of some data. Each rule is tried on our model, and on nulls that must fail it."""

from typing import NamedTuple

import numpy as np

SHUFFLES, BY_CHANCE = 200, 0.1


class Result(NamedTuple):
    text: str
    passes: bool
    is_open: bool = False
    """The interval admits both the paper's effect and none."""


def above_zero(text, *effects, papers_low=0):
    """Every effect's interval must lie above 0. One that stops short of the paper's own interval rules it out."""
    return Result(text, all(effect.low > 0 for effect in effects), all(effect.high > papers_low for effect in effects))


def all_of(*results):
    text = "; ".join(result.text for result in results)
    return Result(text, all(one.passes for one in results), all(one.passes or one.is_open for one in results))


def shuffled(rule_on_a_shuffle):
    """Some shuffles pass any rule, so this null passes only if more do than chance explains."""
    rng = np.random.default_rng(0)
    share = np.mean([rule_on_a_shuffle(rng).passes for _ in range(SHUFFLES)])
    return Result(f"{share:.0%} pass", share > BY_CHANCE)
