"""Scoring and recording the demo's agents, and writing its page."""

from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any

import cv2
import jinja2
from tqdm import tqdm

from ..core.display import Display
from ..core.errors import InputError
from ..core.version import __version__
from ..files.atomic import write_text
from ..files.claims import claimed_folder
from ..rendering.embedding import data_url, image_url
from ..scenes.generated import GeneratedScenes
from ..scorecard.card import shipped_card
from ..scorecard.figures import skill_against_likeness
from ..scoring.benchmark import bench
from ..scoring.bootstrap import Estimate, difference
from ..scoring.engine.outputs import REPORT
from ..scoring.engine.results import Results
from ..scoring.engine.table import cell
from ..scoring.engine.workers import process_pool
from ..scoring.report.figures import plot_url
from .videos import OBSERVER, OTHERS, PUZZLES, DemoVideo

PAIRS, TIME_LIMIT_S = 80, 6
SCORED = {
    "ppo": "trained on reward",
    "sprt": "Jagatap et al. 2021",
    "strnn": "Sawant et al. 2022",
    "random": "looks anywhere",
}


def make_demo(folder: Path, jobs: int, overwrite: bool) -> Results:
    """The page takes the place of the benchmark's own report. Trials and videos from an earlier run are kept."""
    with claimed_folder(folder), process_pool(jobs) if jobs > 1 else nullcontext() as pool:
        rules: dict[str, Any] = {"rules": "landing", "env_kwargs": {"time_limit_ms": 1000 * TIME_LIMIT_S}}
        results = bench(
            "flicker", list(SCORED), limit=PAIRS, runs=1, out=folder, executor=pool, overwrite=overwrite, **rules
        )
        # The longest come first, so that two cores end together.
        wanted = [own for own in (*OTHERS[::-1], OBSERVER) if overwrite or not own.path(folder).exists()]
        recorded = (pool.map if pool else map)(DemoVideo.record, wanted, [folder] * len(wanted))
        list(tqdm(recorded, "Recording", len(wanted), unit=" videos"))
        write_text(folder / REPORT, _page(results, folder))
    return results


def by_chance(results: Results) -> dict[str, Estimate]:
    """For each agent, the share of the changes that random gaze finds with its eye."""
    return {name: results.baselines[group.baseline]["hit_rate"] for group in results.groups for name in group.agents}


def _page(results: Results, folder: Path) -> str:
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    found = {name: scores["hit_rate"] for name, scores in results.agents.items()}
    order = sorted(found, key=lambda name: -(found[name].value or 0))
    metric = results.metrics["hit_rate"]
    chance = {name: cell(estimate, metric) for name, estimate in by_chance(results).items()}
    rows = [(name, SCORED[name], found[name].value, cell(found[name], metric), chance[name]) for name in order]
    gaps = [
        (one, other, cell(difference(found[one], found[other]), results.metrics["hit_rate"], is_difference=True))
        for one, other in pairwise(order)
    ]
    return jinja2.Template(source, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined).render(
        puzzles={disruptor: _puzzle(name) for disruptor, name in PUZZLES.items()},
        observer=(OBSERVER, _embedded(OBSERVER.path(folder))[0]),
        videos=[(own, *_embedded(own.path(folder))) for own in OTHERS],
        leaderboard=plot_url(skill_against_likeness(shipped_card())),
        rows=rows,
        gaps=gaps,
        pairs=PAIRS,
        time_limit_s=TIME_LIMIT_S,
        version=__version__,
    )


def _puzzle(name: str) -> dict[str, Any]:
    """The two images, and the box within which a click finds the change, as shares of the image."""
    pair, margin = GeneratedScenes(split="test").pair(int(name.partition("-")[2])), Display.pixels_per_degree
    (left, top, part), (width, height) = pair.change, Display.size
    corners = left - margin, top - margin, left + part.shape[1] + margin, top + part.shape[0] + margin
    box = [place / side for place, side in zip(corners, (width, height) * 2, strict=True)]
    return {"a": image_url(pair.a), "b": image_url(pair.b), "box": box}


def _embedded(video: Path) -> tuple[str, str]:
    """A video, and its last frame for a poster."""
    capture, last = cv2.VideoCapture(str(video.absolute())), None
    while (frame := capture.read()[1]) is not None:
        last = frame
    if last is None:
        raise InputError(f"{video}: is damaged; delete it, or pass --overwrite")
    return data_url("video/mp4", video.read_bytes()), image_url(last[..., ::-1])
