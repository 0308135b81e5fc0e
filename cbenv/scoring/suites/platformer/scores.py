"""The platformer suite's numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....platformer.physics import VARIANTS
from ...bootstrap import Estimate, bootstrap, pooled_mean
from ...engine.suite import Metric, Scores, Trials
from .stage import CLASSES, PlatformerStage

METRICS = {
    "score": Metric(
        "Score", "{:.0f}", "100,000, less 100 a second and 3,000 for each damage; the mean over levels and variants."
    ),
    "damage": Metric(
        "Damage", "{:.2f}", "Times that an enemy hurt the player in a level; the mean over all four variants."
    ),
    "finish_rate": Metric(
        "Finished", "{:.0%}", "Levels finished in time. The score has no reward for it, and standing still gets 91,000."
    ),
    "orderings_matched": Metric(
        "Findings shown", "{:.0f}", "How many of Tanner's (2018) five findings the gaze shows."
    ),
    "orderings_clear": Metric(
        "Findings clear", "{:.0f}", "How many of those have every 95% interval over levels clear of zero."
    ),
    "rightward_share": Metric("Gaze to the right", "{:.0%}", "The share of time with gaze to the right of the player."),
}


class Finding(NamedTuple):
    tag: str
    claim: str
    margins: Callable[[np.ndarray], np.ndarray]
    """From attention ratios by (class, variant), the differences that are above 0 in people."""
    rivals: Sequence[str]
    """What each of those is against."""

    def holds(self, ratios: np.ndarray) -> bool:
        return bool((self.margins(ratios) > 0).all())

    def is_clear(self, by_level: np.ndarray) -> bool:
        return all(own.low is not None and own.low > 0 for own in self.estimates(by_level))

    def estimates(self, by_level: np.ndarray) -> list[Estimate]:
        """Each margin's mean over levels, with Student's interval, since a bootstrap of eight levels is too narrow."""
        from scipy import stats

        margins = np.array([self.margins(ratios) for ratios in by_level])
        margins = margins[np.isfinite(margins).all(axis=1)]
        if len(margins) < 2:
            return [Estimate(float(own[0]) if own.size else None) for own in margins.T]
        means, reach = margins.mean(axis=0), stats.t.ppf(0.975, len(margins) - 1) * stats.sem(margins)
        # A margin is a difference of two shares.
        estimates = np.transpose([means, means - reach, means + reach]).clip(-1, 1)
        return [Estimate(*estimate) for estimate in estimates.tolist()]


def _stands_out(tag: str, variant: str, sign: int) -> Finding:
    row, column = CLASSES.index(tag), list(VARIANTS).index(variant)
    return Finding(
        tag,
        f"{variant} looks {'most' if sign > 0 else 'least'}",
        lambda ratios: sign * (ratios[row, column] - np.delete(ratios[row], column)),
        [other for other in VARIANTS if other != variant],
    )


def _enclosed_get_less(ratios: np.ndarray) -> np.ndarray:
    return np.array([ratios[CLASSES.index("reachable_enemy")].mean() - ratios[CLASSES.index("enclosed_enemy")].mean()])


FINDINGS = (
    _stands_out("flying_enemy", "high_jump", 1),
    _stands_out("wall_lower", "small", -1),
    _stands_out("wall_upper", "high_jump", 1),
    _stands_out("raised_ledge", "high_jump", 1),
    Finding("enclosed_enemy", "less than at reachable enemies", _enclosed_get_less, ["reachable_enemy"]),
)


class LevelTable:
    """One agent's measures as sums and counts by (level, variant), so that levels can be resampled."""

    def __init__(self, trials: Trials, stages: Sequence[PlatformerStage]):
        levels = list(dict.fromkeys(stage.level for stage in stages))
        self.levels = len(levels)
        self._tallies: dict[str, np.ndarray] = {}
        for index, (measures, *_) in trials():
            place = levels.index(stages[index].level), list(VARIANTS).index(stages[index].variant)
            for name, value in (measures | {"finish_rate": measures["outcome"] == "finished"}).items():
                if isinstance(value, int | float):
                    self._tallies.setdefault(name, np.zeros((self.levels, len(VARIANTS), 2)))[place] += value, 1
        self.kind = "attention" if "rightward_share" in self._tallies else "relevance"

    def scores(self) -> Scores:
        names = [name for name in METRICS if name in self._tallies]
        scores = {name: self._mean(name) for name in names}
        if self.kind == "attention":
            scores["orderings_matched"] = bootstrap(self._findings_shown, self.levels)
            scores["orderings_clear"] = Estimate(sum(finding.is_clear(self.by_level()) for finding in FINDINGS))
            for finding in FINDINGS:
                margins = zip(finding.rivals, finding.estimates(self.by_level()), strict=True)
                scores |= {f"margin.{finding.tag}.{rival}": margin for rival, margin in margins}
        for tag in CLASSES:
            for column, variant in enumerate(VARIANTS):
                scores[f"{self.kind}_ratio.{tag}.{variant}"] = self._mean(f"{self.kind}_{tag}", column)
        return scores

    def ratios(self, levels: np.ndarray | slice = np.s_[:]) -> np.ndarray:
        """By (class, variant). NaN where no such object was seen."""
        totals = np.array([self._tally(f"{self.kind}_{tag}")[levels].sum(axis=0) for tag in CLASSES])
        with np.errstate(invalid="ignore"):
            return totals[..., 0] / totals[..., 1]

    def by_level(self) -> np.ndarray:
        """By (level, class, variant)."""
        return np.array([self.ratios(np.array([level])) for level in range(self.levels)])

    def _findings_shown(self, levels: np.ndarray) -> float:
        ratios = self.ratios(levels)
        return sum(finding.holds(ratios) for finding in FINDINGS)

    def _tally(self, name: str) -> np.ndarray:
        return self._tallies.get(name, np.zeros((self.levels, len(VARIANTS), 2)))

    def _mean(self, name: str, variant: int | None = None) -> Estimate:
        tally = self._tally(name)
        return pooled_mean(*(tally.sum(axis=1) if variant is None else tally[:, variant]).T)
