"""The commands that make the SPRT's two shipped tables, and set its parameters.

Another saliency model needs its own threshold. This sets one for 1% false alarms. On the published free-viewing photos
it gave `semantic` 674.8, and its two controls 38.5 and 20.9.

    python -m cbenv_agents.sprt.fit threshold --saliency semantic --photos FOLDER
"""

from pathlib import Path
from typing import Any

import click
import gymnasium as gym
import numpy as np
from tqdm import tqdm

import cbenv
from cbenv.core import arguments, commands
from cbenv.files.claims import claimed_file
from cbenv.files.stored_arrays import save_arrays
from cbenv.human.dataset import published_dataset
from cbenv.human.gaze_files import read_gaze
from cbenv.human.trackers.reading import lacking_reading_options
from cbenv.task.registry import VISUAL_SEARCH

from .parameters import CONTROLS, PILOT_KIND, Pilot, shipped_pilot
from .saccade_bias import BIAS_KIND, count_saccades
from .searcher import SPRTSearcher
from .tuning import Habits, standard_scanpaths, tune

_FAR = 0.2
"""A gap from people's habits that is worth a warning: about a tenth in each of the two."""

_COUNT = click.IntRange(1)
_out = click.option("--out", type=Path, required=True, help="The .npz file to write.")


@click.group(cls=commands.Commands, context_settings={"show_default": True})
def main() -> None:
    """Make the SPRT searcher's tables, and set its parameters."""


@main.command()
@click.option("--data", type=Path, required=True, help="The folder of our data set of searches.")
@_out
@commands.overwrite
def bias(data: Path, out: Path, overwrite: bool) -> None:
    """Count people's saccade amplitudes and turns, in the training split."""
    with claimed_file(out, overwrite):
        stimuli = published_dataset(VISUAL_SEARCH, data).chosen("train")
        scanpaths = [trial.scanpath for stimulus in stimuli for trial in stimulus.trials]
        counts = count_saccades(scanpaths, max(stimuli[0].size))
        save_arrays(out, BIAS_KIND, {"counts": counts})
    click.echo(f"{counts.sum()} saccades on {len(stimuli)} images")


@main.command()
@click.option("--scenes", type=_COUNT, default=100, help="Generated training scenes.")
@_out
@commands.overwrite
def controls(scenes: int, out: Path, overwrite: bool) -> None:
    """Find the control models' fixation durations and thresholds, from pilot runs."""
    with claimed_file(out, overwrite):
        pilot = run_pilot(scenes)
        save_arrays(out, PILOT_KIND, pilot._asdict())
    click.echo(
        f"mean fixation {pilot.fixation_ms @ pilot.fixation_share:.0f} ms; thresholds: "
        f"no_memory {pilot.no_memory_threshold:.1f}, derivative {pilot.derivative_threshold:.1f}"
    )


@main.command()
@click.option("--saliency", default="semantic")
@click.option("--photos", type=Path, required=True, help="A folder of photos, in which changes are made.")
@click.option("--scenes", type=_COUNT, default=150)
@click.option("--control", type=click.Choice(CONTROLS))
def threshold(
    saliency: str,
    photos: Path,
    scenes: int,
    control: str | None,
) -> None:
    """Find the change threshold at which a saliency model makes 1% false alarms."""
    highest = false_peaks(
        shipped_pilot(),
        scenes,
        cbenv.PhotoScenes(photos),
        control=control,
        saliency=saliency,
    )
    click.echo(f"change_threshold={np.quantile(highest, 0.99, method='higher'):.1f}")


@main.command()
@click.option(
    "--fixations",
    type=Path,
    required=True,
    help="People's gaze, in any file that `cbenv data convert` reads.",
)
@click.option("--pixels-per-degree", type=float, required=True, help="Of the display that those people saw.")
@click.option("--saliency", default="frequency_tuned")
@click.option("--photos", type=Path, help="A folder of photos, in which changes are made.  [default: generated scenes]")
@click.option("--scenes", type=_COUNT, default=30, help="Trials for each set of values.")
def gaze(
    fixations: Path,
    pixels_per_degree: float,
    saliency: str,
    photos: Path | None,
    scenes: int,
) -> None:
    """Tune P, Fn and T to people's median fixation and the spread of their saccade amplitudes."""
    scale = arguments.positive("--pixels-per-degree", pixels_per_degree)
    with lacking_reading_options():
        people = Habits.of(read_gaze(fixations).scanpaths.values(), scale)
    source = cbenv.PhotoScenes(photos) if photos else None
    values, reached = tune(people, scenes, source, saliency=saliency)

    click.echo(f"People: {people}\nModel:  {reached}")
    if reached.gap(people) > _FAR:
        click.echo("No values come near these people. Each of the model's fixations must span a blank.")
    click.echo("To play with these values, add them to --agent sprt, after a comma:")
    click.echo(",".join(f"{name}={value:g}" for name, value in values.items()))


def run_pilot(scenes: int) -> Pilot:
    """Time the standard model's fixations, and then run two control models with those durations."""
    # The last fixation is a report, or was cut short.
    durations = [path.duration_ms[:-1] for path in standard_scanpaths(scenes)]
    values, counts = np.unique(np.concatenate(durations), return_counts=True)
    pilot = Pilot(values, counts / counts.sum())

    def highest(control: str) -> float:
        peaks = false_peaks(pilot, scenes, control=control)
        return np.ceil(10 * max(peaks)) / 10

    return pilot._replace(no_memory_threshold=highest("no_memory"), derivative_threshold=highest("derivative"))


def false_peaks(
    pilot: Pilot,
    trials: int,
    scenes: Any = None,
    **settings: Any,
) -> list[float]:
    """Return the highest statistic that a model reached away from the change, in each of some full-length trials."""
    agent = _NeverReports(report="button", **settings)
    if agent.control:
        agent.pilot = pilot
    env: Any = gym.make(agent.env_id, **agent.env_kwargs, scenes=scenes)

    peaks = []
    for seed in tqdm(range(trials), agent.control or "standard", disable=None):
        agent.statistics = []
        cbenv.run(agent, env, seed)
        change = env.unwrapped.trial.region
        elsewhere = [value for gaze, value in agent.statistics if gaze not in change]
        peaks.append(max(elsewhere, default=0))
    return peaks


class _NeverReports(SPRTSearcher):
    """Records its gaze and its decision statistic in each bin, and searches on."""

    statistics: list[tuple]

    def _is_change(self, statistic: float) -> bool:
        self.statistics.append((self._gaze, statistic))
        return False


if __name__ == "__main__":
    main()
