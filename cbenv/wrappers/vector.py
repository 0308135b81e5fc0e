"""The wrappers, for what `gym.make_vec` gives. Each takes the arguments of its plain form, and does just the same."""

from collections.abc import Callable
from functools import partial
from pickle import PicklingError
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from ..core.errors import InputError
from ..task.batch import GazeBatch
from ..vision.retina_kernels import shown_points
from . import actions, duration, observations
from .chain import is_shaping
from .foveate_each import Foveate

__all__ = [
    "FixationDuration",
    "Foveate",
    "GazeGrid",
    "HeldGaze",
    "RelativeSaccades",
    "RetinaOnly",
    "RetinalCells",
    "StackViews",
    "Unwarped",
]


class Batched(gym.vector.VectorWrapper):
    """`single` is the first environment under the plain forms of the wrappers."""

    plain: ClassVar[Any]

    def __init__(self, env: Any, *values: Any, **named: Any):
        batch = env
        while isinstance(batch, gym.vector.VectorWrapper) and not isinstance(batch, Foveate):
            batch = batch.env
        if not isinstance(batch, GazeBatch | Foveate):
            raise InputError(
                f"vector.{type(self).__name__} needs what gym.make_vec gives for a -v1 id, or vector.Foveate; for "
                "other vector environments, give the plain wrapper in wrappers="
            )
        super().__init__(env)
        self._batch: Any = batch
        self._arguments = values, named
        self.single, self._others = self.plain(plain_form(env), *values, **named), dict[int, gym.Env]()
        for name in ("observation_space", "action_space"):
            if (space := getattr(self.single, name)) != getattr(env, f"single_{name}"):
                setattr(self, f"single_{name}", space)
                setattr(self, name, batch_space(space, self.num_envs))

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """TorchRL reads it here, and not in `metadata`."""
        return self._batch.autoreset_mode

    def set_attr(self, name: str, values: Any) -> None:
        """Set an argument or an attribute of the tasks, as the batch beneath does."""
        self._batch.set_attr(name, values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self._batch.get_attr(name)

    def _reset_inner(self, seed: Any, options: dict[str, Any] | None) -> tuple[Any, Any, np.ndarray]:
        """Also which environments begin anew. That is read first, since an inner wrapper may take it out."""
        is_new = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        return *self.env.reset(seed=seed, options=options), is_new

    def _step_inner(self, actions: Any) -> tuple[Any, Any, Any, np.ndarray]:
        """The observations, the rewards and endings, the infos, and which environments have begun anew."""
        was_over = self._batch._is_over
        seen, *rest, info = self.env.step(actions)
        if not isinstance(info, dict):
            raise InputError(f"vector.{type(self).__name__} needs infos as one dict; put DictInfoToList around it")
        return seen, rest, info, info.get("_final_obs", was_over)

    def _check_holds(self) -> None:
        """For a wrapper whose environments may each take another number of steps."""
        name = type(self).__name__
        if isinstance(self._batch, Foveate):
            raise InputError(f"vector.{name} cannot step a batch's games apart; put the plain one on each game")
        if self.env is not self._batch:
            raise InputError(f"vector.{name} must be the innermost wrapper; put the others around it")

    def _gazes(self) -> np.ndarray:
        return np.array([env.gaze for env in self._batch.envs])


class _StandIn(gym.Wrapper):
    """The plain form of another library's vector wrapper, as far as its spaces go."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        raise PicklingError("it is a vector wrapper, and none of cbenv.wrappers.vector")


def plain_form(envs: Any, index: int = 0) -> gym.Env:
    """One environment of a batch, under the plain forms of the batch's wrappers."""
    if isinstance(envs, GazeBatch | Foveate):
        return envs.envs[index]
    if not isinstance(envs, Batched):
        kind = type(type(envs).__name__, (_StandIn,), {"only_watches": not is_shaping(envs)})
        stand_in = kind(plain_form(envs.env, index))
        stand_in.observation_space, stand_in.action_space = envs.single_observation_space, envs.single_action_space
        return stand_in
    if index and index not in envs._others:
        values, named = envs._arguments
        envs._others[index] = envs.plain(plain_form(envs.env, index), *values, **named)
    return envs._others[index] if index else envs.single


def batched_forms(env: gym.Env, inner: gym.Env) -> list[Callable[[Any], Batched]] | None:
    """Of the wrappers between the two, from the innermost. None if any has no such form."""
    kinds, forms = [Batched], list[Callable[[Any], Batched]]()
    for kind in kinds:
        kinds += kind.__subclasses__()
    known = {vars(kind)["plain"]: kind for kind in kinds if "plain" in vars(kind)}
    while env is not inner:
        if type(env) not in known or (known[type(env)] in (HeldGaze, FixationDuration) and env.env is not inner):  # type: ignore[attr-defined]
            return None
        forms.insert(0, partial(known[type(env)], **env._saved_kwargs))  # type: ignore[attr-defined]
        env = env.env  # type: ignore[attr-defined]
    return forms


class RelativeSaccades(Batched):
    """The action is a saccade from the present gaze."""

    plain = actions.RelativeSaccades

    def step(self, actions: Any) -> Any:
        if self.single._cells:
            plain: list[Any] = [plain_form(self, index) for index in range(self.num_envs)]
            return self.env.step([wrapper.action(own) for wrapper, own in zip(plain, actions, strict=True)])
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
            or numbers.min() < 0
            or (numbers >= getattr(self.action_space, "nvec", columns * rows)).any()
        ):
            raise ValueError(f"the actions must lie in {self.action_space}, not {actions!r:.80}")
        gazes = self._gazes_at(np.column_stack([(cells % columns + 0.5) / columns, (cells // columns + 0.5) / rows]))
        return self.env.step(self.single.joined(gazes, numbers.reshape(self.num_envs, -1)[:, 1:]))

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
        envs = self._batch.envs
        retina, centers = envs[0].retina, np.array([env._point for env in envs])
        if any(env.retina is not retina for env in envs):
            plain: list[Any] = [plain_form(self, index) for index in range(self.num_envs)]
            return np.array([wrapper._gaze_at(own) for wrapper, own in zip(plain, shares, strict=True)])
        points = shown_points(shares * retina.size, centers, retina.display_size, retina.size, retina.beta)
        return (2 * points / retina.display_size - 1).astype(np.float32)


class HeldGaze(Batched):
    """Each action lasts `steps` steps, and the observation gains `earlier_retina`. It goes on before any other."""

    plain = actions.HeldGaze

    def __init__(self, env: Any, steps: int = 4):
        super().__init__(env, steps)
        self._check_holds()

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seen, info, is_new = self._reset_inner(seed, options)
        earlier = np.where(is_new[:, None, None, None], seen["retina"], seen.get("earlier_retina", seen["retina"]))
        return seen | {"earlier_retina": earlier}, info

    def step(self, actions: Any) -> Any:
        return self._batch.hold(actions, self.single.steps)


class FixationDuration(Batched):
    """The action's last number chooses for how many steps gaze holds. It goes on before any other."""

    plain = duration.FixationDuration

    def __init__(self, env: Any, max_steps: int = 4):
        super().__init__(env, max_steps)
        self._check_holds()

    def step(self, actions: Any) -> Any:
        steps = list(map(self.single.steps_of, actions))
        return self._batch.dwell(np.asarray(actions)[:, :-1], steps, duration.LongLook)


class RetinaOnly(Batched):
    """The observation is the retinal image alone."""

    plain = observations.RetinaOnly

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seen, info = self.env.reset(seed=seed, options=options)
        return seen["retina"], info

    def step(self, actions: Any) -> Any:
        seen, rest, info, _ = self._step_inner(actions)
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
        seen, info, is_new = self._reset_inner(seed, options)
        stacks = np.tile(_views(seen), self._count)
        self._stacks = stacks if is_new.all() else np.where(is_new[:, None, None, None], stacks, self._stacks)
        return _with_views(seen, self._stacks.copy()), info

    def step(self, actions: Any) -> Any:
        seen, rest, info, is_new = self._step_inner(actions)
        views, kept = _views(seen), self._stacks[..., _views(seen).shape[3] :]
        for index in np.flatnonzero(info.get("_final_obs", ())):
            final = info["final_obs"][index]
            info["final_obs"][index] = _with_views(final, np.dstack([kept[index], _views(final)]))
        self._stacks = np.concatenate([kept, views], axis=3)
        self._stacks[is_new] = np.tile(views[is_new], self._count)
        return _with_views(seen, self._stacks.copy()), *rest, info


class Unwarped(Batched):
    """`retina` is laid back on the display."""

    plain = observations.Unwarped

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seen, info = self.env.reset(seed=seed, options=options)
        return self._laid_back(seen), info

    def step(self, actions: Any) -> Any:
        seen, rest, info, _ = self._step_inner(actions)
        for index in np.flatnonzero(info.get("_final_obs", ())):
            final = info["final_obs"][index]
            info["final_obs"][index] = final | self.single.pictures(final, self._batch.envs[index])
        return self._laid_back(seen), *rest, info

    def _laid_back(self, seen: Any) -> Any:
        each = [
            self.single.pictures({key: seen[key][index] for key in seen}, task)
            for index, task in enumerate(self._batch.envs)
        ]
        return seen | {key: np.stack([own[key] for own in each]) for key in each[0]}


def _views(seen: Any) -> np.ndarray:
    return seen["retina"] if isinstance(seen, dict) else seen


def _with_views(seen: Any, views: np.ndarray) -> Any:
    return seen | {"retina": views} if isinstance(seen, dict) else views
