"""Scoring and filming the demo's agents, and writing its page."""

import base64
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
from ..scenes.generated import GeneratedScenes
from ..scoring.benchmark import bench
from ..scoring.bootstrap import difference
from ..scoring.engine.outputs import REPORT
from ..scoring.engine.results import Results
from ..scoring.engine.table import cell
from ..scoring.engine.workers import process_pool
from ..scoring.report.figures import image_url
from .films import FILMS, Film

PAIRS, TIME_LIMIT_S = 80, 6
SCORED = {
    "ppo": "trained on reward",
    "sprt": "Jagatap et al. 2021",
    "strnn": "Sawant et al. 2022",
    "random": "looks anywhere",
}
_PUZZLE = 1003
"""A test pair that no film or trial gives away."""


def make_demo(folder: Path, jobs: int, overwrite: bool) -> Results:
    """The page takes the place of the benchmark's own report. Trials and films from an earlier run are kept."""
    with claimed_folder(folder), process_pool(jobs) if jobs > 1 else nullcontext() as pool:
        rules: dict[str, Any] = {"rules": "landing", "env_kwargs": {"time_limit_ms": 1000 * TIME_LIMIT_S}}
        results = bench(
            "flicker", list(SCORED), limit=PAIRS, runs=1, out=folder, executor=pool, overwrite=overwrite, **rules
        )
        wanted = [film for film in FILMS if overwrite or not film.path(folder).exists()]
        filmed = (pool.map if pool else map)(Film.record, wanted, [folder] * len(wanted))
        list(tqdm(filmed, "Filming", len(wanted), unit=" films"))
        write_text(folder / REPORT, _page(results, folder))
    return results


def _page(results: Results, folder: Path) -> str:
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    found = {name: scores["hit_rate"] for name, scores in results.agents.items()}
    order = sorted(found, key=lambda name: -(found[name].value or 0))
    rows = [(name, SCORED[name], found[name].value, cell(found[name], results.metrics["hit_rate"])) for name in order]
    gaps = [
        (one, other, cell(difference(found[one], found[other]), results.metrics["hit_rate"], is_difference=True))
        for one, other in pairwise(order)
    ]
    return jinja2.Template(source, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined).render(
        puzzle=_puzzle(),
        films=[(film, *_embedded(film.path(folder))) for film in (*FILMS[1:], FILMS[0])],
        rows=rows,
        gaps=gaps,
        pairs=PAIRS,
        time_limit_s=TIME_LIMIT_S,
        version=__version__,
    )


def _puzzle() -> dict[str, Any]:
    """The two images, and the box within which a click finds the change, as shares of the image."""
    pair, margin = GeneratedScenes(split="test").pair(_PUZZLE), Display.pixels_per_degree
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
    return f"data:video/mp4;base64,{base64.b64encode(video.read_bytes()).decode()}", image_url(last[..., ::-1])
