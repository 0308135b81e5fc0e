"""Training a priority-map policy with PPO, with checkpoints."""

import json
import os
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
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

from ..one_thread import torch_threads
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
    from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
    from stable_baselines3.common.utils import LinearSchedule

MODEL, WEIGHTS, CHECKPOINT, TABLE, PLOT = "model.zip", "policy.npz", "checkpoint.zip", "curve.csv", "curve.png"
LOGS = "tensorboard"

_TABLE_FORMAT = 1
_CHECKPOINT_EVERY_S, _PLOT_EVERY_S = 15, 60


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
    jobs: int = 1,
    device: str = "cpu",
    tensorboard: bool = False,
) -> Path:
    """Train in the folder `out`, going on from its checkpoint if it has one. Gives the path of model.zip.

    `start` names the `policy.npz` of an earlier run, to begin from its weights. `jobs` is the number of torch's
    threads, and `device` is where it computes. `tensorboard` also logs to `out/tensorboard`.
    """
    folder, task = arguments.path("out", out), Task.of(env_name, dict(env_kwargs or {}))
    recipe, seed = RECIPES.get(newest(task.env_id), ANY_TASK), arguments.whole("seed", seed, 0, 2**31)
    steps = arguments.whole("steps", recipe.steps if steps is None else steps, 1)
    device, jobs = _checked_device(device), arguments.whole("jobs", jobs, 1)
    if tensorboard and not find_spec("tensorboard"):
        raise InputError('tensorboard is not installed; run pip install "cbenv[train]"')
    resumes = (folder / CHECKPOINT).exists() and not overwrite
    if resumes:
        task = _interrupted_task(folder / CHECKPOINT, task, seed, is_versioned="-v" in env_name)
        recipe = replace(recipe, envs=read_settings(folder / CHECKPOINT)["n_envs"])
    for name in () if resumes else (MODEL, WEIGHTS, TABLE, PLOT):
        refuse_to_replace(folder / name, overwrite)
    with torch_threads(jobs), closing(task.make_vec_env(recipe.envs)) as envs:
        model = (
            PPO.load(folder / CHECKPOINT, envs, device) if resumes else _new(task, recipe, seed, envs, start, device)
        )
        _seed_envs(model, seed)
        logger = Logger(None, [TensorBoardOutputFormat(str(folder / LOGS))] if tensorboard else [])
        model.set_logger(logger)
        title = "resumed" if resumes else None
        bar = tqdm(desc=title, total=steps, initial=model.num_timesteps, unit=" steps", disable=not progress)
        with bar, closing(logger):
            model.learn(steps - model.num_timesteps, _Keeper(folder, task, bar), reset_num_timesteps=False)
    given = "".join(f" --set {key}={value!r:.80}" for key, value in task.arguments.items())
    command = f"cbenv train {task.env_id} --steps {steps} --seed {seed}{given}"
    command += (
        f" --start {start}" * bool(start) + f" --jobs {jobs}" * (jobs > 1) + f" --device {device}" * (device != "cpu")
    )
    weights_of(model, task)._replace(command=command).save(folder / WEIGHTS)
    _write_curve(model, task, folder)
    _save(model, folder / MODEL)
    (folder / CHECKPOINT).unlink(missing_ok=True)
    return folder / MODEL


def _new(task: Task, recipe: Recipe, seed: int, envs: Any, start: str | os.PathLike[str] | None, device: str) -> PPO:
    arrays = {} if start is None else load_weights(arguments.path("start", start)).arrays
    model = PPO(
        PriorityMapPolicy,
        envs,
        learning_rate=LinearSchedule(recipe.learning_rate, recipe.learning_rate / 10, 1),
        n_steps=recipe.steps_an_update // recipe.envs,
        batch_size=recipe.batch_size,
        n_epochs=recipe.epochs,
        gamma=recipe.gamma,
        gae_lambda=recipe.gae_lambda,
        normalize_advantage=recipe.normalizes,
        ent_coef=recipe.entropy_bonus,
        policy_kwargs={"spread": task.spread, "direct": recipe.is_direct or "change" in arrays},
        seed=seed,
        device=device,
    )
    # SB3 saves a model's attributes with it, so these stay in step with the weights.
    model.cbenv_task, model.cbenv_curve = task.to_json(), []
    if start is not None:
        network = model.policy.features_extractor
        unlearned = {"change": np.zeros(1, np.float32)} if network.is_direct else {}
        try:
            network.load_state_dict({key: torch.tensor(array) for key, array in (unlearned | arrays).items()})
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


def _checked_device(name: str) -> str:
    """SB3 would fall back to the processor without a word."""
    name = ("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
    try:
        torch.zeros(1, device=name).cpu()
    except Exception as error:  # Each kind of device fails in its own way.
        cause = str(error).partition("\n")[0]
        raise InputError(f"torch cannot use the device {name!r} ({cause:.100}); give --device cpu") from None
    return name


def _seed_envs(model: PPO, seed: int) -> None:
    """SB3 would seed them `seed`, `seed + 1` and so on, and runs with nearby seeds would share their scenes."""
    model.env.seed(int(np.random.SeedSequence([seed, model.num_timesteps]).generate_state(1)[0]))


class _Keeper(BaseCallback):
    """Keeps the curve, the progress bar and the checkpoint up to date."""

    def __init__(self, folder: Path, task: Task, bar: tqdm):
        super().__init__()
        self._folder, self._task, self._bar = folder, task, bar
        self._episodes: list[dict[str, float]] = []
        self._saved_at = self._drawn_at = -np.inf

    def _on_rollout_start(self) -> None:
        if self.num_timesteps and time.monotonic() - self._saved_at > _CHECKPOINT_EVERY_S:
            _save(self.model, self._folder / CHECKPOINT)
            self._saved_at = time.monotonic()
            is_due = self._saved_at - self._drawn_at > _PLOT_EVERY_S  # Drawing takes as long as an update.
            _write_curve(self.model, self._task, self._folder, is_due)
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


def _save(model: PPO, path: Path) -> None:
    with atomic_path(path) as partial:
        model.save(partial, exclude=["_last_obs", "_last_original_obs"])


def _write_curve(model: PPO, task: Task, folder: Path, draws: bool = True) -> None:
    curve = model.cbenv_curve
    write_csv(folder / TABLE, iter(curve), _TABLE_FORMAT)
    if draws:
        draw_curves({"": curve}, task.env_id.rpartition(":")[2], folder / PLOT)
