"""Acting with a Stable-Baselines3 policy as it did in training, and telling the distribution that it drew from."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core import Array, Observation
from cbenv.playing.adapters import PredictorAgent
from cbenv.wrappers.chain import WrapperSpec
from cbenv.wrappers.layout import Gaussian

Shapes = dict[str, tuple]
"""The shape of each part of an observation."""

_LARGEST_BATCH = 128
_TORCH = threading.Lock()
"""Threads share torch's random stream, and may share a policy."""


class Predictor(PredictorAgent):
    """Plays an SB3 policy. Unless it is `deterministic`, it explores as its `model` did at the end of training."""

    def __init__(self, policy: Any, deterministic: bool, model: Any):
        self._epsilon = 0 if deterministic else getattr(model, "exploration_rate", 0)
        self._has_sde = getattr(model, "use_sde", False)
        self._sde_period = getattr(model, "sde_sample_freq", -1)
        self.vector_wrappers: list[WrapperSpec] = []
        self.takes_batches = not hasattr(policy, "lstm_actor") and not hasattr(policy, "history")
        super().__init__(policy, deterministic)

    def reset(self, seed: int | None = None) -> None:
        import torch

        super().reset(seed)
        self._preprocess = _Preprocessor(self)
        self._distribution = None
        self._actions = 0
        if seed is None:
            seed = int(self.rng.integers(2**32))
        self._stream = torch.Generator().manual_seed(seed).get_state()

    def act(self, observation: Observation) -> Any:
        import torch

        # Its draws follow the episode's seed, and leave those of the user's own training as they were.
        with _TORCH, torch.random.fork_rng([]), torch.no_grad():
            torch.set_rng_state(self._stream)
            noise_age = self._actions % self._sde_period if self._sde_period > 0 else self._actions
            if self._has_sde and noise_age == 0:
                self.policy.reset_noise()
            action = super().act(self._preprocess(observation))
            self._distribution = _last_distributions(self.policy, 1)[0]
            self._stream = torch.get_rng_state()

        self._actions += 1
        if self.rng.random() < self._epsilon:
            space = self.policy.action_space
            return space.start + self.rng.integers(space.n)
        return action

    def action_probabilities(self) -> Any:
        return self._distribution

    def probabilities_along(self, episodes: Sequence[Sequence[Observation]]) -> list[list]:
        """Give the distribution at each observation of each episode, with one call of the network for many."""
        observations: list = []
        for episode in episodes:
            observations += map(_Preprocessor(self), episode)

        distributions = []
        for start in range(0, len(observations), _LARGEST_BATCH):
            batch = observations[start : start + _LARGEST_BATCH]
            with _TORCH:
                self.policy.predict(stacked(batch), deterministic=True)
                distributions += _last_distributions(self.policy, len(batch))

        in_order = iter(distributions)
        return [[next(in_order) for _ in episode] for episode in episodes]

    def _may_have_a_map(self) -> bool:
        return _distribution_of(self.policy) is not None

    def misfit(self, env: gym.Env) -> str:
        """Say how an environment's spaces differ from the policy's, if they do."""
        if env.action_space != self.policy.action_space:
            return f"acts in {self.policy.action_space}, not {env.action_space}"

        wanted = shapes_of(self.policy.observation_space)
        spaces = by_key(env.observation_space)
        observation = {key: np.zeros(space.shape, space.dtype) for key, space in spaces.items()}
        with suppress(KeyError, ValueError):
            observation = _Preprocessor(self)(observation)
        given = shapes_of(observation)

        # `predict` moves an image's channels to the front if they are not there yet.
        for key, shape in given.items():
            if wanted.get(key) == shape[-1:] + shape[:-1]:
                given[key] = wanted[key]
        if given == wanted:
            return ""
        return f"takes observations of the shapes {wanted}, not {given}"


def vector_specs(envs: Any) -> list[WrapperSpec]:
    """Describe the wrappers of an SB3 `VecEnv` that change observations, from the innermost."""
    if not hasattr(envs, "venv"):
        return []
    specs = vector_specs(envs.venv)

    cls = type(envs)
    is_sb3s = cls.__module__.startswith("stable_baselines3.")
    arguments = _vector_arguments(envs) if is_sb3s else None
    if arguments is None:
        problem = "it is not one of SB3's own vector wrappers"
        specs.append(WrapperSpec(cls.__name__, {}, None, problem, is_vector=True))
    elif arguments:
        specs.append(WrapperSpec(cls.__name__, arguments, is_vector=True))
    return specs


def _vector_arguments(envs: Any) -> dict[str, Any] | None:
    """Give what `_Preprocessor` needs to do a wrapper's work, or None if it cannot."""
    match type(envs).__name__:
        case "VecNormalize" if envs.norm_obs:
            moments = {}
            for key, rms in by_key(envs.obs_rms).items():
                moments[key] = rms.mean.copy(), np.sqrt(rms.var + envs.epsilon)
            return {"moments": moments, "clip": envs.clip_obs}
        case "VecFrameStack":
            whole = envs.stacked_obs
            stacks = by_key(getattr(whole, "sub_stacked_observations", whole))
            axes = {key: stacks[key].repeat_axis for key in stacks}
            return {"count": whole.n_stack, "axes": axes}
        case "VecTransposeImage" if not envs.skip:
            return {"images": getattr(envs, "image_space_keys", [None])}
        case "VecExtractDictObs":
            return {"key": envs.key}
        case "VecMonitor" | "VecCheckNan" | "VecVideoRecorder" | "VecNormalize" | "VecTransposeImage":
            return {}
    return None


class _Preprocessor:
    """Does the work of a policy's vector wrappers for one episode. A stack starts as zeros, as in training."""

    def __init__(self, predictor: Predictor):
        self._wrappers = predictor.vector_wrappers
        # A policy that trained without the human eye can still play with it, blind to what that adds.
        self._unknown = {"transients", "alerts"} - set(by_key(predictor.policy.observation_space))
        self._stacks: dict[tuple, list[Array]] = {}

    def __call__(self, observation: Any) -> Any:
        parts = {key: part for key, part in by_key(observation).items() if key not in self._unknown}
        for index, spec in enumerate(self._wrappers):
            given = spec.arguments or {}
            for key, (mean, std) in given.get("moments", {}).items():
                scaled = (parts[key] - mean) / std
                parts[key] = scaled.clip(-given["clip"], given["clip"]).astype(np.float32)
            for key, axis in given.get("axes", {}).items():
                blank = [np.zeros_like(parts[key])] * given["count"]
                stack = self._stacks.setdefault((index, key), blank)
                stack.append(np.array(parts[key]))
                del stack[0]
                parts[key] = np.concatenate(stack, axis)
            for key in given.get("images", ()):
                parts[key] = parts[key].transpose(2, 0, 1)
            if "key" in given:
                parts = {None: parts[given["key"]]}
        return parts.get(None, parts)


def by_key(value: Any) -> Mapping:
    """Give a dict or a `Dict` space as it is, and anything else under the key None."""
    return value if isinstance(value, Mapping) else {None: value}


def stacked(observations: Sequence) -> Any:
    first = observations[0]
    if isinstance(first, dict):
        return {key: np.stack([observation[key] for observation in observations]) for key in first}
    return np.stack(observations)


def _distribution_of(policy: Any) -> Any:
    """SB3 keeps the distribution of its last prediction on the policy, or on its actor. DQN and TD3 have none."""
    holder = getattr(policy, "actor", policy)
    return getattr(holder, "action_dist", None)


def _last_distributions(policy: Any, count: int) -> list:
    """Give what a `Layout` takes for each of the observations that the policy last predicted from."""
    distribution = _distribution_of(policy)
    parts = getattr(distribution, "distributions", None) or getattr(distribution, "distribution", None)
    if parts is None:
        return [None] * count
    if isinstance(parts, list):
        columns = [part.probs.numpy() for part in parts]
        return [list(row) for row in zip(*columns, strict=True)]
    if hasattr(parts, "probs"):
        return list(parts.probs.numpy())

    has_bijector = bool(getattr(distribution, "bijector", None))
    is_squashed = has_bijector or "Squashed" in type(distribution).__name__
    pairs = zip(parts.loc.numpy(), parts.scale.numpy(), strict=True)
    return [Gaussian(mean, std, is_squashed) for mean, std in pairs]


def shapes_of(observation: Any) -> Shapes:
    """Give the shapes of an observation's parts, or of a space's."""
    return {key or "observation": part.shape for key, part in by_key(observation).items()}
