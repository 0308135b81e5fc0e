"""`python -m cbenv_agents.scanpath.fit`: add the durations of people's fixations to a policy that imitates them.

The shipped durations score as follows.

| `duration_ll`, in bits | Search | Free viewing |
| --- | --- | --- |
| the overall distribution | 0.910 [0.862, 0.957] | 0.838 [0.814, 0.861] |
| `scanpath` | 0.957 [0.911, 1.001] | 0.904 [0.881, 0.926] |
| the difference | 0.047 [0.027, 0.067] | 0.066 [0.055, 0.078] |
"""

from pathlib import Path

import click
import numpy as np
from scipy.special import softmax
from tqdm import tqdm

from cbenv.core import Array, InputError, commands, limited_threads
from cbenv.files.claims import claimed_file
from cbenv.files.privacy import without_folders
from cbenv.human import demonstrations

from ..rl.memory.memory import NumpyMemoryNetwork
from ..rl.weights import Weights, load_weights
from .durations import fit_durations, predictors

_FEWEST = 30


@click.command(cls=commands.Command)
@click.argument("policy", type=Path)
@click.option("--imitate", metavar="DATASET", required=True, help="Whose training split: a name, or file.py:Class.")
@click.option("--data", type=Path, help="Its folder.  [default: as for cbenv bench]")
@click.option("--out", type=Path, required=True, help="The .npz file to write, for --agent scanpath,weights=FILE.")
@commands.overwrite
def main(
    policy: Path,
    imitate: str,
    data: Path | None,
    out: Path,
    overwrite: bool,
) -> None:
    """Fit how long fixations last. POLICY is a policy.npz from cbenv train --policy pretrained."""
    with claimed_file(out, overwrite), limited_threads():
        weights = load_weights(policy)
        if not issubclass(weights.network, NumpyMemoryNetwork):
            raise InputError(f"{policy}: is a {weights.card.policy} policy; train one with --policy pretrained")
        arrays = weights.arrays | fit_durations(*_fixations(weights, imitate, data))
        dataset = without_folders(imitate)
        command = f"{weights.command} && python -m cbenv_agents.scanpath.fit policy.npz --imitate {dataset}"
        Weights(weights.card, arrays, command).save(out)
    click.echo(f"Play it with: --agent scanpath,weights={out}")


def _fixations(weights: Weights, name: str, data: Path | None) -> list[Array]:
    """Give each fixation's predictors, duration and stimulus, and whether it is its trial's first."""
    card, arrays, _ = weights
    people = demonstrations(name, data, "train", env_kwargs=card.env_kwargs, task=card.env_id)
    numbers = {stimulus.name: i for i, stimulus in enumerate(people.stimuli)}
    rows = []
    for episode in tqdm(people, "replaying", unit=" trials", disable=None):
        network = weights.network(card, arrays)
        for index, duration_ms in enumerate(episode.durations_ms[:-1]):  # The last was cut short.
            logits, _ = network.logits(episode.observations[index])
            if duration_ms > 0:
                values = predictors(network, softmax(logits))
                rows.append((values, duration_ms, numbers[episode.stimulus], index == 0))

    count = len([row for row in rows if not row[-1]])
    if count < _FEWEST:
        raise InputError(f"{name}: has {count} whole fixations with a duration; give at least {_FEWEST}")
    return list(map(np.array, zip(*rows, strict=True)))


if __name__ == "__main__":
    main()
