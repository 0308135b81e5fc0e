"""Maps and scanpaths against people's, image by image."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import cv2
import numpy as np
from tqdm import tqdm

from ....core.arguments import Size
from ....core.scanpath import Scanpath
from ... import metrics
from ...bootstrap import Estimate, pooled_mean
from ...engine.suite import Metric, Played, Scores, Trials
from ...engine.workers import spread
from ...metrics.maps import density
from ...metrics.scanpaths import SHORTEST_SCANPATH

METRICS = {
    "nss": Metric("NSS", "{:.2f}", "The standardised map's mean at people's fixations."),
    "auc": Metric("AUC", "{:.3f}", "The chance that a fixated pixel outranks any pixel."),
    "cc": Metric("CC", "{:.2f}", "Correlation with people's blurred fixations."),
    "sim": Metric("SIM", "{:.2f}", "Overlap with the density of people's fixations."),
    "kl": Metric("KL", "{:.2f}", "Divergence from that density, in nats. Lower is better."),
    "ig": Metric("IG", "{:.2f}", "Information gain over the center bias, in bits a fixation."),
    "multimatch": Metric("MultiMatch", "{:.3f}", "The mean of the five scanpath similarities."),
}
NOTE = (
    "The imposed first fixation is left out. For people, NSS, AUC and IG are of the others predicting one viewer, and "
    "CC, SIM and KL are of half the viewers against the other half, which understates that ceiling."
)
CENTER_BIAS_SIGMAS = (0.22, 0.2)
"""As shares of the width and the height: the spread of fixations in free viewing, on the training split."""

MapMaker = Callable[[], np.ndarray]
"""It may be called in another process."""

_MAP_SIDE = 200
_UNIFORM_SHARE = 0.1
_MOST_PAIRS, _MOST_FIXATIONS = 400, 200


@dataclass(frozen=True, eq=False)
class Viewed:
    """One stimulus and how people looked at it."""

    size: Size
    blur_px: float
    subjects: Sequence[str]
    scanpaths: Sequence[Scanpath]

    @cached_property
    def grid(self) -> Size:
        """Maps are scored at a size that is still fine beside the blur."""
        scale = min(1, _MAP_SIDE / max(self.size))
        return max(1, round(scale * self.size[0])), max(1, round(scale * self.size[1]))

    def points(self, scanpaths: Iterable[Scanpath]) -> np.ndarray:
        return np.vstack([np.empty((0, 2)), *(path.xy[1:] for path in scanpaths)]) * self.grid / self.size

    def blurred(self, scanpaths: Iterable[Scanpath]) -> np.ndarray:
        return metrics.fixation_map(self.points(scanpaths), self.grid, self.blur_px * self.grid[0] / self.size[0])

    def by_subject(self) -> list[list[Scanpath]]:
        grouped: dict[str, list[Scanpath]] = {}
        for subject, path in zip(self.subjects, self.scanpaths, strict=True):
            grouped.setdefault(subject, []).append(path)
        return list(grouped.values())

    def halves(self) -> tuple[list[Scanpath], list[Scanpath]]:
        """Every other viewer, so that nobody is on both sides."""
        viewers = self.by_subject()
        first, second = ([path for paths in viewers[side::2] for path in paths] for side in (0, 1))
        return first, second


def center_bias(grid: Size) -> np.ndarray:
    across, down = (
        np.exp(-(((np.arange(cells) + 0.5) / cells - 0.5) ** 2) / (2 * sigma**2))
        for cells, sigma in zip(grid, CENTER_BIAS_SIGMAS, strict=True)
    )
    return np.outer(down, across)


def reference_scores(stimuli: Sequence[Viewed], progress: bool, **others: Sequence[MapMaker]) -> dict[str, Scores]:
    """Maps that need no agent: uniform, the center bias, and any others, with a maker for each stimulus."""
    work = [(viewed, {name: own[index] for name, own in others.items()}) for index, viewed in enumerate(stimuli)]
    rows = list(tqdm(spread(_reference_values, work), "references", len(work), False, delay=2, disable=not progress))
    return {name: _summary(row[name] for row in rows) for name in ("uniform", "center bias", *others)}


def agent_scores(trials: Trials, stimuli: Sequence[Viewed]) -> Scores:
    work = ((stimuli[index], [trial for _, trial in runs]) for index, runs in groupby(trials(), lambda own: own[0]))
    rows, counts = zip(*spread(_agent_values, work), strict=True)
    return _summary(rows) | _counts(np.sum(counts, axis=0))


def human_scores(stimuli: Sequence[Viewed]) -> Scores:
    counts = np.sum([_left_out(viewed.scanpaths, viewed) for viewed in stimuli], axis=0)
    return _summary(spread(_ceiling, zip(stimuli))) | _counts(counts)


def _reference_values(viewed: Viewed, makers: Mapping[str, MapMaker]) -> dict[str, dict[str, float]]:
    maps = {"uniform": np.ones((1, 1)), "center bias": center_bias(viewed.grid)}
    made = maps | {name: make() for name, make in makers.items()}
    return {name: _map_values(values, viewed) for name, values in made.items()}


def _agent_values(viewed: Viewed, played: Sequence[Played]) -> tuple[dict[str, float], tuple[int, int]]:
    paths, maps = [own.scanpath for own in played], [own.priority for own in played if own.priority is not None]
    row = _map_values(np.mean(maps, axis=0) if maps else viewed.blurred(paths), viewed)
    return row | _multimatch(paths, viewed.scanpaths, viewed.size), _left_out(paths, viewed)


def _ceiling(viewed: Viewed) -> dict[str, float]:
    if len(set(viewed.subjects)) < 2:
        return {}
    everyone, (first, second) = viewed.blurred(viewed.scanpaths), viewed.halves()
    each = [
        (len(metrics.on_image(points, viewed.grid)[0]), _point_values((everyone - viewed.blurred(own)).clip(0), points))
        for own in viewed.by_subject()
        for points in [viewed.points(own)]
    ]
    # Weighted by fixations, as an agent's score is.
    total = sum(count for count, _ in each)
    row = {name: sum(count * values[name] for count, values in each if count) / total for name in each[0][1] if total}
    return (
        row | _density_values(viewed.blurred(first), viewed.blurred(second)) | _multimatch(first, second, viewed.size)
    )


def _map_values(values: np.ndarray, viewed: Viewed) -> dict[str, float]:
    shrinks = values.shape[1] > viewed.grid[0]
    resized = cv2.resize(
        np.asarray(values, float), viewed.grid, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR
    )
    if np.ptp(values) == 0:  # Interpolation rounds, and would make a pattern of that.
        resized[:] = 1
    return _point_values(resized, viewed.points(viewed.scanpaths)) | _density_values(
        resized, viewed.blurred(viewed.scanpaths)
    )


def _point_values(values: np.ndarray, points: np.ndarray) -> dict[str, float]:
    baseline = _softened(center_bias((values.shape[1], values.shape[0])))
    gain = metrics.information_gain(_softened(values), points, baseline)
    return {"nss": metrics.nss(values, points), "auc": metrics.auc(values, points), "ig": gain}


def _density_values(values: np.ndarray, human: np.ndarray) -> dict[str, float]:
    if not human.any():
        return {}
    return {
        "cc": metrics.cc(values, human),
        "sim": metrics.sim(values, human),
        "kl": metrics.kl(_softened(values), human),
    }


def _softened(values: np.ndarray) -> np.ndarray:
    """Mixed with some uniform density, or a log would let one empty pixel decide the score."""
    return (1 - _UNIFORM_SHARE) * density(values) + _UNIFORM_SHARE / values.size


def _multimatch(one_side: Sequence[Scanpath], other_side: Sequence[Scanpath], size: Size) -> dict[str, float]:
    ones, others = (list(_comparable(side)) for side in (one_side, other_side))
    count = len(ones) * len(others)
    if not count:
        return {}
    pairs = (
        divmod(pair, len(others))
        for pair in np.random.default_rng(0).choice(count, min(count, _MOST_PAIRS), replace=False)
    )
    means = np.mean([metrics.multimatch(ones[i], others[j], size) for i, j in pairs], axis=0)
    named = {f"multimatch.{name}": mean for name, mean in zip(metrics.MultiMatch._fields, means, strict=True)}
    return {"multimatch": float(np.nanmean(means))} | named


def _comparable(scanpaths: Iterable[Scanpath]) -> Iterator[np.ndarray]:
    return (path[1 : _MOST_FIXATIONS + 1] for path in scanpaths if len(path) > SHORTEST_SCANPATH)


def _left_out(scanpaths: Sequence[Scanpath], viewed: Viewed) -> tuple[int, int]:
    short = sum(len(path) <= SHORTEST_SCANPATH for path in scanpaths)
    return metrics.on_image(viewed.points(scanpaths), viewed.grid)[1], short


def _counts(counts: np.ndarray) -> Scores:
    return {"fixations_off_image": Estimate(int(counts[0])), "scanpaths_too_short": Estimate(int(counts[1]))}


def _summary(images: Iterable[dict[str, float]]) -> Scores:
    rows = list(images)
    names = [*METRICS, *(f"multimatch.{name}" for name in metrics.MultiMatch._fields)]
    return {name: mean_over_scenes([row.get(name, np.nan) for row in rows]) for name in names}


def mean_over_scenes(values: Sequence[float]) -> Estimate:
    """Scenes with no value are left out."""
    return pooled_mean(np.array(values, float), np.isfinite(values).astype(float))
