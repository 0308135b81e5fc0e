"""What Stable-Baselines3's vector wrappers do to observations, as plain data that one episode can replay."""

from typing import Any

import numpy as np

Step = dict[str, Any]
"""Its `name` is the wrapper's. A setting for each key of the observation has the key None if that is one array."""

_LEAVE_OBSERVATIONS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder")


def read_steps(envs: Any) -> list[Step]:
    """From the innermost. A wrapper that we do not know gives a step with only its name and `is_unknown`."""
    steps = []
    while hasattr(envs, "venv"):
        name, is_sb3s = type(envs).__name__, type(envs).__module__.startswith("stable_baselines3.")
        settings = _settings(envs, name) if is_sb3s else {"is_unknown": True}
        steps += [{"name": name, **settings}] if settings else []
        envs = envs.venv
    return steps[::-1]


def _settings(envs: Any, name: str) -> Step | None:
    def by_key(values: Any) -> dict[Any, Any]:
        return values if isinstance(values, dict) else {None: values}

    if name == "VecNormalize" and envs.norm_obs:
        moments = {key: (rms.mean.copy(), np.sqrt(rms.var + envs.epsilon)) for key, rms in by_key(envs.obs_rms).items()}
        return {"moments": moments, "clip": envs.clip_obs}
    if name == "VecFrameStack":
        stacks = by_key(getattr(envs.stacked_obs, "sub_stacked_observations", envs.stacked_obs))
        return {"count": envs.stacked_obs.n_stack, "axes": {key: stack.repeat_axis for key, stack in stacks.items()}}
    if name == "VecTransposeImage" and not envs.skip:
        return {"images": list(getattr(envs, "image_space_keys", [None]))}
    if name == "VecExtractDictObs":
        return {"key": envs.key}
    return None if name in (*_LEAVE_OBSERVATIONS, "VecNormalize", "VecTransposeImage") else {"is_unknown": True}


class VectorSteps:
    """For one episode. The statistics stay as they are, and a stack starts as zeros, as in training."""

    def __init__(self, steps: list[Step]):
        self._steps = steps
        self._stacks: dict[tuple[int, Any], list[np.ndarray]] = {}

    def __call__(self, observation: Any) -> Any:
        parts = dict(observation) if isinstance(observation, dict) else {None: observation}
        for index, step in enumerate(self._steps):
            for key, (mean, spread) in step.get("moments", {}).items():
                parts[key] = ((parts[key] - mean) / spread).clip(-step["clip"], step["clip"]).astype(np.float32)
            for key, axis in step.get("axes", {}).items():
                earlier = self._stacks.get((index, key)) or [np.zeros_like(parts[key])] * step["count"]
                self._stacks[index, key] = [*earlier[1:], np.array(parts[key])]
                parts[key] = np.concatenate(self._stacks[index, key], axis)
            for key in step.get("images", ()):
                parts[key] = parts[key].transpose(2, 0, 1)
            if "key" in step:
                parts = {None: parts[step["key"]]}
        return parts.get(None, parts)
