"""Flicker trials on one version of each scene of cb-database, saved as they are played."""

from functools import partial
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from tqdm import tqdm

import cbenv
from cbenv.human import data_folder, reaction_times_s
from cbenv.scenes.sources import open_scenes

PIXELS_PER_DEGREE = 28


class Trials(NamedTuple):
    """Each is by (scene, run)."""

    hits: np.ndarray
    false_alarms: np.ndarray
    log_s: np.ndarray
    """With no hit, the time limit."""
    paths: list

    def searches(self):
        """For each scene, its scanpaths without their last fixation, which is a report or was cut short."""
        return [[path.part(0, -1) for path in scene] for scene in self.paths]

    def amplitudes_deg(self):
        """For each scene, those of all its saccades."""
        return [
            np.concatenate([path.amplitudes_px() for path in scene]) / PIXELS_PER_DEGREE for scene in self.searches()
        ]

    def median_saccade_deg(self):
        return np.median(np.concatenate(self.amplitudes_deg()))


class Study:
    """A quick run has a few generated pairs, short trials, and no people."""

    def __init__(self, experiment):
        self._experiment = experiment
        if experiment.quick:
            self.scenes, self.indices = cbenv.GeneratedScenes(), list(range(4))
            self.peoples_log_s = np.full(4, np.nan)
            return
        folder = data_folder("cb-database", experiment.options.data)
        self.scenes, times_s = open_scenes(folder), reaction_times_s(folder)
        names = [pair.name for pair in self.scenes.files]
        # The two versions of a scene are mirror images, so the second would add little.
        lefts = [index for index, name in enumerate(names) if name.endswith("L") and name in times_s]
        self.indices = experiment.limited(lefts)
        both = [[times_s.get(names[index][:-1] + side, np.nan) for side in "LR"] for index in self.indices]
        self.peoples_log_s = np.nanmean(np.log(both), axis=1)

    def play(self, text, runs, **rules):
        """`text` is what `--agent` takes. Every agent meets the same seeds."""
        experiment, agent = self._experiment, cbenv.load_agent(text)
        label = ",".join([text.replace(":", "."), *(f"{name}={value}" for name, value in rules.items())])
        rules |= experiment.size({}, {"time_limit_ms": 2000})
        env_id = agent.env_id or "cbenv/ChangeBlindness-v1"
        env = gym.make(env_id, scenes=self.scenes, disable_env_checker=True, **agent.env_kwargs, **rules)

        def trial(index, run):
            episode = cbenv.run(agent, env, 10**6 * experiment.seed + 1000 * index + run, options={"scene": index})
            time_ms = episode.rt_ms if episode.outcome == "hit" else episode.conditions["time_limit_ms"]
            path = episode.scanpath
            return episode.outcome, time_ms, path.xy, path.start_ms, path.duration_ms

        rows = [
            [
                experiment.saved(f"{label}/{index}-{run}", partial(trial, index, run))
                for run in range(experiment.size(runs, 1))
            ]
            for index in tqdm(self.indices, label, disable=None)
        ]
        outcomes, times_ms = (np.array([[row[part] for row in scene_rows] for scene_rows in rows]) for part in range(2))
        paths = [[cbenv.Scanpath(*map(np.array, row[2:])) for row in scene_rows] for scene_rows in rows]
        return Trials(outcomes == "hit", outcomes == "false_alarm", np.log(times_ms / 1000), paths)
