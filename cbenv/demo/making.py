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
from ..scoring.report.page import render
from ..task.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER
from ..watching.together import side_by_side

PAIRS = 80
TIME_LIMIT_S = 6
SCORED = {
    "ppo": "trained on reward",
    "sprt": "Jagatap et al. 2021",
    "strnn": "Sawant et al. 2022",
    "random": "looks anywhere",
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
OTHERS = (
    DemoVideo(
        "sprt",
        "The sequential test (Jagatap et al. 2021)",
        "It weighs noisy spike counts from before and after each blank. It moves on when the evidence says that "
        "nothing changed, and stays when it is sure that something did.",
        {"": (FLICKER, "test-6", {})},
    ),
    DemoVideo(
        "strnn",
        "The midbrain-inspired network (Sawant et al. 2022)",
        "A small recurrent network holds the image through the blank, and marks what differs. Gaze is drawn from "
        "that map and from what stands out, less the places that it has visited.",
        {"": (FLICKER, "test-6", {})},
    ),
    DemoVideo(
        "ppo",
        "A policy trained on reward",
        "It learned by reinforcement learning on other generated scenes, in minutes on one core. Each look shows it "
        "both images, through a small, noisy retina.",
        {"": (CHANGE_BLINDNESS, "test-1", {})},
    ),
    DemoVideo(
        "relevance",
        "Goal relevance (Tanner 2018)",
        "In a platform game, it looks at what would most change the ways of reaching the goal. A built-in pilot works "
        "the buttons, and knows only of the enemies and blocks that gaze has revealed.",
        {"": (PLATFORMER, None, {"level": "practice", "max_episode_steps": 20})},
    ),
)


def make_demo(folder: Path, jobs: int, overwrite: bool) -> Results:
    """Write the demo's page in place of its benchmark's report. Videos from an earlier run are kept."""
    with process_pool(jobs) if jobs > 1 else nullcontext() as pool:
        results = bench(
            "flicker",
            list(SCORED),
            limit=PAIRS,
            runs=1,
            rules="landing",
            env_kwargs={"time_limit_ms": 1000 * TIME_LIMIT_S},
            out=folder,
            executor=pool,
            overwrite=overwrite,
        )
        with claimed_folder(folder):
            videos = [*reversed(OTHERS), OBSERVER]  # The longest come first, so that two cores end together.
            wanted = [video for video in videos if overwrite or not video.path(folder).exists()]
            apply = pool.map if pool else map
            recorded = apply(DemoVideo.record, wanted, [folder] * len(wanted))
            list(tqdm(recorded, "Recording", len(wanted), unit=" videos"))
            write_text(folder / REPORT, _page(results, folder))
    return results


def by_chance(results: Results) -> dict[str, Estimate]:
    """For each agent, the share of the changes that random gaze finds with its eye."""
    shares: dict[str, Estimate] = {}
    for group in results.groups:
        shares |= dict.fromkeys(group.agents, results.baselines[group.baseline]["hit_rate"])
    return shares


def _page(results: Results, folder: Path) -> str:
    metric = results.metrics["hit_rate"]
    found = {name: scores["hit_rate"] for name, scores in results.agents.items()}
    chance = by_chance(results)
    order = sorted(found, key=lambda name: -(found[name].value or 0))
    rows = []
    gaps = {}
    for name in order:
        score = found[name]
        baseline = cell(chance[name], metric)
        rows.append((name, SCORED[name], score.value, cell(score, metric), baseline))
        if name != "random":  # Agents with unequal eyes cannot be ranked, so each is set against its own baseline.
            gaps[name] = cell(difference(score, chance[name]), metric, is_difference=True)

    return render(
        Path(__file__).with_name("page.html"),
        puzzles={disruptor: _puzzle(name) for disruptor, name in PUZZLES.items()},
        observer=(OBSERVER, _embedded(OBSERVER.path(folder))[0]),
        videos=[(video, *_embedded(video.path(folder))) for video in OTHERS],
        leaderboard=plot_url(skill_against_likeness(shipped_card())),
        rows=rows,
        gaps=gaps,
        pairs=PAIRS,
        time_limit_s=TIME_LIMIT_S,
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
