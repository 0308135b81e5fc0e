"""The files of a training run, and going on from its checkpoint."""

import math
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from tqdm import tqdm

from cbenv.core import InputError, noting
from cbenv.core.errors import AssumptionWarning
from cbenv.files import migrate
from cbenv.files.privacy import without_folders
from cbenv.files.tables import write_csv

from .config import TrainConfig
from .curve import EpisodesByUpdate, draw_curves
from .model_files import read_settings, write_zip

MODEL = "model.zip"
WEIGHTS = "policy.npz"
CONFIG = "config.toml"
CHECKPOINT = "checkpoint.zip"
PLOT = "curve.png"
TABLES = {
    "curve.csv": "cbenv_curve",
    "imitation.csv": "cbenv_rounds",
    "evaluation.csv": "cbenv_tests",
}
"""Each table's rows are kept in an attribute of the model."""
OUTPUTS = MODEL, WEIGHTS, CONFIG, *TABLES, PLOT

_TABLE_FORMAT = 1
_CHECKPOINT_EVERY_S = 15
_PLOT_EVERY_S = 60
"""Drawing takes as long as an update."""
_FEWEST_STEPS_A_ROW = 2048
"""Small updates share a row of the curve, or it would be mostly noise."""
_STEPS_TO_PLAY_ON = 128
"""Or a twentieth of the training, if that is more. A game's episode may never end."""


def resumed_run(checkpoint: Path, config: TrainConfig) -> tuple[TrainConfig, int]:
    """Check that a config continues the checkpoint's run. Give it with that run's start, and its count of envs."""
    with noting("pass --overwrite to start again"):
        settings = read_settings(checkpoint)
    stored = without_folders(migrate.train_config(settings))
    asked = config.to_plain()
    for name in ("env", "env_kwargs", "policy", "seed", "imitate", "kl", "ppo", "curriculum"):
        if stored.get(name, asked[name]) != asked[name]:
            raise InputError(
                f"{checkpoint}: is from training with another environment, seed or arguments (its {name} differs); "
                "repeat that command, choose another --out, or pass --overwrite"
            )
    return replace(config, start=config.start or stored["start"]), settings["n_envs"]


def check_inputs(model: PPO, digests: dict[str, str], checkpoint: Path) -> None:
    """Refuse to go on if anything that the run reads has changed. `digests` are under their names for the user."""
    if not hasattr(model, "cbenv_digests"):
        message = f"{checkpoint}: records no inputs that this release can check, so they are taken to be unchanged"
        warnings.warn(message, AssumptionWarning, stacklevel=2)
        model.cbenv_digests = digests
    for name, digest in digests.items():
        if model.cbenv_digests.get(name) != digest:
            raise InputError(
                f"{checkpoint}: {name} is not as it was when this run began; "
                "put it back, choose another --out, or pass --overwrite to start again"
            )


class CheckpointCallback(BaseCallback):
    """Keeps the curve, the progress bar and the checkpoint up to date."""

    _saved_at = -math.inf
    _drawn_at = -math.inf

    def __init__(self, folder: Path, env_name: str, bar: tqdm):
        super().__init__()
        self._folder = folder
        self._env_name = env_name
        self._bar = bar

    def _on_training_start(self) -> None:
        self._episodes = EpisodesByUpdate(self.model.n_envs)
        self._row_began = self.num_timesteps

    def _on_rollout_start(self) -> None:
        now = time.monotonic()
        if not self.num_timesteps or now < self._saved_at + _CHECKPOINT_EVERY_S:
            return
        save_model(self.model, self._folder / CHECKPOINT)
        self._saved_at = now

        draws = now > self._drawn_at + _PLOT_EVERY_S
        if draws:
            self._drawn_at = now
        with suppress(InputError):  # On Windows, a file that is open in a spreadsheet cannot be replaced.
            write_curve(self.model, self._env_name, self._folder, draws)

    def _on_step(self) -> bool:
        self._episodes.add(self.locals["infos"])
        done = min(self.num_timesteps, self._bar.total)
        self._bar.update(done - self._bar.n)
        return True

    def _on_rollout_end(self) -> None:
        if self.num_timesteps >= min(self._row_began + _FEWEST_STEPS_A_ROW, self._bar.total):
            self._episodes.end_update(self.num_timesteps)
            self._row_began = self.num_timesteps
        self._add_rows()

    def _on_training_end(self) -> None:
        """Play on, without learning, so that the last updates have their rows too."""
        model = self.model
        observations = model._last_obs
        dones = model._last_episode_starts
        state, _ = getattr(model.policy, "history", (None, None))
        twentieth = self.num_timesteps // model.n_envs // 20
        for _ in range(max(_STEPS_TO_PLAY_ON, twentieth)):
            if not self._episodes.is_waiting:
                return
            actions, state = model.predict(observations, state, dones)
            observations, _, dones, infos = model.env.step(actions)
            self._episodes.add(infos)
            self._add_rows()

    def _add_rows(self) -> None:
        for row in self._episodes.whole_rows():
            self.model.cbenv_curve.append(row)
            self._bar.set_postfix_str(f"reward {row['reward']:.2f}, length {row['length']:.1f}", refresh=False)


def save_model(model: PPO, path: Path) -> None:
    write_zip(model, path, {}, exclude=["_last_obs", "_last_original_obs"])


def write_curve(model: PPO, env_name: str, folder: Path, draws: bool = True) -> None:
    for name, attribute in TABLES.items():
        rows = getattr(model, attribute)
        if rows:
            write_csv(folder / name, rows, _TABLE_FORMAT)
        else:
            (folder / name).unlink(missing_ok=True)  # That of a run which this one overwrote.

    if draws:
        title = env_name.rpartition(":")[2]
        draw_curves(model.cbenv_curve, model.cbenv_tests, model.cbenv_rounds, title, folder / PLOT)
