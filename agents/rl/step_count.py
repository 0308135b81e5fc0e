"""How many steps of its task a policy trained for, which the scorecard holds against its budget."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym

from cbenv.core.agent import Training
from cbenv.scorecard.protocol import TASKS

_TRIAL_ACTIONS = 32


class History(NamedTuple):
    """What a model's counters and records say of its training."""

    actions: int
    """The fewest that it can have taken."""
    is_exact: bool
    from_people: bool
    earlier_steps: int = 0
    """Those of the policy that it started from."""
    curve: Sequence[Mapping[str, float]] = ()

    @classmethod
    def of(cls, model: Any) -> "History":
        actions, is_exact = _actions_taken(model)
        # Earlier releases recorded only that it started from another policy.
        unrecorded = None if getattr(model, "cbenv_start", "") else 0
        earlier_steps, from_people = getattr(model, "cbenv_earlier", (unrecorded, False))
        return cls(
            actions,
            is_exact and earlier_steps is not None,
            from_people or bool(getattr(model, "cbenv_rounds", ())),
            earlier_steps or 0,
            list(getattr(model, "cbenv_curve", ())),
        )

    def training(self, fewest: int, most: float) -> Training:
        """For actions that take so many steps each. An uncertain count is given only if it is surely over budget."""
        steps = self.earlier_steps + self.actions * fewest
        is_known = (self.is_exact and fewest == most) or steps > max(task.budget for task in TASKS.values())
        curve = [(self.earlier_steps + row["steps"] * fewest, row["reward"]) for row in self.curve]
        return Training(steps if is_known else None, self.from_people, curve)


def _actions_taken(model: Any) -> tuple[int, bool]:
    """The fewest actions that a Stable-Baselines3 model can have trained on, and whether that is their exact number.

    Each call of `learn` sets `num_timesteps` back to zero, but the count of updates goes on.
    """
    counted = model.num_timesteps
    if hasattr(model, "train_freq"):
        if model.train_freq.unit.value != "step" or not model.gradient_steps:
            return counted, False
        rollout = model.train_freq.frequency * model.n_envs
        updates_a_rollout = model.gradient_steps if model.gradient_steps > 0 else rollout
        # Each call begins with rollouts that have no update, and nothing counts the calls.
        warm_up = model.learning_starts // rollout if model._n_updates else 0
        implied = (model._n_updates // updates_a_rollout + warm_up) * rollout
        is_exact = implied <= counted
    else:
        epochs = getattr(model, "n_epochs", 1)
        implied = math.ceil(model._n_updates / epochs) * getattr(model, "n_steps", 0) * model.n_envs
        is_exact = epochs == 1 or model.target_kl is None  # That cuts the epochs of some rollouts short.
    if implied > counted and model._last_obs is None:  # It was given other environments, perhaps more of them.
        return counted, False
    return max(counted, implied), is_exact


def measured_steps_an_action(wrap: Callable[[gym.Env], gym.Env], env: gym.Env) -> tuple[int, float]:
    """The fewest and the most steps of `env` that an action takes under wrappers, such as a user's frame skip."""
    rewards = []

    def note(reward: Any) -> Any:
        rewards.append(reward)
        return reward

    wrapped = wrap(gym.wrappers.TransformReward(env, note))
    wrapped.action_space.seed(0)
    wrapped.reset(seed=0)
    counts = []
    for _ in range(_TRIAL_ACTIONS):
        rewards.clear()
        if any(wrapped.step(wrapped.action_space.sample())[2:4]):
            wrapped.reset()
        else:
            counts.append(len(rewards))
    return min(counts, default=1), max(counts, default=math.inf)
