"""The files of a training run, and going on from its checkpoint."""

import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.files.atomic import atomic_path
from cbenv.files.tables import write_csv
from cbenv.task.registry import newest

from .curve import draw_curves
from .model_files import read_settings
from .task import Task

with needs_extra("train"):
    from stable_baselines3 import PPO
    from stable_baselines3.common.callbacks import BaseCallback

MODEL, WEIGHTS, CHECKPOINT, TABLE, PLOT = "model.zip", "policy.npz", "checkpoint.zip", "curve.csv", "curve.png"
FITTING_TABLE = "imitation.csv"

_TABLE_FORMAT = 1
_CHECKPOINT_EVERY_S, _PLOT_EVERY_S = 15, 60


def interrupted_task(checkpoint: Path, task: Task, seed: int, teachers: str, is_versioned: bool) -> Task:
    """The task, checked against the checkpoint's. A name with no version goes on in the version that it began in."""
    began = json.loads(_settings(checkpoint).get("cbenv_task", "{}"))
    if not is_versioned and newest(began.get("env_id", "")) == task.env_id:
        task = replace(task, env_id=began["env_id"])
    check_same_run(checkpoint, task.to_json(), seed, teachers)
    return task


def check_same_run(checkpoint: Path, task_json: str, seed: int, teachers: str = "") -> None:
    saved = _settings(checkpoint)
    began = json.loads(saved.get("cbenv_task", "{}"))
    if (began, saved.get("seed"), saved.get("cbenv_teachers", "")) != (json.loads(task_json), seed, teachers):
        raise InputError(
            f"{checkpoint}: is from training with another environment, seed or arguments; "
            "repeat that command, choose another --out, or pass --overwrite"
        )


def _settings(checkpoint: Path) -> dict[str, Any]:
    try:
        return read_settings(checkpoint)
    except InputError:
        raise InputError(f"{checkpoint}: is damaged; pass --overwrite to start again") from None


class Keeper(BaseCallback):
    """Keeps the curve, the progress bar and the checkpoint up to date."""

    def __init__(self, folder: Path, name: str, bar: tqdm):
        super().__init__()
        self._folder, self._name, self._bar = folder, name, bar
        self._episodes: list[dict[str, float]] = []
        self._saved_at = self._drawn_at = -np.inf

    def _on_rollout_start(self) -> None:
        if self.num_timesteps and time.monotonic() - self._saved_at > _CHECKPOINT_EVERY_S:
            save_model(self.model, self._folder / CHECKPOINT)
            self._saved_at = time.monotonic()
            is_due = self._saved_at - self._drawn_at > _PLOT_EVERY_S  # Drawing takes as long as an update.
            write_curve(self.model, self._name, self._folder, is_due)
            self._drawn_at = self._saved_at if is_due else self._drawn_at

    def _on_step(self) -> bool:
        for info in self.locals["infos"]:
            if "episode" in info:
                ending = {key: info[key] for key in ("is_success", "damage") if key in info}
                self._episodes.append({"reward": info["episode"]["r"], "length": info["episode"]["l"], **ending})
        self._bar.update(min(self.num_timesteps, self._bar.total) - self._bar.n)
        return True

    def _on_rollout_end(self) -> None:
        if self._episodes:
            means = {key: float(np.mean([episode[key] for episode in self._episodes])) for key in self._episodes[0]}
            self.model.cbenv_curve.append({"steps": self.num_timesteps, "episodes": len(self._episodes), **means})
            self._bar.set_postfix_str(f"reward {means['reward']:.2f}, length {means['length']:.1f}", refresh=False)
            self._episodes.clear()


def save_model(model: PPO, path: Path) -> None:
    with atomic_path(path) as partial:
        model.save(partial, exclude=["_last_obs", "_last_original_obs"])


def write_curve(model: PPO, name: str, folder: Path, draws: bool = True) -> None:
    curve, rounds = model.cbenv_curve, getattr(model, "cbenv_rounds", [])
    write_csv(folder / TABLE, iter(curve), _TABLE_FORMAT)
    if rounds:
        write_csv(folder / FITTING_TABLE, iter(rounds), _TABLE_FORMAT)
    if draws:
        draw_curves({"": curve}, name.rpartition(":")[2], folder / PLOT, rounds)
