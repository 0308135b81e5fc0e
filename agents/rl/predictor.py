"""A Stable-Baselines3 policy that acts, and tells the distribution that it drew from."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core.agent import Observation
from cbenv.playing.adapters import PredictorAgent
from cbenv.wrappers.layout import Gaussian

from .vector_steps import VectorSteps

_LARGEST_BATCH = 128
_DRAWING = threading.Lock()
"""Torch's distributions draw from one stream, which all threads share."""


class Predictor(PredictorAgent):
    """Unless it is `deterministic`, it explores as `model`, the policy's algorithm, did at the end of its training."""

    def __init__(self, policy: Any, deterministic: bool, model: Any = None):
        self._epsilon = 0 if deterministic else getattr(model, "exploration_rate", 0)
        self._has_sde = getattr(model, "use_sde", False)
        self._sde_period = getattr(model, "sde_sample_freq", -1)
        self.steps: list[dict[str, Any]] = []
        self.takes_batches = not hasattr(policy, "lstm_actor")
        super().__init__(policy, deterministic)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._seen, self._distribution = VectorSteps(self.steps), None
        self._actions = 0
        torch_seed = int(self.rng.integers(2**32)) if seed is None else seed
        self._stream = import_module("torch").Generator().manual_seed(torch_seed).get_state()

    def act(self, observation: Observation) -> Any:
        with self._own_stream(), _noting_distributions(self.policy) as noted:
            is_noise_due = self._actions % self._sde_period == 0 if self._sde_period > 0 else self._actions == 0
            if self._has_sde and is_noise_due:
                self.policy.reset_noise()
            action = super().act(self._seen(self._known(observation)))
        self._actions += 1
        self._distribution = _rows(noted[-1])[0] if noted else None
        if self.rng.random() < self._epsilon:
            return self.policy.action_space.start + self.rng.integers(self.policy.action_space.n)
        return action

    @contextmanager
    def _own_stream(self) -> Iterator[None]:
        """Its draws follow the episode's seed, and leave those of the user's own training as they were."""
        torch = import_module("torch")
        with _DRAWING, torch.random.fork_rng([]), torch.no_grad():
            torch.set_rng_state(self._stream)
            yield
            self._stream = torch.get_rng_state()

    def action_probabilities(self) -> Any:
        return self._distribution

    def probabilities_along(self, episodes: Sequence[Sequence[Observation]]) -> list[list[Any]]:
        """For each observation of each episode, with one call of the network for many."""
        seen = [own for episode in episodes for own in map(VectorSteps(self.steps), map(self._known, episode))]
        rows: list[Any] = []
        for start in range(0, len(seen), _LARGEST_BATCH):
            with _noting_distributions(self.policy) as noted:
                self.policy.predict(stacked(batch := seen[start : start + _LARGEST_BATCH]), deterministic=True)
            rows += _rows(noted[-1]) if noted else [None] * len(batch)
        each = iter(rows)
        return [[next(each) for _ in episode] for episode in episodes]

    def _known(self, observation: Any) -> Any:
        """A policy that trained without the human eye can play with it, blind to its transients."""
        if not isinstance(observation, dict) or "transients" in getattr(self.policy.observation_space, "spaces", ()):
            return observation
        return {key: values for key, values in observation.items() if key != "transients"}

    def _may_have_a_map(self) -> bool:
        return hasattr(self.policy, "get_distribution") or hasattr(getattr(self.policy, "actor", None), "action_dist")

    def misfit(self, env: gym.Env) -> str:
        """How an environment's spaces differ from the policy's, if they do."""
        if env.action_space != self.policy.action_space:
            return f"acts in {self.policy.action_space}, not {env.action_space}"
        wanted = _shapes(_zeros(self.policy.observation_space))
        try:
            given = _shapes(VectorSteps(self.steps)(self._known(_zeros(env.observation_space))))
        except (KeyError, ValueError):
            given = _shapes(_zeros(env.observation_space))
        # `predict` moves an image's channels to the front if they are not there yet.
        fits = wanted.keys() == given.keys() and all(wanted[k] in (s, (*s[-1:], *s[:-1])) for k, s in given.items())
        return "" if fits else f"takes observations of the shapes {wanted}, not {given}"


def stacked(observations: Sequence[Any]) -> Any:
    if isinstance(observations[0], dict):
        return {key: np.stack([own[key] for own in observations]) for key in observations[0]}
    return np.stack(observations)


@contextmanager
def _noting_distributions(policy: Any) -> Iterator[list[Any]]:
    """Those that the policy makes as it predicts. One that chooses without any, as DQN does, has none."""
    noted: list[Any] = []
    if not hasattr(policy, "get_distribution"):
        yield noted
        noted += filter(None, [getattr(getattr(policy, "actor", None), "action_dist", None)])  # SAC's, and its kin's.
        return
    make = policy.get_distribution

    def noting(*values: Any, **named: Any) -> Any:
        made = make(*values, **named)
        noted.append(made[0] if isinstance(made, tuple) else made)  # A recurrent policy also gives its state.
        return made

    vars(policy)["get_distribution"] = noting
    try:
        yield noted
    finally:
        del vars(policy)["get_distribution"]


def _rows(distribution: Any) -> list[Any]:
    """SB3's distribution over a batch, as what a layout takes for each observation."""
    parts = getattr(distribution, "distributions", None) or distribution.distribution
    if isinstance(parts, list):
        return list(map(list, zip(*(part.probs.cpu().numpy() for part in parts), strict=True)))
    if hasattr(parts, "probs"):
        return list(parts.probs.cpu().numpy())
    is_squashed = "Squashed" in type(distribution).__name__ or getattr(distribution, "bijector", None) is not None
    return [Gaussian(*own, is_squashed) for own in zip(parts.loc.cpu().numpy(), parts.scale.cpu().numpy(), strict=True)]


def _zeros(space: Any) -> Any:
    if isinstance(space, gym.spaces.Dict):
        return {key: _zeros(part) for key, part in space.items()}
    return np.zeros(space.shape, space.dtype)


def _shapes(observation: Any) -> dict[str, tuple[int, ...]]:
    parts = observation if isinstance(observation, dict) else {"observation": observation}
    return {key: values.shape for key, values in parts.items()}
