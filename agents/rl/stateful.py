"""PPO for a `GazeNetwork` that has a state.

sb3-contrib's `RecurrentPPO` pads each episode of a batch to the longest, and ours last from one step to hundreds. Here
a batch is some environments' whole rollouts, within which the state restarts.
"""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from cbenv.core import Array, InputError, needs_extra

from .map_policy import MapPolicy, Tensors

with needs_extra("train"):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.buffers import DictRolloutBuffer
    from stable_baselines3.common.type_aliases import DictRolloutBufferSamples
    from torch import Tensor

HISTORY = "cbenv_history"
"""Beside observations: the state before them, or None, and flags (steps, batch) for those that start an episode.

The observations are those steps, one after another.
"""


class StatefulPolicy(MapPolicy):
    """Runs a recurrent `GazeNetwork` through time."""

    history: Any = None
    """That of the next observations in training."""

    def extract_features(self, observation: Tensors, *_: Any) -> Tensor:
        observation = dict(observation)
        state, starts = observation.pop(HISTORY)
        holder = self.features_extractor
        batch = starts.shape[1]
        initial = map_state(lambda part: _checked(part, batch).to(self.device), holder.own.initial_state(batch))

        rows = []
        for step, is_start in enumerate(starts):
            state = _restarted(state, initial, is_start)
            seen = {key: part[step * batch : (step + 1) * batch] for key, part in observation.items()}
            *outputs, state = holder.own(seen, state)
            rows.append(holder.row(tuple(outputs), seen))
        self._last_state = map_state(Tensor.detach, state)
        return torch.cat(rows)

    def forward(self, observation: Tensors, deterministic: bool = False) -> tuple:
        if not self.history:
            raise InputError("PPO would not carry this network's state; train it with cbenv_agents.rl.StatefulPPO")
        outputs = super().forward(observation | {HISTORY: self.history}, deterministic)
        self.history = self._last_state, None
        return outputs

    def predict_values(self, observation: Tensors) -> Tensor:
        """PPO asks about each episode that a step cut short, and after its last step about all environments."""
        history = self.history
        if self.truncated:
            index = self.truncated.pop(0)
            history = map_state(itemgetter([index]), history[0]), np.zeros((1, 1))
        return super().predict_values(observation | {HISTORY: history})

    @torch.no_grad()
    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        self.set_training_mode(False)
        tensors, is_batch = self.obs_to_tensor(observation)
        starts = np.zeros((1, len(next(iter(tensors.values())))), bool)
        starts[:] = episode_start
        actions = self._predict(tensors | {HISTORY: (state, starts)}, deterministic).cpu().numpy()
        return actions if is_batch else actions[0], self._last_state


class StatefulPPO(PPO):
    """Stable-Baselines3's PPO, for the policy of a recurrent `GazeNetwork`. Gradients flow back through `n_steps`."""

    def _setup_model(self) -> None:
        self.rollout_buffer_class = _Rollouts
        super()._setup_model()

    def collect_rollouts(self, *args: Any, **kwargs: Any) -> bool:
        starts = self._last_episode_starts
        state = None if starts.all() else self.policy.history[0]
        self.policy.history = state, starts[None]
        self.rollout_buffer.first_state = state
        return super().collect_rollouts(*args, **kwargs)

    def _update_info_buffer(self, infos: list[dict], dones: Array) -> None:
        """PPO calls this after each step of the environments."""
        super()._update_info_buffer(infos, dones)
        policy = self.policy
        policy.history = policy.history[0], dones[None]
        policy.truncated = [index for index in np.flatnonzero(dones) if infos[index].get("TimeLimit.truncated")]


class _Rollouts(DictRolloutBuffer):
    def get(self, batch_size: int) -> Iterator[DictRolloutBufferSamples]:
        count = max(batch_size // self.buffer_size, 1)
        order = np.random.permutation(self.n_envs)
        for first in range(0, self.n_envs, count):
            yield self._batch(order[first : first + count])

    def _batch(self, envs: Array) -> DictRolloutBufferSamples:
        def rows(values: Array) -> Tensor:
            return self.to_torch(values.take(envs, axis=1), copy=False).flatten(0, 1)

        observations = {key: rows(part) for key, part in self.observations.items()}
        state = map_state(itemgetter(envs), self.first_state)
        observations[HISTORY] = state, self.episode_starts[:, envs]
        others = self.actions, self.values, self.log_probs, self.advantages, self.returns
        return DictRolloutBufferSamples(observations, *map(rows, others))


def map_state(function: Callable, state: Any, *others: Any) -> Any:
    """Apply a function to each tensor of a state, with the same tensor of any other states."""
    if isinstance(state, tuple):
        return tuple(map(function, state, *others))
    return None if state is None else function(state, *others)


def _restarted(state: Any, initial: Any, is_start: Array) -> Any:
    def chosen(first: Tensor, part: Tensor) -> Tensor:
        flags = torch.from_numpy(is_start > 0).to(part.device, non_blocking=True)
        return torch.where(flags.view(-1, *[1] * (part.ndim - 1)), first, part)

    if state is None:
        return initial
    return map_state(chosen, initial, state) if is_start.any() else state


def _checked(part: Any, batch: int) -> Tensor:
    shape = tuple(getattr(part, "shape", ()))
    if shape[:1] != (batch,):
        raise InputError(f"initial_state({batch}) gave the shape {shape}; give tensors whose first axis is the batch")
    return part
