"""Running PPO, for any policy that `train` makes."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback, ConvertCallback
from stable_baselines3.common.distributions import kl_divergence
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from tqdm import tqdm

from cbenv.core import InputError

from .checkpoints import CheckpointCallback
from .config import TrainConfig
from .curve import EpisodesByUpdate
from .imitation.teachers import Teaching
from .interface import PolicyClass, Recipe
from .model_files import detached
from .training_envs import TrainingEnvs

TEST_SCENES = 16

_EVALUATIONS = 8
_FEWEST_STEPS_BETWEEN = 4000
_TEST_SEED = 2**40
_FIRST_COSTS = 0.03
"""The share of each negative reward that counts at first. A report at a random place then about breaks even."""


def checked_device(name: str) -> str:
    """Refuse a device that torch cannot use, where SB3 would fall back to the processor without a word."""
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    try:
        torch.zeros(1, device=name).cpu()
    except Exception as error:  # Each kind of device fails in its own way.
        cause = str(error).partition("\n")[0]
        raise InputError(f"torch cannot use the device {name!r} ({cause:.100}); give --device cpu") from None
    return name


def reinforce(
    model: PPO,
    config: TrainConfig,
    envs: TrainingEnvs,
    policy: PolicyClass,
    folder: Path,
    progress: bool,
) -> None:
    """Train on reward, or with a teacher, until the model has taken the config's steps."""
    steps = config.steps or 0
    done = model.num_timesteps
    # SB3 would seed the environments `seed`, `seed + 1` and so on, and runs with nearby seeds would share scenes.
    seeds = np.random.SeedSequence([model.seed, done])
    model.env.seed(int(seeds.generate_state(1)[0]))

    logger = Logger(None, [])
    if config.tensorboard:
        logger.output_formats.append(TensorBoardOutputFormat(str(folder / "tensorboard")))
    model.set_logger(logger)

    bar = tqdm(
        desc="resumed" if done else None,
        total=steps,
        initial=done,
        unit=" steps",
        disable=not progress,
    )
    with bar, closing(logger), ExitStack() as stack:
        callbacks = []
        held_out = envs.held_out()
        if held_out:
            test_envs = stack.enter_context(closing(held_out.vector(policy, TEST_SCENES)))
            callbacks.append(_Evaluation(test_envs, steps))
        callbacks.append(CheckpointCallback(folder, config.env, bar))
        if envs.has_button:
            callbacks.append(ConvertCallback(_discount_costs))
        if config.has_teacher:
            callbacks.append(Teaching())
        if config.curriculum:
            curriculum = _Curriculum(config.curriculum, steps)
            curriculum.widen(model.env, done)  # Before the first episodes begin.
            callbacks.append(curriculum)
        if config.kl:
            # A recording of a game says where to look, and not how to play.
            only_gaze = config.foveate and bool(config.imitate)
            stack.enter_context(kl_penalty(model, only_gaze))
        model.learn(steps - done, callbacks, reset_num_timesteps=False)


@contextmanager
def kl_penalty(model: PPO, only_gaze: bool = False) -> Iterator[None]:
    """Replace PPO's entropy bonus by a KL penalty toward the reference policy."""
    policy = model.policy
    reference = detached(policy).requires_grad_(False)
    arrays = model.cbenv_reference
    state = {name: torch.tensor(arrays[name]) for name in arrays}
    reference.load_state_dict(state, strict=False)
    evaluate = policy.evaluate_actions

    def penalized(observations: Any, actions: torch.Tensor) -> Any:
        values, log_probabilities, _ = evaluate(observations, actions)
        target = reference.get_distribution(observations)
        if only_gaze:
            gaze, *moves = policy.action_dist.distribution
            bonus = Recipe.entropy_bonus / model.ent_coef * sum(move.entropy() for move in moves)
            bonus = bonus - torch.distributions.kl_divergence(gaze, target.distribution[0])
        else:
            divergence = kl_divergence(policy.action_dist, target)
            bonus = -divergence.reshape(len(values), -1).sum(1)
        return values, log_probabilities, bonus

    policy.evaluate_actions = penalized
    try:
        yield
    finally:
        del policy.evaluate_actions


def _discount_costs(state: dict, _: dict) -> bool:
    """Scale down a step's negative rewards, less and less as training goes on. `state` is SB3's local variables.

    At their full cost, false alarms teach a policy never to report before it has learned where to look.
    """
    model = state["self"]
    rewards = state["rewards"]
    share_left = max(1 - model.num_timesteps / model._total_timesteps, 0)
    rewards[rewards < 0] *= _FIRST_COSTS**share_left
    return True


class _Curriculum(BaseCallback):
    """Widens the mix of tiers as training goes."""

    def __init__(self, tiers: list[str], steps: int):
        super().__init__()
        self._tiers = tiers
        self._steps = steps
        self._count = 0

    def widen(self, envs: Any, done: int) -> None:
        count = 1 + len(self._tiers) * done // self._steps
        if count > self._count and done < self._steps:
            self._count = count
            envs.env_method("set_wrapper_attr", "difficulty", tuple(self._tiers[:count]))

    def _on_step(self) -> bool:
        self.widen(self.training_env, self.num_timesteps)
        return True


class _Evaluation(BaseCallback):
    """Plays the same test scenes now and then, one in each environment. It leaves training's random draws alone."""

    def __init__(self, envs: Any, steps: int):
        super().__init__()
        self._envs = envs
        self._every = max(steps // _EVALUATIONS, _FEWEST_STEPS_BETWEEN)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        rows = self.model.cbenv_tests
        last = rows[-1]["steps"] if rows else 0
        if self.num_timesteps >= last + self._every:
            self._on_training_end()

    def _on_training_end(self) -> None:
        envs = self._envs
        episodes = EpisodesByUpdate(envs.num_envs)
        episodes.end_update(self.num_timesteps)
        envs.seed(_TEST_SEED)
        observations = envs.reset()
        state = dones = None
        with torch.random.fork_rng([]):
            while episodes.is_waiting:
                actions, state = self.model.predict(observations, state, dones)
                observations, _, dones, infos = envs.step(actions)
                episodes.add(infos)
                self.model.cbenv_tests += episodes.whole_rows()
