"""The platformer suite's numbers, and the human findings that gaze is held against."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....core import Array
from ....platformer.physics import VARIANTS
from ...bootstrap import Estimate, Table, bootstrap, mean_of, pooled_mean
from ...engine.suite import Scores
from .stage import CLASSES


class Finding(NamedTuple):
    """An order that Tanner (2018) found among people's attention ratios for a class of objects."""

    tag: str
    claim: str
    margins: Callable[[Array], Array]
    """From attention ratios by (class, variant), the differences that are above 0 in people."""
    rivals: Sequence[str]
    """What each of those differences is against."""

    def holds(self, ratios: Array) -> bool:
        return bool((self.margins(ratios) > 0).all())

    def is_clear(self, by_level: Array) -> bool:
        return all(margin.low is not None and margin.low > 0 for margin in self.estimates(by_level))

    def estimates(self, by_level: Array) -> list[Estimate]:
        """Each margin's mean over levels, with Student's interval, since a bootstrap of eight levels is too narrow."""
        from scipy import stats

        margins = np.array(list(map(self.margins, by_level)))
        margins = margins[np.isfinite(margins).all(axis=1)]
        if len(margins) < 2:
            return [Estimate(values.item() if values.size else None) for values in margins.T]
        means = margins.mean(axis=0)
        reach = stats.t.ppf(0.975, len(margins) - 1) * stats.sem(margins)
        # A margin is a difference of two shares.
        estimates = np.transpose([means, means - reach, means + reach]).clip(-1, 1)
        return [Estimate(*estimate) for estimate in estimates.tolist()]


def _stands_out(tag: str, variant: str, sign: int) -> Finding:
    row = CLASSES.index(tag)
    column = list(VARIANTS).index(variant)
    return Finding(
        tag,
        f"{variant} looks {'most' if sign > 0 else 'least'}",
        lambda ratios: sign * (ratios[row, column] - np.delete(ratios[row], column)),
        [other for other in VARIANTS if other != variant],
    )


def _enclosed_get_less(ratios: Array) -> Array:
    reachable = ratios[CLASSES.index("reachable_enemy")]
    enclosed = ratios[CLASSES.index("enclosed_enemy")]
    return np.array([reachable.mean() - enclosed.mean()])


FINDINGS = (
    _stands_out("flying_enemy", "high_jump", 1),
    _stands_out("wall_lower", "small", -1),
    _stands_out("wall_upper", "high_jump", 1),
    _stands_out("raised_ledge", "high_jump", 1),
    Finding("enclosed_enemy", "less than at reachable enemies", _enclosed_get_less, ["reachable_enemy"]),
)


class Ratios:
    """One agent's "attention" or "relevance" ratios, as totals and counts by (level, class, variant)."""

    def __init__(self, table: Table, prefix: str):
        stages = table[[f"{prefix}_{tag}" for tag in CLASSES]].astype(float).groupby(level=0)
        by_stage = np.array([stages.sum(), stages.count()])
        by_variant = by_stage.reshape(2, -1, len(VARIANTS), len(CLASSES))
        self.totals, self.counts = by_variant.swapaxes(2, 3)
        with np.errstate(invalid="ignore"):
            self.by_level = self.totals / self.counts

    @np.errstate(invalid="ignore")
    def pooled(self, levels: Array | slice = np.s_[:]) -> Array:
        """The ratios by (class, variant). NaN where no such object was seen."""
        return self.totals[levels].sum(axis=0) / self.counts[levels].sum(axis=0)

    def findings_shown(self, levels: Array) -> int:
        ratios = self.pooled(levels)
        return sum(finding.holds(ratios) for finding in FINDINGS)


def platformer_scores(table: Table) -> Scores:
    """Score a table of trials, whose stages go through each level's variants in turn. Levels are resampled."""
    levels = table.set_axis(table.index // len(VARIANTS))
    scores = {
        "score": mean_of(levels.score),
        "damage": mean_of(levels.damage),
        "finish_rate": mean_of(levels.outcome == "finished"),
    }
    has_gaze = table.rightward_share.notna().any()  # The omniscient pilot has none.
    prefix = "attention" if has_gaze else "relevance"
    ratios = Ratios(table, prefix)

    if has_gaze:
        scores["rightward_share"] = mean_of(levels.rightward_share)
        scores["orderings_matched"] = bootstrap(ratios.findings_shown, len(ratios.by_level))
        scores["orderings_clear"] = Estimate(sum(finding.is_clear(ratios.by_level) for finding in FINDINGS))
        for finding in FINDINGS:
            for rival, margin in zip(finding.rivals, finding.estimates(ratios.by_level), strict=True):
                scores[f"margin.{finding.tag}.{rival}"] = margin

    for row, tag in enumerate(CLASSES):
        for column, variant in enumerate(VARIANTS):
            mean = pooled_mean(ratios.totals[:, row, column], ratios.counts[:, row, column])
            scores[f"{prefix}_ratio.{tag}.{variant}"] = mean
    return scores
