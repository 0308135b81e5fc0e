"""The episodes that the demo films."""

from pathlib import Path
from typing import Any, NamedTuple

from ..playing import episode
from ..playing.agent_loading import load_agent
from ..task.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER


class Film(NamedTuple):
    agent: str
    title: str
    text: str
    task: str
    env_kwargs: dict[str, Any]
    scene: int | None

    def path(self, folder: Path) -> Path:
        return folder / f"{self.agent}.mp4"

    def record(self, folder: Path) -> None:
        agent = load_agent(self.agent)
        with episode.env_for(agent, self.task, self.env_kwargs) as env:
            episode.run(agent, env, 0, options={"scene": self.scene}, video=self.path(folder), overwrite=True)


# Short episodes, since drawing takes longer than playing. The longest is first, so that two cores end together.
_PAIR = {"split": "test"}, 6
FILMS = (
    Film(
        "relevance",
        "Goal relevance (Tanner 2018)",
        "In a platform game, it looks at what would most change the ways of reaching the goal. A built-in pilot works "
        "the buttons, and knows only of the enemies and blocks that gaze has revealed.",
        PLATFORMER,
        {"level": "practice", "max_episode_steps": 32},
        None,
    ),
    Film(
        "sprt",
        "The sequential test (Jagatap et al. 2021)",
        "It weighs noisy spike counts from before and after each blank. It moves on when the evidence says that "
        "nothing changed, and stays when it is sure that something did.",
        FLICKER,
        *_PAIR,
    ),
    Film(
        "strnn",
        "The midbrain-inspired network (Sawant et al. 2022)",
        "A small recurrent network holds the image through the blank, and marks what differs. Gaze is drawn from "
        "that map and from what stands out, less the places that it has visited.",
        FLICKER,
        *_PAIR,
    ),
    Film(
        "ppo",
        "A policy trained on reward",
        "It learned by reinforcement learning on other generated scenes, in minutes on one core. Each look shows it "
        "both images, through a small, noisy retina.",
        CHANGE_BLINDNESS,
        {"split": "test"},
        1,
    ),
)
