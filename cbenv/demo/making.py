"""Scoring and recording the demo's agents, and writing its page."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from tqdm import tqdm

from ..core import Display, InputError
from ..files.atomic import write_text
from ..files.claims import claimed_folder
from ..rendering.embedding import data_url, figure_url, image_url
from ..scenes.generated import GeneratedScenes
from ..scorecard.card import shipped_card
from ..scorecard.page import skill_and_likeness
from ..scoring.benchmark import bench
from ..scoring.engine.outputs import REPORT
from ..scoring.engine.results import Results
from ..scoring.engine.table import Cell, cell
from ..scoring.engine.workers import process_pool
from ..scoring.report.page import render
from ..task.registry import FLICKER, PLATFORMER, tier_id
from ..watching.together import side_by_side

PAIRS = 40
TASK = tier_id(FLICKER, "medium")
SCORED = {
    "sprt": "Jagatap et al. 2021",
    "strnn": "Sawant et al. 2022",
}
_BASELINES = {
    "oracle": "is told where to look",
    "raster": "scans the screen blindly",
}
PUZZLES = {"none": "test-1003", "blank": "test-1006"}
"""For each disruptor, a pair that no other video or trial gives away."""

Showing = tuple[str, str | None, dict[str, Any]]
"""A task, a scene and the task's arguments."""


class DemoVideo(NamedTuple):
    agent: str
    title: str
    text: str
    showings: dict[str, Showing]
    """Several go side by side, under these titles."""

    def path(self, folder: Path) -> Path:
        return folder / f"{self.agent}.mp4"

    def record(self, folder: Path) -> None:
        episodes = {}
        for title, (task, scene, settings) in self.showings.items():
            played = side_by_side([self.agent], task, scene=scene, env_kwargs=settings)
            episodes[title] = played.episodes[self.agent]
        shown = side_by_side(episodes) if len(episodes) > 1 else episodes[""]
        shown.video(self.path(folder), overwrite=True)


OBSERVER = DemoVideo(
    "observer",
    "A model with people's limits",
    "It has a person's eye, attends to one thing at a time, and remembers three or four. With no blank, the change "
    "draws its gaze at once. With the blank it has to check place after place, as you did.",
    {
        title: (FLICKER, PUZZLES[disruptor], {"disruptor": disruptor, "report": "button"})
        for title, disruptor in (("With no blank", "none"), ("With the blank", "blank"))
    },
)
# Short episodes, since drawing takes longer than playing.
SEARCHERS = (
    DemoVideo(
        "sprt",
        "The sequential test (Jagatap et al. 2021)",
        "It weighs noisy spike counts from before and after each blank. Evidence adds up from look to look, and "
        "it goes where a change is likeliest.",
        {"": (tier_id(FLICKER, "hard"), "test-7", {})},
    ),
    DemoVideo(
        "strnn",
        "The midbrain-inspired network (Sawant et al. 2022)",
        "A small recurrent network holds the image through the blank, and marks what differs. Gaze is drawn from "
        "that map and from what stands out, less the places that it has visited.",
        {"": (tier_id(FLICKER, "hard"), "test-7", {})},
    ),
)
GAME = DemoVideo(
    "relevance",
    "Goal relevance (Tanner 2018)",
    "It looks at what would most change the ways of reaching the goal. It reads the game's state, and "
    "relevance_from_pixels has learned from it to do the same through the eye.",
    {"": (PLATFORMER, None, {"level": "practice", "max_episode_steps": 20})},
)


def make_demo(folder: Path, jobs: int, overwrite: bool) -> Results:
    """Write the demo's page in place of its benchmark's report. Videos from an earlier run are kept."""
    wanted = [video for video in (*SEARCHERS, OBSERVER, GAME) if overwrite or not video.path(folder).exists()]
    results = bench(TASK, list(SCORED), limit=PAIRS, out=folder, overwrite=overwrite)

    # Only now do other processes start, since they would each have compiled the same kernels.
    with claimed_folder(folder), process_pool(min(jobs, 2)) if jobs > 1 else nullcontext() as pool:
        apply = pool.map if pool else map
        recorded = apply(DemoVideo.record, wanted[::-1], [folder] * len(wanted))
        list(tqdm(recorded, "Recording", len(wanted), unit=" videos"))
        write_text(folder / REPORT, _page(results, folder))
    return results


def skills(results: Results) -> list[tuple[str, str, float, Cell]]:
    """List the agents by falling skill, each with what it is, and its skill as a number and as text."""
    scores = results.baselines | results.agents
    rows = []
    for name, about in (SCORED | _BASELINES).items():
        skill = scores[name]["skill"]
        rows.append((name, about, skill.value or 0, cell(skill, results.metrics["skill"])))
    return sorted(rows, key=lambda row: -row[2])


def _page(results: Results, folder: Path) -> str:
    return render(
        Path(__file__).with_name("page.html"),
        puzzles={disruptor: _puzzle(name) for disruptor, name in PUZZLES.items()},
        observer=(OBSERVER, _embedded(OBSERVER.path(folder))[0]),
        searchers=[(video, *_embedded(video.path(folder))) for video in SEARCHERS],
        game=(GAME, *_embedded(GAME.path(folder))),
        leaderboard=figure_url(skill_and_likeness(shipped_card())),
        rows=skills(results),
        pairs=PAIRS,
    )


def _puzzle(name: str) -> dict[str, Any]:
    """The two images, and the box within which a click finds the change, as shares of the image."""
    pair = GeneratedScenes(split="test").pair(int(name.removeprefix("test-")))
    left, top, part = pair.change
    rows, columns = part.shape
    margin = Display.pixels_per_degree
    corners = [
        left - margin,
        top - margin,
        left + columns + margin,
        top + rows + margin,
    ]
    box = np.divide(corners, Display.size * 2).tolist()
    return {
        "a": image_url(pair.a),
        "b": image_url(pair.b),
        "box": box,
    }


def _embedded(video: Path) -> tuple[str, str]:
    """The data URLs of a video, and of its last frame for a poster."""
    capture = cv2.VideoCapture(str(video.absolute()))
    last = None
    while capture.grab():
        _, last = capture.retrieve()
    if last is None:
        raise InputError(f"{video}: is damaged; delete it, or pass --overwrite")
    poster = cv2.cvtColor(last, cv2.COLOR_BGR2RGB)
    return data_url("video/mp4", video.read_bytes()), image_url(poster)
