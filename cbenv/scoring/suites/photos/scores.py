"""Scoring maps and scanpaths against people's, image by image.

To add a column, give it a `Metric` in `METRICS`, and compute it under the same key in one of the three
`_against_` functions that follow. Every row of the table then gets it, with its interval.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, groupby, product
from operator import itemgetter
from pathlib import Path

import cv2
import numpy as np
from tqdm import tqdm

from ....core import Array, InputError, Scanpath, Size
from ....core.job_cache import once_per_job
from ....human.dataset import Stimulus
from ....vision.images import read_image, scale_to_fit
from ....vision.saliency import saliency_model
from ... import metrics
from ...bootstrap import Column, Estimate, correlation, pooled_mean, scene_means, split_half_ceiling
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
"""The spread of fixations in free viewing, on the training split, as shares of the width and the height."""

Row = dict[str, float]
"""The value of each metric on one image."""

_MULTIMATCH_PARTS = [f"multimatch.{name}" for name in metrics.MultiMatch._fields]
_MAP_SIDE = 200
_UNIFORM_SHARE = 0.1
"""Mixed into a density before its log is taken, or one empty pixel would decide the score."""
_MOST_PAIRS = 400
_MOST_FIXATIONS = 200
_LARGEST_SIDE = 1024
"""A larger photo is scaled down for a saliency model."""
_MOST_TINT = 16
"""Compression may set the channels of a grey map this far apart."""

_model = once_per_job(saliency_model)


def _against_fixations(values: Array, points: Array) -> Row:
    """Score a map against people's fixations, given in its pixels."""
    baseline = density(center_bias(values.shape[::-1]), _UNIFORM_SHARE)
    return {
        "nss": metrics.nss(values, points),
        "auc": metrics.auc(values, points),
        "ig": metrics.information_gain(density(values, _UNIFORM_SHARE), points, baseline),
    }


def _against_map(values: Array, human: Array) -> Row:
    """Score a map against the map of people's blurred fixations."""
    if not human.any():
        return {}
    return {
        "cc": metrics.cc(values, human),
        "sim": metrics.sim(values, human),
        "kl": metrics.kl(density(values, _UNIFORM_SHARE), human),
    }


def _against_scanpaths(ones: Sequence[Scanpath], others: Sequence[Scanpath], size: Size) -> Row:
    """Score scanpaths against people's. They are in the image's pixels, and begin with the imposed fixation.

    MultiMatch is averaged over a seeded sample of the pairs. With no scanpath long enough, there is no value.
    """
    pairs = list(product(_comparable(ones), _comparable(others)))
    if not pairs:
        return {}
    rng = np.random.default_rng(0)
    sample = rng.choice(len(pairs), min(len(pairs), _MOST_PAIRS), replace=False)
    similarities = []
    for index in sample:
        one, other = pairs[index]
        similarities.append(metrics.multimatch(one, other, size))
    means = np.mean(similarities, axis=0)
    return dict(zip(_MULTIMATCH_PARTS, means, strict=True), multimatch=float(np.nanmean(means)))


@dataclass(frozen=True, eq=False)
class Viewed:
    """How people looked at one stimulus."""

    size: Size
    blur_px: float
    subjects: Sequence[str]
    scanpaths: Sequence[Scanpath]

    @cached_property
    def grid(self) -> Size:
        """The size at which maps are scored, which is still fine beside the blur."""
        scale = min(1, _MAP_SIDE / max(self.size))
        columns, rows = (max(1, round(scale * side)) for side in self.size)
        return columns, rows

    def points(self, scanpaths: Iterable[Scanpath]) -> Array:
        """Return the fixations on the grid, less each scanpath's imposed first one."""
        xy = np.vstack([path.xy[1:] for path in scanpaths])
        return xy * self.grid / self.size

    def blurred(self, scanpaths: Iterable[Scanpath]) -> Array:
        """Return the map of those fixations."""
        sigma = self.blur_px * self.grid[0] / self.size[0]
        return metrics.fixation_map(self.points(scanpaths), self.grid, sigma)

    def by_subject(self) -> list[list[Scanpath]]:
        grouped = defaultdict(list)
        for subject, path in zip(self.subjects, self.scanpaths, strict=True):
            grouped[subject].append(path)
        return list(grouped.values())

    def halves(self) -> list[list[Scanpath]]:
        """Split the scanpaths by every other viewer, so that nobody is on both sides."""
        viewers = self.by_subject()
        return [list(chain(*viewers[half::2])) for half in (0, 1)]


def center_bias(grid: tuple) -> Array:
    """Return a Gaussian about the center of a grid of (columns, rows)."""
    profiles = []
    for cells, sigma in zip(grid, CENTER_BIAS_SIGMAS, strict=True):
        offsets = (np.arange(cells) + 0.5) / cells - 0.5
        profiles.append(np.exp(-(offsets**2) / (2 * sigma**2)))
    across, down = profiles
    return np.outer(down, across)


def agent_scores(trials: Trials, stimuli: Sequence[Viewed]) -> Scores:
    """Score one agent. Its runs on an image are pooled."""
    by_image = groupby(trials, itemgetter(0))
    work = ((stimuli[index], list(runs)) for index, runs in by_image)
    return _summary(list(spread(_agent_row, work)))


def human_scores(stimuli: Sequence[Viewed]) -> Scores:
    """Score people against each other."""
    return _summary(list(spread(_human_row, zip(stimuli))))


def reference_scores(
    stimuli: Sequence[Viewed],
    map_makers: Sequence[Callable],
    progress: bool,
) -> dict[str, Scores]:
    """Score the maps that need no agent: uniform, the center bias, and those of each stimulus's maker."""
    work = list(zip(stimuli, map_makers, strict=True))
    return baseline_scores(_reference_rows, work, _summary, "references", progress)


def baseline_scores(
    function: Callable,
    work: list[tuple],
    summarize: Callable[[list], Scores],
    title: str,
    progress: bool,
) -> dict[str, Scores]:
    """Call a function on the workers for each image, and summarize what it gives under each baseline's name."""
    each = spread(function, work)
    images = list(tqdm(each, title, len(work), leave=False, delay=2, disable=not progress))
    scores = {}
    for name in images[0]:
        scores[name] = summarize([image[name] for image in images])
    return scores


def mean_over_scenes(values: Sequence[float]) -> Estimate:
    """Estimate the mean of one value a scene. Scenes with a NaN are left out."""
    return pooled_mean(np.array(values, float), np.isfinite(values))


def correlation_over_scenes(agent: Column, people: Column) -> Estimate:
    """Estimate Pearson's r between an agent's and people's mean of some measure on each scene."""
    return correlation(scene_means(agent).to_numpy(), scene_means(people).to_numpy())


def ceiling_over_scenes(people: Column, half: Column) -> Estimate:
    """Estimate the ceiling of that r. `half` is 0 or 1, for the half of the people that each trial belongs to."""
    means = [scene_means(people.where(half == side)).to_numpy() for side in (0, 1)]
    return split_half_ceiling(*means)


def _agent_row(viewed: Viewed, runs: Sequence[tuple[int, Played]]) -> Row:
    """An agent's map is the mean of its priority maps, or else its blurred fixations."""
    paths = [played.scanpath for _, played in runs]
    maps = [played.priority for _, played in runs if played.priority is not None]
    values = np.mean(maps, axis=0) if maps else viewed.blurred(paths)
    row = _map_row(values, viewed)
    row |= _against_scanpaths(paths, viewed.scanpaths, viewed.size)
    return row | _left_out(paths, viewed)


def _human_row(viewed: Viewed) -> Row:
    """Predict each viewer's fixations from the others', and compare one half of the viewers with the other."""
    row = _left_out(viewed.scanpaths, viewed)
    viewers = viewed.by_subject()
    if len(viewers) < 2:
        return row

    # Each viewer is weighted by their fixations, as in an agent's score.
    everyone = viewed.blurred(viewed.scanpaths)
    total = len(viewed.points(viewed.scanpaths)) - row["fixations_off_image"]
    for paths in viewers:
        points, _ = metrics.on_image(viewed.points(paths), viewed.grid)
        if len(points):
            others = np.maximum(everyone - viewed.blurred(paths), 0)
            for name, value in _against_fixations(others, points).items():
                row[name] = row.get(name, 0) + value * len(points) / total

    first, second = viewed.halves()
    row |= _against_map(viewed.blurred(first), viewed.blurred(second))
    return row | _against_scanpaths(first, second, viewed.size)


def _reference_rows(viewed: Viewed, make_maps: Callable) -> dict[str, Row]:
    maps = {
        "uniform": np.ones((1, 1)),
        "center bias": center_bias(viewed.grid),
        **make_maps(viewed.blur_px),
    }
    return {name: _map_row(maps[name], viewed) for name in maps}


def _map_row(values: Array, viewed: Viewed) -> Row:
    """Score a map of any size against all the people."""
    method = cv2.INTER_AREA if values.shape[1] > viewed.grid[0] else cv2.INTER_LINEAR
    resized = cv2.resize(values.astype(float), viewed.grid, interpolation=method)
    if not np.ptp(values):  # Interpolation rounds, and would make a pattern of that.
        resized[:] = 1
    row = _against_fixations(resized, viewed.points(viewed.scanpaths))
    return row | _against_map(resized, viewed.blurred(viewed.scanpaths))


def _comparable(scanpaths: Iterable[Scanpath]) -> Iterator[Array]:
    """Yield the scanpaths that MultiMatch can take, each without its imposed first fixation."""
    for path in scanpaths:
        if len(path) > SHORTEST_SCANPATH:
            yield path[1 : _MOST_FIXATIONS + 1]


def _left_out(scanpaths: Sequence[Scanpath], viewed: Viewed) -> Row:
    """Count what the metrics could not use."""
    _, off_image = metrics.on_image(viewed.points(scanpaths), viewed.grid)
    return {
        "fixations_off_image": off_image,
        "scanpaths_too_short": sum(len(path) <= SHORTEST_SCANPATH for path in scanpaths),
    }


def _summary(rows: Sequence[Row]) -> Scores:
    """Average each metric over the images, and add up any counts of what was left out."""
    scores = {}
    for name in [*METRICS, *_MULTIMATCH_PARTS]:
        scores[name] = mean_over_scenes([row.get(name, np.nan) for row in rows])
    for name in ("fixations_off_image", "scanpaths_too_short"):
        if name in rows[0]:
            scores[name] = Estimate(sum(row[name] for row in rows))
    return scores


def map_makers(photos: Sequence[Stimulus], saliency: Sequence[str]) -> list[Callable]:
    """Return, for each photo, a function from a blur in pixels to its maps by name. It may run in another process.

    The maps are of the whole photo, with no retina: those of saliency models, and those that come with the data set.
    """
    models = {"Itti-Koch": "itti_koch"}
    for name in saliency:
        models[f"{name} map"] = _model(name).name

    names = dict.fromkeys(name for photo in photos for name in photo.maps)
    stored = [name for name in names if _is_stored(photos, name)]
    makers: list[Callable] = []
    for photo in photos:
        files = {name: photo.maps[name] for name in stored}
        makers.append(partial(_whole_photo_maps, photo.image, models, files))
    return makers


def _is_stored(photos: Sequence[Stimulus], name: str) -> bool:
    """Tell whether a published model has its files. Scored on only some photos, it would not be comparable."""
    lacking = [photo.name for photo in photos if not Path(photo.maps.get(name, "")).is_file()]
    if 0 < len(lacking) < len(photos):
        raise InputError(
            f"{len(lacking)} of the {len(photos)} images have no map of {name}, such as {lacking[0]!r}; "
            "add those, or remove all of its maps"
        )
    return not lacking


def _whole_photo_maps(
    image: Path,
    models: dict[str, str],
    files: dict[str, Path],
    blur_px: float,
) -> dict[str, Array]:
    photo = read_image(image)
    height, width, _ = photo.shape
    if max(width, height) > _LARGEST_SIDE:
        photo = scale_to_fit(photo, (_LARGEST_SIDE, _LARGEST_SIDE))

    maps = {}
    for title, name in models.items():
        model = _model(name)
        values = model(photo)
        # A map that is not already a density of fixations is blurred as people's fixations are.
        if not getattr(model.model, "is_density", False):
            values = cv2.GaussianBlur(values, (0, 0), blur_px * values.shape[1] / width)
        maps[title] = values

    for title, path in files.items():
        values = read_image(path)
        if np.ptp(values, axis=2).max() > _MOST_TINT:
            raise InputError(f"{path}: is in color, which gives no order of low and high; save the map in grey levels")
        maps[title] = values[..., 0]
    return maps
