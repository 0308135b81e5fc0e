"""Goal relevance, for any task whose solutions can be counted on a grid (Tanner 2018, chapter 3)."""

from typing import Any

import numpy as np

from .errors import InputError
from .types import Array

SAMPLED_SOLUTIONS = 1000


def goal_relevance(prior: Any, posterior: Any) -> float:
    """How far an object moves the distribution of solutions, in Rels: `sum(Q * log2(Q / P))`.

    `prior` is P and `posterior` is Q. They are counts or probabilities of one shape, and are normalised here. A cell
    that only Q reaches makes the result infinite, so give counts a floor.
    """
    p = np.asarray(prior, float)
    q = np.asarray(posterior, float)
    if p.shape != q.shape:
        raise InputError(f"prior and posterior have the shapes {p.shape} and {q.shape}; make them the same")
    for values in (p, q):
        if not (0 < values.sum() < np.inf and values.min() >= 0):
            raise InputError("prior and posterior must be finite and not negative, and have some weight")
    reached = q > 0
    with np.errstate(divide="ignore"):
        return divergence(p[reached] / p.sum(), q[reached] / q.sum())


def divergence(p: Array, q: Array) -> float:
    """`goal_relevance` without its checks, for two positive distributions."""
    rels = np.vdot(q, np.log2(q / p))
    return max(float(rels), 0.0)


def solution_distribution(cell_counts: Array, solutions: float) -> Array:
    """Counts scaled to 1,000 solutions, given a floor of 1, and normalised. With no solutions it is flat."""
    scale = SAMPLED_SOLUTIONS / solutions if solutions else 0
    floored = np.maximum(cell_counts * scale, 1)
    return floored / floored.sum()
