"""A person's trial as an episode, on their own clock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import gymnasium as gym
import numpy as np

from ..core.scanpath import with_times
from ..playing.episode import Episode
from ..playing.playback import Playback
from ..rendering.frame import Frame
from ..rendering.tracks import FPS
from ..task.gaze_env import gaze_env
from ..vision.images import Placement
from .dataset import Stimulus, Trial


@dataclass
class TrialPlayback(Playback):
    """A person takes no steps, so their frames follow the times of their fixations."""

    verdict: str

    def frames(self) -> Iterator[Frame]:
        task = self.task_at_start()
        targets = task.frame().targets
        path = with_times(self.scanpath)
        end_ms = path.start_ms[-1] + path.duration_ms[-1]
        for time_ms in np.arange(0, end_ms, 1000 / self.fps):
            count = int(path.start_ms.searchsorted(time_ms, "right"))
            screen = task._screen_at(time_ms)
            clock = f"{time_ms / 1000:.1f} s"
            yield Frame(screen, path.part(0, count), targets, [], clock, "")
        yield Frame(task._still(), path, targets, [], f"{end_ms / 1000:.1f} s", self.verdict)


def persons_episode(env: gym.Env, stimulus: Stimulus, trial: Trial) -> Episode:
    """Make an episode of a trial, where `env` shows just its stimulus.

    A search ends on the target, as an agent's does. A flicker trial is a success if it ends on the change.
    """
    task = gaze_env(env)
    scene = env.reset(seed=0)[1]["scene"]
    path = trial.scanpath
    if not stimulus.changed:
        path = path.part(0, len(trial.until(stimulus.target)))
    placement = Placement.of(stimulus.size, task.display.size)
    path = replace(path, xy=placement.to_display(path.xy))

    outlines = list(task.frame().targets)
    end = path.xy[-1].tolist()
    is_success = any(cv2.pointPolygonTest(np.float32(outline), end, False) >= 0 for outline in outlines)
    outcome = "viewed"
    verdict = ""
    if outlines:
        outcome = "found" if is_success else "miss"
        verdict = "Found" if is_success else "Missed"

    info = {"scene": scene, "subject": trial.subject, "outcome": outcome, "is_success": is_success}
    episode = Episode(outcome, np.nan, path, len(path) - 1, dict(task.conditions), info)
    episode._keep(TrialPlayback(env, 0, None, None, scene, path, FPS, verdict))
    return episode
