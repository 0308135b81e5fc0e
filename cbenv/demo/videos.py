"""The episodes that the demo records."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..task.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER
from ..watching.together import side_by_side

PUZZLES = {"none": "test-1003", "blank": "test-1006"}
"""For each disruptor, a pair that no other video or trial gives away."""

Showing = tuple[str, str | None, dict[str, Any]]
"""A task, a scene and the task's arguments."""


class DemoVideo(NamedTuple):
    agent: str
    title: str
    text: str
    showings: Mapping[str, Showing]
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
