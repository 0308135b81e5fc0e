"""Running PPO, for any policy that `train` makes."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np
from tqdm import tqdm

from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra

from .checkpoints import CheckpointCallback, Run
from .curve import EpisodesByUpdate
from .interface import Recipe
from .model_files import detached

with needs_extra("train"):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.callbacks import BaseCallback
    from stable_baselines3.common.distributions import kl_divergence
    from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
    from stable_baselines3.common.utils import LinearSchedule

LOGS = "tensorboard"
TEST_SCENES = 16

_EVALUATIONS, _FEWEST_STEPS_BETWEEN, _TEST_SEED = 8, 4000, 2**40
_FIRST_COSTS = 0.03
"""The share of each negative reward that counts at first. A report at a random place then about breaks even."""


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


def reinforce(model: PPO, name: str, steps: int, run: Run, test_envs: Any, has_button: bool, only_gaze: bool) -> None:
    """With `only_gaze`, a reference policy says where to look, and not how to play."""
    _seed_envs(model)
    logger = Logger(None, [TensorBoardOutputFormat(str(run.folder / LOGS))] if run.tensorboard else [])
    model.set_logger(logger)
    title = "resumed" if model.num_timesteps else None
    bar = tqdm(desc=title, total=steps, initial=model.num_timesteps, unit=" steps", disable=not run.progress)
    callbacks = [*([_Evaluation(test_envs, steps)] if test_envs else []), CheckpointCallback(run.folder, name, bar)]
    callbacks += [_RisingCosts(steps)] if has_button else []
    with bar, closing(logger), _penalizing_divergence(model, only_gaze):
        model.learn(steps - model.num_timesteps, callbacks, reset_num_timesteps=False)


@contextmanager
def _penalizing_divergence(model: PPO, only_gaze: bool = False) -> Iterator[None]:
    """With a reference policy, PPO's entropy bonus is replaced by a KL penalty toward it."""
    if not (weights := getattr(model, "cbenv_reference", None)):
        yield
        return
    policy, reference = model.policy, detached(model.policy).requires_grad_(False)
    reference.load_state_dict({name: torch.tensor(values) for name, values in weights.items()}, strict=False)
    evaluate = policy.evaluate_actions

    def penalized(observations: Any, actions: torch.Tensor) -> Any:
        values, log_probabilities, _ = evaluate(observations, actions)
        if only_gaze:
            (gaze, *moves), theirs = policy.action_dist.distribution, reference.get_distribution(observations)
            bonus = Recipe.entropy_bonus / model.ent_coef * sum(own.entropy() for own in moves)
            return values, log_probabilities, bonus - torch.distributions.kl_divergence(gaze, theirs.distribution[0])
        divergence = kl_divergence(policy.action_dist, reference.get_distribution(observations))
        return values, log_probabilities, -divergence.reshape(len(values), -1).sum(1)

    vars(policy)["evaluate_actions"] = penalized
    try:
        yield
    finally:
        del vars(policy)["evaluate_actions"]


class _RisingCosts(BaseCallback):
    """At their full cost, false alarms teach a policy never to report before it has learned where to look."""

    def __init__(self, steps: int):
        super().__init__()
        self._steps = steps

    def _on_step(self) -> bool:
        rewards = self.locals["rewards"]
        rewards[rewards < 0] *= _FIRST_COSTS ** max(1 - self.num_timesteps / self._steps, 0)
        return True


class _Evaluation(BaseCallback):
    """Plays the same test scenes now and then, one in each environment. It leaves training's random draws alone."""

    def __init__(self, envs: Any, steps: int):
        super().__init__()
        self._envs, self._every = envs, max(steps // _EVALUATIONS, _FEWEST_STEPS_BETWEEN)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        rows = self.model.cbenv_tests
        if self.num_timesteps >= (rows[-1]["steps"] if rows else 0) + self._every:
            self._on_training_end()

    def _on_training_end(self) -> None:
        episodes = EpisodesByUpdate(self._envs.num_envs)
        episodes.end_update(self.num_timesteps)
        self._envs.seed(_TEST_SEED)
        seen = self._envs.reset()
        with torch.random.fork_rng([]):
            while not (rows := list(episodes.whole_rows())):
                seen, _, _, infos = self._envs.step(self.model.predict(seen)[0])
                episodes.add(infos)
        self.model.cbenv_tests += rows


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
