"""The commands that make the SPRT's two shipped tables, and set its parameters."""

import math
from pathlib import Path
from typing import Any

import click
import gymnasium as gym
import numpy as np
from tqdm import tqdm

import cbenv
from cbenv.core import arguments
from cbenv.core.commands import Commands
from cbenv.core.display import Point
from cbenv.files.claims import claimed_file
from cbenv.flicker.envs import FlickerEnv
from cbenv.human.dataset import published_dataset
from cbenv.human.gaze_files import read_gaze
from cbenv.human.trackers.reading import lacking_reading_options
from cbenv.task.registry import VISUAL_SEARCH

from .controls import CONTROLS, Pilot, shipped_pilot
from .saccade_bias import SaccadeBias
from .searcher import SPRTSearcher
from .tuning import Habits, tune

_FAR = 0.2
"""A gap from people's habits that is worth a warning: about a tenth in each of the two."""

_out = click.option("--out", type=Path, required=True, help="The .npz file to write.")
_overwrite = click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")


@click.group(cls=Commands)
def main() -> None:
    """Make the SPRT searcher's tables, and set its parameters."""


@main.command()
@click.option("--data", type=Path, required=True, help="The folder of our data set of searches.")
@_out
@_overwrite
def bias(data: Path, out: Path, overwrite: bool) -> None:
    """People's saccade amplitudes and turns, from its training split."""
    with claimed_file(out, overwrite):
        stimuli = published_dataset(VISUAL_SEARCH, data).chosen("train")
        fitted = SaccadeBias.fit([trial.scanpath for own in stimuli for trial in own.trials], max(stimuli[0].size))
        fitted.save(out)
    click.echo(f"{fitted.counts.sum():.0f} saccades on {len(stimuli)} images")


@main.command()
@click.option("--scenes", type=click.IntRange(1), default=100, show_default=True, help="Generated training scenes.")
@_out
@_overwrite
def controls(scenes: int, out: Path, overwrite: bool) -> None:
    """The control models' fixation durations and thresholds, from pilot runs."""
    with claimed_file(out, overwrite):
        pilot = run_pilot(scenes)
        pilot.save(out)
    click.echo(
        f"mean fixation {pilot.fixation_ms @ pilot.fixation_share:.0f} ms; thresholds: "
        f"no_memory {pilot.no_memory_threshold:.1f}, derivative {pilot.derivative_threshold:.1f}"
    )


@main.command()
@click.option("--saliency", default="semantic", show_default=True)
@click.option("--photos", type=Path, required=True, help="A folder of photos, in which changes are made.")
@click.option("--scenes", type=click.IntRange(1), default=150, show_default=True)
@click.option("--control", type=click.Choice(CONTROLS))
def threshold(saliency: str, photos: Path, scenes: int, control: str | None) -> None:
    """The change threshold at which a saliency model makes 1% false alarms."""
    highest = false_peaks(shipped_pilot(), scenes, cbenv.PhotoScenes(photos), control=control, saliency=saliency)
    click.echo(f"change_threshold={np.quantile(highest, 0.99, method='higher'):.1f}")


@main.command()
@click.option(
    "--fixations", type=Path, required=True, help="People's gaze, in any file that `cbenv data convert` reads."
)
@click.option("--pixels-per-degree", type=float, required=True, help="Of the display that those people saw.")
@click.option("--saliency", default="frequency_tuned", show_default=True)
@click.option("--photos", type=Path, help="A folder of photos, in which changes are made.  [default: generated scenes]")
@click.option("--scenes", type=click.IntRange(1), default=30, show_default=True, help="Trials for each set of values.")
def gaze(fixations: Path, pixels_per_degree: float, saliency: str, photos: Path | None, scenes: int) -> None:
    """P, Fn and T, for people's median fixation and the spread of their saccade amplitudes."""
    scale = arguments.positive("--pixels-per-degree", pixels_per_degree)
    with lacking_reading_options():
        people = Habits.of(read_gaze(fixations).scanpaths.values(), scale)
    values, reached = tune(people, scenes, cbenv.PhotoScenes(photos) if photos else None, saliency=saliency)
    click.echo(f"People: {people}\nModel:  {reached}")
    if reached.gap(people) > _FAR:
        click.echo("No values come near these people. Each of the model's fixations must span a blank.")
    click.echo("To play with these values, add them to --agent sprt, after a comma:")
    click.echo(",".join(f"{name}={value:g}" for name, value in values.items()))


def run_pilot(scenes: int) -> Pilot:
    standard = SPRTSearcher(report="button")
    env = gym.make(standard.env_id, **standard.env_kwargs)
    episodes = (cbenv.run(standard, env, seed) for seed in tqdm(range(scenes), "standard", disable=None))
    # The last fixation is a report, or was cut short.
    durations = np.concatenate([episode.scanpath.duration_ms[:-1] for episode in episodes])
    values, counts = np.unique(durations, return_counts=True)
    unset = Pilot(values, counts / counts.sum(), 1.0, 1.0)
    highest = (max(false_peaks(unset, scenes, control=control)) for control in ("no_memory", "derivative"))
    return Pilot(unset.fixation_ms, unset.fixation_share, *(math.ceil(10 * value) / 10 for value in highest))


def false_peaks(pilot: Pilot, count: int, scenes: Any = None, **settings: Any) -> list[float]:
    """In each of some full-length trials, the highest statistic that a model reached away from the change."""
    observer, peaks = _NeverReports(pilot, **settings), []
    env = gym.make(observer.env_id, **observer.env_kwargs, scenes=scenes)
    task = env.unwrapped
    assert isinstance(task, FlickerEnv)
    for seed in tqdm(range(count), observer.control or "standard", disable=None):
        observer.statistics.clear()
        cbenv.run(observer, env, seed)
        peaks.append(max((value for gaze, value in observer.statistics if gaze not in task.trial.region), default=0))
    return peaks


class _NeverReports(SPRTSearcher):
    def __init__(self, pilot: Pilot, **settings: Any):
        self._given_pilot = pilot
        self.statistics: list[tuple[Point, float]] = []
        super().__init__(report="button", **settings)

    def _pilot_runs(self) -> Pilot:
        return self._given_pilot

    def _is_change(self, statistic: float) -> bool:
        assert self._gaze
        self.statistics.append((self._gaze, statistic))
        return False


if __name__ == "__main__":
    main()
