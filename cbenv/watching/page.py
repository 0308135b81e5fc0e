"""One page on which every trial of a benchmark can be watched."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..core.errors import InputError
from ..core.names import canonical
from ..core.scanpath import Scanpath, with_times
from ..files.atomic import write_text
from ..rendering.embedding import image_url
from ..scoring.engine import outputs
from ..scoring.engine.results import not_held_out, text_without_folders
from ..scoring.engine.suite import Backdrop, Played, Suite
from ..scoring.metrics import cc, fixation_map
from ..scoring.report.examples import outcome_text
from ..scoring.report.page import render
from ..vision.images import scale_to_fit, size_of
from .saved_trials import ByStimulus, read_trials, reopened_suite

MARK = '<meta name="generator" content="cbenv watch">'
Runs = Mapping[str, Sequence[Played]]
"""By agent."""

_UNITS = 1000
"""Along an image's longer side, in which the page holds every position."""
_MAP_CELLS, _MAP_SIGMA_CELLS = 64, 1.75
_LARGEST_SIDE, _SMALLEST_SIDE, _STIMULI_AT_LARGEST = 800, 480, 300
_BY_GAZE = "1 - r between the maps of its fixations and of people's, without the first of each trial"
_BY_TIME = "its mean time over people's, or theirs over its, whichever is larger"


def write_page(results: Path, out: Path | None, data: Path | None, source: str | None, overwrite: bool) -> Path:
    folder = results.parent if results.name == outputs.RESULTS else results
    saved, out = outputs.read_results(folder / outputs.RESULTS), out or folder / outputs.WATCH
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the page is HTML; end its name with .html")
    if out.is_dir() or (out.exists() and not overwrite and not _is_ours(out)):
        raise InputError(f"{out}: already exists; give another file as --out, or pass --overwrite")
    moving = InputError(f"{folder}: a game's scene moves, so no picture holds its scanpath; use cbenv run --video")
    if "reward.center" in saved.get("metrics", ()):
        raise moving
    suite = reopened_suite(folder, saved, data, source)
    trials = read_trials(folder, suite._factors)
    places = {canonical(stage.name): index for index, stage in enumerate(suite.stages)}
    if not (shown := {name: own for name, own in trials.items() if name in places}):
        raise InputError(f"{next(iter(trials))!r} and the other stimuli were not found; give their folder as --data")
    agents = list(dict.fromkeys(agent for own in shown.values() for agent in own))
    summaries, stimuli, meaning = [], [], ""
    for name, backdrop, runs in _with_backdrops(suite, places, shown, moving):
        meaning = meaning or (_BY_GAZE if backdrop.people else _BY_TIME if backdrop.peoples_time_s else "")
        summaries.append({"name": name, "gaps": [_gap(backdrop, runs.get(agent, [])) for agent in agents]})
        stimuli.append(_stimulus(backdrop, [runs.get(agent, []) for agent in agents], len(shown)))
    left_out = [f"{len(trials) - len(shown)} of the {len(trials)} stimuli were not found."] * (len(shown) < len(trials))
    page = render(
        Path(__file__).with_name("page.html"),
        suite=text_without_folders(saved["suite"]),
        mark=MARK,
        cautions=not_held_out(saved.get("notes", [])),
        index={"agents": agents, "stimuli": summaries, "units": _UNITS, "gap": meaning},
        stimuli=stimuli,
        notes=[*left_out, *map(text_without_folders, suite.notes)],
    )
    write_text(out, page)
    return out


def _is_ours(page: Path) -> bool:
    with page.open("rb") as file:
        return MARK.encode() in file.read(2000)


def _with_backdrops(
    suite: Suite, places: Mapping[str, int], trials: ByStimulus, moving: InputError
) -> Iterator[tuple[str, Backdrop, Runs]]:
    for name, runs in tqdm(trials.items(), "Stimuli", unit=" stimuli", leave=False, disable=None):
        first = next(iter(runs.values()))[0].measures
        if (backdrop := suite.backdrop(places[name], first)) is None:
            raise moving
        pictures = _by_picture(suite, places[name], backdrop, runs) if backdrop.follows_seed else [(backdrop, runs)]
        for number, (picture, own) in enumerate(pictures, 1):
            parts = name, f"picture {number}" if len(pictures) > 1 else "", first["condition"]
            yield ", ".join(filter(None, parts)), picture, own


def _by_picture(suite: Suite, index: int, first: Backdrop, runs: Runs) -> list[tuple[Backdrop, Runs]]:
    """Runs share an entry unless their seeds show them different things."""
    seeds = {run.measures["seed"]: run.measures for own in runs.values() for run in own}
    found: dict[bytes, tuple[Backdrop, set[int]]] = {}
    for seed, measures in seeds.items():
        backdrop = suite.backdrop(index, measures) if found else first
        assert backdrop
        found.setdefault(backdrop.image.tobytes(), (backdrop, set()))[1].add(seed)
    return [
        (backdrop, {agent: [run for run in own if run.measures["seed"] in alike] for agent, own in runs.items()})
        for backdrop, alike in found.values()
    ]


def _gap(backdrop: Backdrop, runs: Sequence[Played]) -> float | None:
    """How far an agent is from people on one stimulus."""
    if runs and backdrop.people:
        groups = list(map(backdrop.placed, runs)), [path for _, path in backdrop.people]
        return round(1 - cc(*(_fixation_map(paths, backdrop) for paths in groups)), 3)
    if runs and backdrop.peoples_time_s and all(run.measures.get("rt_s") for run in runs):
        ratio = np.mean([run.measures["rt_s"] for run in runs]) / backdrop.peoples_time_s
        return round(math.exp(abs(math.log(ratio))), 3)
    return None


def _fixation_map(paths: Sequence[Scanpath], backdrop: Backdrop) -> np.ndarray:
    size = np.array(size_of(backdrop.image))
    columns, rows = grid = np.maximum(size * _MAP_CELLS // size.max(), 1)
    xy = np.concatenate([path.xy[1:] for path in paths]) / size * grid
    xy = xy[((xy >= 0) & (xy < grid)).all(axis=1)]
    return fixation_map(xy, (columns, rows), _MAP_SIGMA_CELLS) if len(xy) else np.zeros((rows, columns))


def _stimulus(backdrop: Backdrop, agents: Sequence[Sequence[Played]], count: int) -> dict[str, Any]:
    """With many stimuli the images are smaller, so that the page stays quick to open."""
    longer = max(size_of(backdrop.image))
    side = min(longer, max(round(_LARGEST_SIDE * min(_STIMULI_AT_LARGEST / count, 1) ** 0.5), _SMALLEST_SIDE))

    def trial(label: str, path: Scanpath) -> dict[str, Any]:
        path = with_times(path)
        rows = np.column_stack([path.xy * _UNITS / longer, path.start_ms, path.duration_ms])
        return {"label": label, "fixations": np.rint(rows).astype(int).ravel().tolist()}

    def label(number: int, run: Played) -> str:
        return ": ".join(filter(None, [f"run {number}", outcome_text(run.measures)]))

    return {
        "image": image_url(scale_to_fit(backdrop.image, (side, side)), quality=75),
        "targets": [
            np.rint(np.multiply(outline, _UNITS / longer)).astype(int).tolist() for outline in backdrop.targets
        ],
        "agents": [[trial(label(n, run), backdrop.placed(run)) for n, run in enumerate(runs, 1)] for runs in agents],
        "people": [trial(f"person {name}", path) for name, path in backdrop.people],
        "peoples_time_s": backdrop.peoples_time_s,
    }
