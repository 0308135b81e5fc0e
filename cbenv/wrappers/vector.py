"""The wrappers, for what `gym.make_vec` gives. Each takes the arguments of its plain form, and does just the same."""

from collections.abc import Callable
from functools import partial
from pickle import PicklingError
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorWrapper
from gymnasium.vector.utils import batch_space, iterate

from ..core import Array, InputError
from ..task.batch import GazeBatch
from ..vision.retina_kernels import shown_points
from . import actions, atari_like, cell_edges, duration, observations, pacing
from .chain import is_shaping
from .foveate import VectorFoveate as Foveate
from .foveate import reset_mask, stacked
from .observations import view_in, with_view

__all__ = [
    "AtariLike",
    "CellEdges",
    "FixationDuration",
    "Foveate",
    "GazeGrid",
    "HeldGaze",
    "PacedGaze",
    "RelativeSaccades",
    "RetinaOnly",
    "RetinalCells",
    "StackViews",
    "Unwarped",
]


class Batched(VectorWrapper):
    """The batched form of the wrapper `plain`, which checks the arguments and gives the spaces.

    For a `gym.ActionWrapper`, naming `plain` is enough. Any other subclass writes `step`, and `reset` if it observes.
    """

    plain: ClassVar[Any]

    def __init__(self, env: Any, *values: Any, **named: Any):
        batch = env
        while isinstance(batch, VectorWrapper) and not isinstance(batch, Foveate):
            batch = batch.env
        if not isinstance(batch, GazeBatch | Foveate):
            raise InputError(
                f"vector.{type(self).__name__} needs what gym.make_vec gives for a -v1 id, or vector.Foveate; for "
                "other vector environments, give the plain wrapper in wrappers="
            )
        super().__init__(env)
        self._batch: Any = batch
        self._arguments = values, named
        self._plain_forms: dict[int, Any] = {}
        self.single = plain_form(self)
        """The first environment, under the plain forms of the wrappers."""

        for name in ("observation_space", "action_space"):
            space = getattr(self.single, name)
            if space != getattr(env, f"single_{name}"):
                setattr(self, f"single_{name}", space)
                setattr(self, name, batch_space(space, self.num_envs))

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """TorchRL reads the mode here, and not in `metadata`."""
        return self._batch.autoreset_mode

    def set_attr(self, name: str, values: Any) -> None:
        """Set an argument or an attribute of the tasks, as the batch beneath does."""
        self._batch.set_attr(name, values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self._batch.get_attr(name)

    def step(self, actions: Any) -> Any:
        return self.env.step(self._actions_beneath(actions))

    def _actions_beneath(self, actions: Any) -> Any:
        return [plain_form(self, index).action(action) for index, action in enumerate(actions)]

    def _reset_inner(self, seed: Any = None, options: dict | None = None) -> tuple[Any, Any, Array]:
        """Reset, and return the observations, the infos, and which environments have begun anew."""
        is_new = reset_mask(options, self.num_envs)
        return *self.env.reset(seed=seed, options=options), is_new

    def _step_inner(self, actions: Any) -> tuple[Any, Any, Any, Array]:
        """Step, and return the observations, the rewards and endings, the infos, and which have begun anew."""
        was_over = self._batch.is_over
        seen, *rest, info = self.env.step(actions)
        if not isinstance(info, dict):
            raise InputError(f"vector.{type(self).__name__} needs infos as one dict; put DictInfoToList around it")
        return seen, rest, info, info.get("_final_obs", was_over)


class RelativeSaccades(Batched):
    """The action is a saccade from the present gaze."""

    plain = actions.RelativeSaccades

    def step(self, actions: Any) -> Any:
        moves = np.array(actions, np.float32)
        if moves.shape[:-1] != (self.num_envs,) or moves.shape[1] < 2:
            raise ValueError(f"the actions must have the shape {self.action_space.shape}, not {moves.shape}")
        if self.single._cells:
            return super().step(actions)

        gazes = np.array([env._viewer.gaze for env in self._batch.envs])
        saccades = moves[:, :2].clip(-1, 1) * self.single.reach
        moves[:, :2] = (gazes + saccades).clip(-1, 1)
        return self.env.step(moves)


class _Cells(Batched):
    def _actions_beneath(self, actions: Any) -> Array:
        numbers = np.asarray(actions)
        if numbers.shape != self.action_space.shape:
            raise ValueError(f"the actions must lie in {self.action_space}, not {actions!r:.80}")
        rows = numbers.reshape(self.num_envs, -1)
        return self.single.actions(rows, self._gazes_at)

    def _gazes_at(self, cells: Array) -> Array:
        return self.single.gazes_at(cells)


class GazeGrid(_Cells):
    """The action is a cell of a grid over the display."""

    plain = actions.GazeGrid


class RetinalCells(_Cells):
    """The action is a cell of a grid over the retinal image."""

    plain: ClassVar[Any] = actions.RetinalCells

    def _gazes_at(self, cells: Array) -> Array:
        viewers = [env._viewer for env in self._batch.envs]
        retina = viewers[0].retina
        if any(viewer.retina is not retina for viewer in viewers):
            each = [plain_form(self, index).gazes_at(cell) for index, cell in enumerate(cells)]
            return np.vstack(each)

        shares = actions.cell_center(cells, self.single.grid)
        on_retina = np.ascontiguousarray(shares * retina.size)
        centers = np.array([viewer.point for viewer in viewers])
        points = shown_points(on_retina, centers, retina.display_size, retina.size, retina.beta)
        return (2 * points / retina.display_size - 1).astype(np.float32)


class _Holding(Batched):
    """A wrapper whose environments may each take another number of steps, so that the batch itself must step them."""

    def __init__(self, env: Any, *values: Any, **named: Any):
        super().__init__(env, *values, **named)
        name = type(self).__name__
        if isinstance(self._batch, Foveate):
            raise InputError(f"vector.{name} cannot step a batch's games apart; put the plain one on each game")
        if env is not self._batch:
            raise InputError(f"vector.{name} must be the innermost wrapper; put the others around it")


class HeldGaze(_Holding):
    """Each action lasts `steps` steps, and the observation gains `earlier_retina`. It goes on before any other."""

    plain = actions.HeldGaze

    def reset(self, **kwargs: Any) -> Any:
        seen, info, is_new = self._reset_inner(**kwargs)
        earlier = seen.get("earlier_retina", seen["retina"]).copy()
        earlier[is_new] = seen["retina"][is_new]
        return seen | {"earlier_retina": earlier}, info

    def step(self, actions: Any) -> Any:
        return self._batch.hold(actions, self.single.steps)


class FixationDuration(_Holding):
    """The action's last number chooses for how many steps gaze holds. It goes on before any other."""

    plain = duration.FixationDuration

    def step(self, actions: Any) -> Any:
        steps = [self.single.steps_of(action) for action in actions]
        moves = np.asarray(actions)[:, :-1]
        return self._batch.dwell(moves, steps, duration.LongLook)


class _Observing(Batched):
    """The batched form of a `gym.ObservationWrapper` whose `observation` changes no state."""

    def reset(self, **kwargs: Any) -> Any:
        seen, info, is_new = self._reset_inner(**kwargs)
        return self._observations(seen, is_new), info

    def step(self, actions: Any) -> Any:
        seen, rest, info, is_new = self._step_inner(self._actions_beneath(actions))
        for index in np.flatnonzero(info.get("_final_obs", ())).tolist():
            finals = info["final_obs"]
            finals[index] = plain_form(self, index).observation(finals[index])
        return self._observations(seen, is_new), *rest, info

    def _actions_beneath(self, actions: Any) -> Any:
        return actions

    def _observations(self, seen: Any, is_new: Array) -> Any:
        """Turn the batch of observations beneath into this wrapper's. `is_new` marks those that begin an episode."""
        return self.single.observation(seen)


class PacedGaze(_Observing):
    """The agent sees every step, but chooses its gaze only once in `steps`."""

    plain = pacing.PacedGaze

    def _actions_beneath(self, actions: Any) -> Array:
        paced = [plain_form(self, index)._paced(action) for index, action in enumerate(actions)]
        return np.array(paced)

    def _observations(self, seen: Any, is_new: Array) -> Any:
        for index in np.flatnonzero(is_new).tolist():
            plain_form(self, index)._begin(seen["gaze"][index])
        flags = [plain_form(self, index)._chooses() for index in range(self.num_envs)]
        return seen | {"chooses": np.array(flags)}


class RetinaOnly(_Observing):
    """The observation is the retinal image alone."""

    plain = observations.RetinaOnly


class CellEdges(_Observing):
    """The observation gains where on the display the retina's cells lie."""

    plain = cell_edges.CellEdges

    def _observations(self, seen: Any, is_new: Array) -> Any:
        rows = [plain_form(self, index).observation({"gaze": gaze}) for index, gaze in enumerate(seen["gaze"])]
        return seen | {key: np.array([row[key] for row in rows]) for key in rows[0]}


class AtariLike(RetinalCells, _Observing):
    """The observation is one image, and the action is one cell of the retina."""

    plain = atari_like.AtariLike


class Unwarped(_Observing):
    """`retina` is laid back on the display."""

    plain = observations.Unwarped

    def _observations(self, seen: Any, is_new: Array) -> Any:
        rows = []
        for index, row in enumerate(iterate(self.env.observation_space, seen)):
            rows.append(plain_form(self, index).observation(row))
        return stacked(self.single_observation_space, rows)


class StackViews(Batched):
    """The retinal image has the channels of the last `n` views, oldest first."""

    plain = observations.StackViews
    _stacks: Array

    def reset(self, **kwargs: Any) -> Any:
        seen, info, is_new = self._reset_inner(**kwargs)
        stacks = self.single._filled_with(view_in(seen))
        if not is_new.all():
            stacks[~is_new] = self._stacks[~is_new]
        self._stacks = stacks
        return with_view(seen, stacks.copy()), info

    def step(self, actions: Any) -> Any:
        seen, rest, info, is_new = self._step_inner(actions)
        views = view_in(seen)
        axis = self.single._axis
        _, kept = np.split(self._stacks, [views.shape[axis]], axis)
        for index in np.flatnonzero(info.get("_final_obs", ())):
            final = info["final_obs"][index]
            stack = np.concatenate([kept[index], view_in(final)], axis)
            info["final_obs"][index] = with_view(final, stack)
        self._stacks = np.concatenate([kept, views], axis)
        self._stacks[is_new] = self.single._filled_with(views[is_new])
        return with_view(seen, self._stacks.copy()), *rest, info


class _StandIn(gym.Wrapper):
    """The plain form of another library's vector wrapper, as far as its spaces go."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        raise PicklingError("it is a vector wrapper, and none of cbenv.wrappers.vector")


def plain_form(envs: Any, index: int = 0) -> Any:
    """One environment of a batch, under the plain forms of the batch's wrappers."""
    if isinstance(envs, GazeBatch | Foveate):
        return envs.envs[index]
    if isinstance(envs, Batched):
        if index not in envs._plain_forms:
            values, named = envs._arguments
            inner = plain_form(envs.env, index)
            envs._plain_forms[index] = envs.plain(inner, *values, **named)
        return envs._plain_forms[index]

    # Wrappers are told by the names of their classes, so the stand-in's class takes the other's name.
    name = type(envs).__name__
    cls = type(name, (_StandIn,), {"only_watches": not is_shaping(envs)})
    stand_in = cls(plain_form(envs.env, index))
    stand_in.observation_space = envs.single_observation_space
    stand_in.action_space = envs.single_action_space
    return stand_in


def batched_forms(env: Any, inner: gym.Env) -> list[Callable] | None:
    """The batched forms of the wrappers between `inner` and `env`, from the innermost. None if any has no such form."""
    classes = [Batched]
    for cls in classes:
        classes += cls.__subclasses__()
    known = {cls.plain: cls for cls in classes if "plain" in vars(cls)}

    forms: list[Any] = []
    while env is not inner:
        form = known.get(type(env))
        if not form or (issubclass(form, _Holding) and env.env is not inner):
            return None
        forms.insert(0, partial(form, **env._saved_kwargs))
        env = env.env
    return forms
