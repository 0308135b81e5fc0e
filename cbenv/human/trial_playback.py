"""A person's trial as an episode, on their own clock."""

import math
from dataclasses import replace

import cv2
import gymnasium as gym
import numpy as np

from ..core.scanpath import Scanpath, with_times
from ..playing.episode import Episode
from ..playing.playback import Playback
from ..rendering.frame import Frame
from ..rendering.tracks import FPS, LAST_FRAME_MS, Track
from ..task.gaze_env import gaze_env
from ..vision.images import Placement
from .dataset import Stimulus, Trial

_VERDICTS = {"found": "Found", "miss": "Missed", "viewed": ""}


class TrialPlayback(Playback):
    def track(self, episode: Episode, title: str) -> Track:
        task, track, path = self._first_moment(episode), Track(FPS), with_times(episode.scanpath)
        targets, end_ms = task.frame().targets, path.start_ms[-1] + path.duration_ms[-1]
        for number in range(math.ceil((end_ms + LAST_FRAME_MS) / 1000 * FPS)):
            is_over = (time_ms := 1000 * number / FPS) >= end_ms
            so_far = path.part(0, max(int(np.searchsorted(path.start_ms, time_ms, "right")), 1))
            screen, verdict = (task._still(), _VERDICTS[episode.outcome]) if is_over else (task._screen_at(time_ms), "")
            track.write(Frame(screen, so_far, targets, [], "", verdict).tile(title))
        return track


def persons_episode(env: gym.Env, stimulus: Stimulus, trial: Trial) -> Episode:
    """`env` shows that one stimulus. A search ends on the target, as an agent's does, and a flicker trial is a
    success if it ends there.
    """
    task, info = gaze_env(env), env.reset(seed=0)[1]
    path: Scanpath = trial.scanpath
    path = path if stimulus.changed else path.part(0, len(trial.until(stimulus.target)))
    path = replace(path, xy=Placement.of(stimulus.size, task.display.size).to_display(path.xy))
    outlines = [np.float32(outline) for outline in task.frame().targets]
    is_on_target = any(cv2.pointPolygonTest(outline, path.xy[-1].tolist(), False) >= 0 for outline in outlines)
    outcome = "found" if is_on_target else "miss" if outlines else "viewed"
    facts = {"scene": info["scene"], "subject": trial.subject, "outcome": outcome, "is_success": is_on_target}
    return Episode(outcome, math.nan, path, len(path) - 1, dict(task.conditions), facts)._shown_by(
        TrialPlayback(env, 0, None)
    )
