"""`python -m cbenv_agents.semantic.train`: fit the readout to the training split of free viewing."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np
from tqdm import tqdm, trange

from cbenv.core import commands
from cbenv.core.threads import limited_threads
from cbenv.files.claims import claimed_file
from cbenv.files.stored_arrays import load_arrays, save_arrays
from cbenv.human.dataset import Stimulus, published_dataset
from cbenv.task.registry import FREE_VIEWING
from cbenv.vision import read_image

from ..backbone import patch_features

if TYPE_CHECKING:
    from .readout import Readout

EPOCHS = 8
"""On 60 fitting images that were held aside, this did better than 30."""

_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 8, 3e-3, 0.1


@click.command(cls=commands.Command)
@click.option("--data", type=Path, help="The folder of our data set of free viewing.  [default: as for cbenv bench]")
@click.option("--out", type=Path, required=True, help="The folder for readout.npz and the saved features.")
@click.option("--epochs", type=click.IntRange(1), default=EPOCHS, show_default=True)
@click.option("--limit", type=click.IntRange(1), help="Use only the first N images.")
@commands.seed
@commands.overwrite
def main(data: Path | None, out: Path, epochs: int, limit: int | None, seed: int, overwrite: bool) -> None:
    """Train the semantic saliency model's readout. The same command resumes after an interruption."""
    from .readout import CELLS_A_PATCH

    with claimed_file(out / "readout.npz", overwrite):
        stimuli = published_dataset(FREE_VIEWING, data).chosen("train")[:limit]
        features = np.stack(
            [saved_features(own.image, out / "features") for own in tqdm(stimuli, "features", disable=None)]
        )
        cells = CELLS_A_PATCH * features.shape[1], CELLS_A_PATCH * features.shape[2]
        readout = fit_readout(features, np.stack([fixation_counts(own, cells) for own in stimuli]), epochs, seed)
        readout.save(out / "readout.npz", f"python -m cbenv_agents.semantic.train --epochs {epochs} --seed {seed}")
    click.echo(f"Wrote {out / 'readout.npz'}, from {len(stimuli)} images.")


def saved_features(image: Path, folder: Path) -> np.ndarray:
    path = folder / f"{hashlib.sha256(image.read_bytes()).hexdigest()[:16]}.npz"
    if not path.exists():
        save_arrays(path, "patch features", {"features": patch_features(read_image(image)).astype(np.float16)})
    return load_arrays(path, "patch features")["features"]


def fixation_counts(stimulus: Stimulus, cells: tuple[int, int]) -> np.ndarray:
    """By row and column, without the imposed first fixations."""
    x, y = np.vstack([trial.scanpath.xy[1:] for trial in stimulus.trials]).T
    return np.histogram2d(y, x, cells, [(0, side) for side in stimulus.size[::-1]])[0].astype(np.float32)


def fit_readout(features: np.ndarray, counts: np.ndarray, epochs: int, seed: int) -> "Readout":
    """By maximum likelihood."""
    import torch

    from .readout import Readout

    with torch.random.fork_rng(), limited_threads():
        torch.manual_seed(seed)
        readout, inputs, targets = Readout(), torch.from_numpy(features), torch.from_numpy(counts)
        optimizer = torch.optim.AdamW(readout.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, epochs)
        for _ in trange(epochs, desc="epochs", disable=None):
            for batch in torch.randperm(len(inputs)).split(_BATCH):
                optimizer.zero_grad()
                (-(readout(inputs[batch].float()) * targets[batch]).sum() / targets[batch].sum()).backward()
                optimizer.step()
            schedule.step()
    return readout.requires_grad_(False)


if __name__ == "__main__":
    main()
