"""Training a priority-map policy with PPO, with checkpoints."""

import json
import os
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cbenv.core import arguments
from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.files.atomic import atomic_path, refuse_to_replace
from cbenv.files.tables import write_csv
from cbenv.task.registry import newest

from ..one_thread import one_thread
from .curve import draw_curves
from .model_files import read_settings
from .policy import PriorityMapPolicy
from .recipes import ANY_TASK, RECIPES, Recipe
from .saved_model import weights_of
from .task import Task
from .weights import load_weights

with needs_extra("train"):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.callbacks import BaseCallback
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.utils import LinearSchedule

MODEL, WEIGHTS, CHECKPOINT, TABLE, PLOT = "model.zip", "policy.npz", "checkpoint.zip", "curve.csv", "curve.png"

_TABLE_FORMAT = 1
_CHECKPOINT_EVERY_S = 15


def train(
    env_name: str,
    out: str | os.PathLike[str],
    *,
    steps: int | None = None,
    seed: int = 0,
    env_kwargs: Mapping[str, Any] | None = None,
    start: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Path:
    """Train in the folder `out`, going on from its checkpoint if it has one. Gives the path of model.zip.

    `start` names the `policy.npz` of an earlier run, to begin from its weights.
    """
    folder, task = arguments.path("out", out), Task.of(env_name, dict(env_kwargs or {}))
    recipe, seed = RECIPES.get(newest(task.env_id), ANY_TASK), arguments.whole("seed", seed, 0, 2**31)
    steps = arguments.whole("steps", recipe.steps if steps is None else steps, 1)
    resumes = (folder / CHECKPOINT).exists() and not overwrite
    if resumes:
        task = _interrupted_task(folder / CHECKPOINT, task, seed, is_versioned="-v" in env_name)
    for name in () if resumes else (MODEL, WEIGHTS, TABLE, PLOT):
        refuse_to_replace(folder / name, overwrite)
    with one_thread(), closing(make_vec_env(task.make_env, recipe.envs)) as envs:
        model = _resumed(folder / CHECKPOINT, seed, envs) if resumes else _new(task, recipe, seed, envs, start)
        title = "resumed" if resumes else None
        with tqdm(desc=title, total=steps, initial=model.num_timesteps, unit=" steps", disable=not progress) as bar:
            model.learn(steps - model.num_timesteps, _Keeper(folder, task, bar), reset_num_timesteps=False)
    given = "".join(f" --set {key}={value!r:.80}" for key, value in task.arguments.items())
    command = f"cbenv train {task.env_id} --steps {steps} --seed {seed}{given}{f' --start {start}' if start else ''}"
    weights_of(model, task)._replace(command=command).save(folder / WEIGHTS)
    _write_curve(model, task, folder)
    _save(model, folder / MODEL)
    (folder / CHECKPOINT).unlink(missing_ok=True)
    return folder / MODEL


def _new(task: Task, recipe: Recipe, seed: int, envs: Any, start: str | os.PathLike[str] | None) -> PPO:
    model = PPO(
        PriorityMapPolicy,
        envs,
        learning_rate=LinearSchedule(recipe.learning_rate, recipe.learning_rate / 10, 1),
        n_steps=recipe.steps_an_update // recipe.envs,
        batch_size=recipe.batch_size,
        n_epochs=recipe.epochs,
        gamma=recipe.gamma,
        gae_lambda=recipe.gae_lambda,
        ent_coef=recipe.entropy_bonus,
        policy_kwargs={"spread": task.spread},
        seed=seed,
        device="cpu",
    )
    _seed_envs(model, seed)
    # SB3 saves a model's attributes with it, so these stay in step with the weights.
    model.cbenv_task, model.cbenv_curve = task.to_json(), []
    if start is not None:
        arrays = load_weights(arguments.path("start", start)).arrays
        try:
            model.policy.features_extractor.load_state_dict({key: torch.tensor(array) for key, array in arrays.items()})
        except RuntimeError:
            raise InputError(
                f"{start}: does not fit {task.env_id}; start from a policy with the same actions"
            ) from None
    return model


def _interrupted_task(checkpoint: Path, task: Task, seed: int, is_versioned: bool) -> Task:
    """The task, checked against the checkpoint's. A name with no version goes on in the version that it began in."""
    try:
        saved = read_settings(checkpoint)
    except InputError:
        raise InputError(f"{checkpoint}: is damaged; pass --overwrite to start again") from None
    began = json.loads(saved.get("cbenv_task", "{}"))
    if not is_versioned and newest(began.get("env_id", "")) == task.env_id:
        task = replace(task, env_id=began["env_id"])
    if (began, saved.get("seed")) != (json.loads(task.to_json()), seed):
        raise InputError(
            f"{checkpoint}: is from training with another environment, seed or arguments; "
            "repeat that command, choose another --out, or pass --overwrite"
        )
    return task


def _resumed(checkpoint: Path, seed: int, envs: Any) -> PPO:
    model = PPO.load(checkpoint, envs, device="cpu")
    _seed_envs(model, seed)
    return model


def _seed_envs(model: PPO, seed: int) -> None:
    """SB3 would seed them `seed`, `seed + 1` and so on, and runs with nearby seeds would share their scenes."""
    model.env.seed(int(np.random.SeedSequence([seed, model.num_timesteps]).generate_state(1)[0]))


class _Keeper(BaseCallback):
    """Keeps the curve, the progress bar and the checkpoint up to date."""

    def __init__(self, folder: Path, task: Task, bar: tqdm):
        super().__init__()
        self._folder, self._task, self._bar = folder, task, bar
        self._episodes: list[dict[str, float]] = []
        self._saved_at = -np.inf

    def _on_rollout_start(self) -> None:
        if self.num_timesteps and time.monotonic() - self._saved_at > _CHECKPOINT_EVERY_S:
            _save(self.model, self._folder / CHECKPOINT)
            _write_curve(self.model, self._task, self._folder)
            self._saved_at = time.monotonic()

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


def _save(model: PPO, path: Path) -> None:
    with atomic_path(path) as partial:
        model.save(partial, exclude=["_last_obs", "_last_original_obs"])


def _write_curve(model: PPO, task: Task, folder: Path) -> None:
    curve = model.cbenv_curve
    write_csv(folder / TABLE, iter(curve), _TABLE_FORMAT)
    draw_curves({"": curve}, task.env_id.rpartition(":")[2], folder / PLOT)
