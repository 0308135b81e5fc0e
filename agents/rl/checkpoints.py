"""The files of a training run, and going on from its checkpoint."""

import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cbenv.core.errors import AssumptionWarning, InputError
from cbenv.core.lazy import needs_extra
from cbenv.files import migrate
from cbenv.files.atomic import refuse_to_replace
from cbenv.files.privacy import without_folders
from cbenv.files.tables import write_csv

from .curve import EpisodesByUpdate, draw_curves
from .model_files import read_settings, write_zip

with needs_extra("train"):
    from stable_baselines3 import PPO
    from stable_baselines3.common.callbacks import BaseCallback

MODEL, WEIGHTS, CHECKPOINT, TABLE, PLOT = "model.zip", "policy.npz", "checkpoint.zip", "curve.csv", "curve.png"
FITTING_TABLE, TEST_TABLE = "imitation.csv", "evaluation.csv"

_TABLE_FORMAT = 1
_CHECKPOINT_EVERY_S, _PLOT_EVERY_S = 15, 60
_FEWEST_STEPS_A_ROW = 2048
"""Small updates share a row of the curve, or it would be mostly noise."""
_STEPS_TO_PLAY_ON = 128
"""Or a twentieth of the training, if that is more. A game's episode may never end."""


@dataclass(frozen=True)
class Run:
    """The arguments of `train` that every kind of policy takes."""

    folder: Path
    seed: int
    jobs: int
    device: str
    overwrite: bool
    progress: bool
    tensorboard: bool

    def resumes(self) -> bool:
        """If it does not, it refuses to replace a finished run unasked."""
        if (self.folder / CHECKPOINT).exists() and not self.overwrite:
            return True
        for name in (MODEL, WEIGHTS, TABLE, FITTING_TABLE, TEST_TABLE, PLOT):
            refuse_to_replace(self.folder / name, self.overwrite)
        return False


def interrupted_run(checkpoint: Path) -> dict[str, Any]:
    """What it was asked to do, with its seed and its number of environments."""
    try:
        saved = read_settings(checkpoint)
    except InputError:
        raise InputError(f"{checkpoint}: is damaged; pass --overwrite to start again") from None
    asked = without_folders(migrate.training_run(saved))
    return asked | {"seed": saved.get("seed"), "envs": saved["n_envs"]}


def check_same_inputs(model: PPO, inputs: Mapping[str, str], checkpoint: Path) -> None:
    """`inputs` has a digest of each thing that the run reads, under its name for the user."""
    if not hasattr(model, "cbenv_digests"):
        message = f"{checkpoint}: records no inputs that this release can check, so they are taken to be unchanged"
        warnings.warn(message, AssumptionWarning, stacklevel=2)
        model.cbenv_digests = dict(inputs)
    if changed := [name for name, digest in inputs.items() if model.cbenv_digests.get(name) != digest]:
        raise InputError(
            f"{checkpoint}: {changed[0]} is not as it was when this run began; "
            "put it back, choose another --out, or pass --overwrite to start again"
        )


class CheckpointCallback(BaseCallback):
    """Keeps the curve, the progress bar and the checkpoint up to date."""

    def __init__(self, folder: Path, name: str, bar: tqdm):
        super().__init__()
        self._folder, self._name, self._bar = folder, name, bar
        self._saved_at = self._drawn_at = -np.inf

    def _on_training_start(self) -> None:
        self._episodes, self._row_began = EpisodesByUpdate(self.model.n_envs), self.num_timesteps

    def _on_rollout_start(self) -> None:
        if self.num_timesteps and time.monotonic() - self._saved_at > _CHECKPOINT_EVERY_S:
            save_model(self.model, self._folder / CHECKPOINT)
            self._saved_at = time.monotonic()
            is_due = self._saved_at - self._drawn_at > _PLOT_EVERY_S  # Drawing takes as long as an update.
            with suppress(InputError):  # On Windows, a file that is open in a spreadsheet cannot be replaced.
                write_curve(self.model, self._name, self._folder, is_due)
            self._drawn_at = self._saved_at if is_due else self._drawn_at

    def _on_step(self) -> bool:
        self._episodes.add(self.locals["infos"])
        self._bar.update(min(self.num_timesteps, self._bar.total) - self._bar.n)
        return True

    def _on_rollout_end(self) -> None:
        if self.num_timesteps >= min(self._row_began + _FEWEST_STEPS_A_ROW, self._bar.total):
            self._episodes.end_update(self.num_timesteps)
            self._row_began = self.num_timesteps
        self._add_rows()

    def _on_training_end(self) -> None:
        """Plays on, without learning, so that the last updates have their rows too."""
        seen = self.model._last_obs
        for _ in range(max(_STEPS_TO_PLAY_ON, self.num_timesteps // self.model.n_envs // 20)):
            if not self._episodes.is_waiting:
                return
            seen, _, _, infos = self.training_env.step(self.model.predict(seen)[0])
            self._episodes.add(infos)
            self._add_rows()

    def _add_rows(self) -> None:
        for row in self._episodes.whole_rows():
            self.model.cbenv_curve.append(row)
            self._bar.set_postfix_str(f"reward {row['reward']:.2f}, length {row['length']:.1f}", refresh=False)


def save_model(model: PPO, path: Path) -> None:
    write_zip(model, path, {}, exclude=["_last_obs", "_last_original_obs"])


def write_curve(model: PPO, name: str, folder: Path, draws: bool = True) -> None:
    curve, rounds, tests = (getattr(model, f"cbenv_{part}", []) for part in ("curve", "rounds", "tests"))
    write_csv(folder / TABLE, iter(curve), _TABLE_FORMAT)
    for name_of_file, rows in ((FITTING_TABLE, rounds), (TEST_TABLE, tests)):
        if rows:
            write_csv(folder / name_of_file, iter(rows), _TABLE_FORMAT)
        else:
            (folder / name_of_file).unlink(missing_ok=True)  # That of a run which this one overwrote.
    if draws:
        draw_curves(
            {"training": curve} | ({"test scenes": tests} if tests else {}),
            name.rpartition(":")[2],
            folder / PLOT,
            rounds,
        )
