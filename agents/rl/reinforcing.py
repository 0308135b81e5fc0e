"""Running PPO, for any policy that `train` makes."""

from contextlib import closing
from importlib.util import find_spec
from typing import Any

import numpy as np
from tqdm import tqdm

from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra

from .checkpoints import CheckpointCallback, Run
from .recipes import Recipe

with needs_extra("train"):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
    from stable_baselines3.common.utils import LinearSchedule

LOGS = "tensorboard"


def new_model(policy: Any, own: dict[str, Any], recipe: Recipe, envs: Any, seed: int, device: str) -> PPO:
    """`own` are the policy's arguments."""
    return PPO(
        policy,
        envs,
        learning_rate=LinearSchedule(recipe.learning_rate, recipe.learning_rate / 10, 1),
        n_steps=recipe.steps_an_update // recipe.envs,
        batch_size=recipe.batch_size,
        n_epochs=recipe.epochs,
        gamma=recipe.gamma,
        gae_lambda=recipe.gae_lambda,
        normalize_advantage=recipe.normalizes,
        ent_coef=recipe.entropy_bonus,
        policy_kwargs=own,
        seed=seed,
        device=device,
    )


def reinforce(model: PPO, name: str, steps: int, run: Run) -> None:
    _seed_envs(model)
    logger = Logger(None, [TensorBoardOutputFormat(str(run.folder / LOGS))] if run.tensorboard else [])
    model.set_logger(logger)
    title = "resumed" if model.num_timesteps else None
    bar = tqdm(desc=title, total=steps, initial=model.num_timesteps, unit=" steps", disable=not run.progress)
    with bar, closing(logger):
        model.learn(steps - model.num_timesteps, CheckpointCallback(run.folder, name, bar), reset_num_timesteps=False)


def checked_device(name: str) -> str:
    """SB3 would fall back to the processor without a word."""
    name = ("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
    try:
        torch.zeros(1, device=name).cpu()
    except Exception as error:  # Each kind of device fails in its own way.
        cause = str(error).partition("\n")[0]
        raise InputError(f"torch cannot use the device {name!r} ({cause:.100}); give --device cpu") from None
    return name


def _seed_envs(model: PPO) -> None:
    """SB3 would seed them `seed`, `seed + 1` and so on, and runs with nearby seeds would share their scenes."""
    model.env.seed(int(np.random.SeedSequence([model.seed, model.num_timesteps]).generate_state(1)[0]))


def check_tensorboard() -> None:
    if not find_spec("tensorboard"):
        raise InputError('tensorboard is not installed; run pip install "cbenv[train]"')
