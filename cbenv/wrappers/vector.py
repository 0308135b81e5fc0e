"""The wrappers, for what `gym.make_vec` gives. Each takes the arguments of its plain form, and does just the same."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from ..core.agent import control_action
from ..core.errors import InputError
from ..task.batch import GazeBatch
from ..task.gaze_env import gaze_env
from ..vision.retina_kernels import shown_points
from . import actions, observations

__all__ = ["GazeGrid", "HeldGaze", "RelativeSaccades", "RetinaOnly", "RetinalCells", "StackViews"]


class Batched(gym.vector.VectorWrapper):
    """`single` is the first environment under the plain forms of the wrappers."""

    plain: ClassVar[Any]

    def __init__(self, env: Any, *values: Any, **named: Any):
        if not isinstance(batch := getattr(env, "unwrapped", env), GazeBatch):
            raise InputError(
                f"vector.{type(self).__name__} needs what gym.make_vec gives for a -v1 id; for other vector "
                "environments, give the plain wrapper in wrappers="
            )
        super().__init__(env)
        while not hasattr(env, "single"):
            env = env.env
        self._batch, self.single = batch, self.plain(env.single, *values, **named)
        for name in ("observation_space", "action_space"):
            if (space := getattr(self.single, name)) != getattr(env.single, name):
                setattr(self, f"single_{name}", space)
                setattr(self, name, batch_space(space, self.num_envs))

    def _gazes(self) -> np.ndarray:
        return np.array([env.gaze for env in self._batch.envs])


class RelativeSaccades(Batched):
    """The action is a saccade from the present gaze."""

    plain = actions.RelativeSaccades

    def step(self, actions: Any) -> Any:
        moves = np.array(actions, np.float32)
        if moves.ndim != 2 or len(moves) != self.num_envs or moves.shape[1] < 2:
            raise ValueError(f"the actions must have the shape {self.action_space.shape}, not {moves.shape}")
        moves[:, :2] = np.clip(self._gazes() + moves[:, :2].clip(-1, 1) * self.single.reach, -1, 1)
        return self.env.step(moves)


class _Cells(Batched):
    def step(self, actions: Any) -> Any:
        numbers, (columns, rows) = np.asarray(actions), self.single.grid
        cells = numbers if numbers.ndim == 1 else numbers[:, 0]
        if (
            numbers.shape != self.action_space.shape
            or numbers.dtype.kind not in "iu"
            or not 0 <= cells.min() <= cells.max() < columns * rows
        ):
            raise ValueError(f"the actions must lie in {self.action_space}, not {actions!r:.80}")
        gazes = self._gazes_at(np.column_stack([(cells % columns + 0.5) / columns, (cells // columns + 0.5) / rows]))
        if isinstance(self.env.single_action_space, gym.spaces.MultiDiscrete):
            return self.env.step(np.array(list(map(control_action, gazes, numbers[:, 1]))))
        return self.env.step(gazes if numbers.ndim == 1 else np.column_stack([gazes, numbers[:, 1]]))

    def _gazes_at(self, shares: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class GazeGrid(_Cells):
    """The action is a cell of a grid over the display."""

    plain = actions.GazeGrid

    def _gazes_at(self, shares: np.ndarray) -> np.ndarray:
        return (2 * shares - 1).astype(np.float32)


class RetinalCells(_Cells):
    """The action is a cell of a grid over the retinal image."""

    plain = actions.RetinalCells

    def _gazes_at(self, shares: np.ndarray) -> np.ndarray:
        retina, centers = gaze_env(self.single).retina, np.array([env._point for env in self._batch.envs])
        points = shown_points(shares * retina.size, centers, retina.display_size, retina.size, retina.beta)
        return (2 * points / retina.display_size - 1).astype(np.float32)


class HeldGaze(Batched):
    """Each action lasts `steps` steps, and the observation gains `earlier_retina`. It goes on before any other."""

    plain = actions.HeldGaze

    def __init__(self, env: Any, steps: int = 4):
        super().__init__(env, steps)
        if env is not self._batch:
            raise InputError("vector.HeldGaze must be the innermost wrapper; put the others around it")

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seen, info = self.env.reset(seed=seed, options=options)
        is_new = (options or {}).get("reset_mask", np.ones(self.num_envs, bool))[:, None, None, None]
        return seen | {"earlier_retina": np.where(is_new, seen["retina"], seen.get("earlier_retina", 0))}, info

    def step(self, actions: Any) -> Any:
        return self._batch.hold(actions, self.single.steps)


class RetinaOnly(Batched):
    """The observation is the retinal image alone."""

    plain = observations.RetinaOnly

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seen, info = self.env.reset(seed=seed, options=options)
        return seen["retina"], info

    def step(self, actions: Any) -> Any:
        seen, *rest, info = self.env.step(actions)
        for index in np.flatnonzero(info.get("_final_obs", ())):
            info["final_obs"][index] = info["final_obs"][index]["retina"]
        return seen["retina"], *rest, info


class StackViews(Batched):
    """The retinal image has the channels of the last `n` views, oldest first."""

    plain = observations.StackViews

    def __init__(self, env: Any, n: int = 4):
        super().__init__(env, n)
        self._count, self._stacks = int(n), np.empty(0)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seen, info = self.env.reset(seed=seed, options=options)
        stacks, is_new = np.tile(_views(seen), self._count), (options or {}).get("reset_mask")
        self._stacks = stacks if is_new is None else np.where(is_new[:, None, None, None], stacks, self._stacks)
        return _with_views(seen, self._stacks.copy()), info

    def step(self, actions: Any) -> Any:
        was_over = self._batch._is_over
        seen, *rest, info = self.env.step(actions)
        views, kept = _views(seen), self._stacks[..., _views(seen).shape[3] :]
        for index in np.flatnonzero(info.get("_final_obs", ())):
            final = info["final_obs"][index]
            info["final_obs"][index] = _with_views(final, np.dstack([kept[index], _views(final)]))
        is_new, self._stacks = info.get("_final_obs", was_over), np.concatenate([kept, views], axis=3)
        self._stacks[is_new] = np.tile(views[is_new], self._count)
        return _with_views(seen, self._stacks.copy()), *rest, info


def _views(seen: Any) -> np.ndarray:
    return seen["retina"] if isinstance(seen, dict) else seen


def _with_views(seen: Any, views: np.ndarray) -> Any:
    return seen | {"retina": views} if isinstance(seen, dict) else views
