"""`python -m cbenv_agents.semantic.train`: fit the readout to the training split of free viewing."""

import hashlib
from pathlib import Path

import click
import numpy as np
from tqdm import tqdm

from cbenv.core import Array, commands
from cbenv.files.claims import claimed_file
from cbenv.files.stored_arrays import load_arrays, save_arrays
from cbenv.human.dataset import Stimulus, published_dataset
from cbenv.task.registry import FREE_VIEWING
from cbenv.vision import read_image

from ..backbone import patch_features


@click.command(cls=commands.Command)
@click.option("--data", type=Path, help="The folder of our data set of free viewing.  [default: as for cbenv bench]")
@click.option("--out", type=Path, required=True, help="The folder for readout.npz and the saved features.")
@click.option("--epochs", type=click.IntRange(1), default=8, show_default=True)  # On 60 held-out images, 8 beat 30.
@click.option("--limit", type=click.IntRange(1), help="Use only the first N images.")
@commands.seed
@commands.overwrite
def main(
    data: Path | None,
    out: Path,
    epochs: int,
    limit: int | None,
    seed: int,
    overwrite: bool,
) -> None:
    """Train the semantic saliency model's readout. The same command resumes after an interruption."""
    from .readout import CELLS_A_PATCH, fit_readout  # Here, so that --help needs no torch.

    file = out / "readout.npz"
    with claimed_file(file, overwrite):
        stimuli = published_dataset(FREE_VIEWING, data).chosen("train")[:limit]
        features = []
        counts = []
        for stimulus in tqdm(stimuli, "features", disable=None):
            patches = saved_features(stimulus.image, out / "features")
            features.append(patches)
            shape = np.multiply(CELLS_A_PATCH, patches.shape[:2])
            counts.append(fixation_counts(stimulus, shape))

        readout = fit_readout(np.stack(features), np.stack(counts), epochs, seed)
        readout.save(file, f"python -m cbenv_agents.semantic.train --epochs {epochs} --seed {seed}")
    click.echo(f"Wrote {file}, from {len(stimuli)} images.")


def saved_features(image: Path, folder: Path) -> Array:
    """Return an image's patch features, which are kept in a folder so that a stopped run can resume."""
    digest = hashlib.sha256(image.read_bytes()).hexdigest()
    path = folder / f"{digest[:16]}.npz"
    if not path.exists():
        features = patch_features(read_image(image))
        save_arrays(path, "patch features", {"features": features.astype(np.float16)})
    return load_arrays(path, "patch features")["features"]


def fixation_counts(stimulus: Stimulus, shape: Array) -> Array:
    """Count people's fixations by row and column, without the imposed first ones."""
    fixations = [trial.scanpath.xy[1:] for trial in stimulus.trials]
    x, y = np.vstack(fixations).T
    width, height = stimulus.size
    bounds = (0, height), (0, width)
    counts, *_ = np.histogram2d(y, x, shape, bounds)
    return counts.astype(np.float32)


if __name__ == "__main__":
    main()
