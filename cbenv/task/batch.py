"""Many environments of one task, whose retinas are made together."""

import copy
import math
from collections.abc import Callable, Sequence
from itertools import compress, repeat
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from ..core import arguments
from ..core.agent import Observation
from ..core.display import INSIDE_EDGE_PX
from ..core.errors import InputError
from ..core.kernels import kernel
from ..vision.view_queue import Job, Source, ViewQueue, addresses
from .gaze_env import GazeEnv

BatchStep = tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]

_KINDS = {str: object, float: float, bool: bool}
_MOST_SCREENS = 4
"""Of one episode, that are kept ready."""


def can_be_batched(env: gym.Env) -> bool:
    """A batch steps the task itself, and so would pass over wrappers, or a `step` or `reset` of the task's own."""
    is_bare = not (env.spec and env.spec.additional_wrappers)
    return is_bare and all(getattr(type(env.unwrapped), name) is getattr(GazeEnv, name) for name in ("step", "reset"))


class GazeBatch(gym.vector.VectorEnv):
    """What `gym.make_vec` gives. Each environment keeps its own rules, state and seed, and plays as it would alone.

    The batch checks all actions at once, and has the retinal images written straight into its arrays, on `num_threads`.
    """

    def __init__(
        self,
        env: GazeEnv,
        num_envs: int,
        num_threads: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ):
        self.num_envs, threads = (
            arguments.whole("num_envs", num_envs, 1),
            arguments.whole("num_threads", num_threads, 1, 256),
        )
        name = autoreset_mode.value if isinstance(autoreset_mode, AutoresetMode) else autoreset_mode
        self.autoreset_mode = AutoresetMode(arguments.choice("autoreset_mode", name, [m.value for m in AutoresetMode]))
        self._most_steps = (
            np.inf if max_episode_steps is None else arguments.whole("max_episode_steps", max_episode_steps, 1)
        )
        self.metadata, self.render_mode = {**env.metadata, "autoreset_mode": self.autoreset_mode}, env.render_mode
        if self.render_mode == "human":
            raise InputError('a batch has no window; give render_mode="rgb_array", or use gym.make')
        shared = [getattr(env, name) for name in env._shared_in_a_batch]
        self.envs = [env, *(copy.deepcopy(env, {id(part): part for part in shared}) for _ in range(self.num_envs - 1))]
        self.single_observation_space, self.single_action_space = env.observation_space, env.action_space
        self.observation_space = batch_space(env.observation_space, self.num_envs)
        self.action_space = batch_space(env.action_space, self.num_envs)
        self._has_uneven_infos = not type(env).__module__.startswith("cbenv.")
        self._queue: ViewQueue | None = None
        self._has_transients = "transients" in env.observation_space.spaces and env._eye_settings is not None
        if type(env)._seen is GazeEnv._seen:  # Else the task makes its own views.
            self._queue = ViewQueue(
                env.retina,
                env.observation_space["retina"].shape[2] // 3,
                4 * self.num_envs,
                threads,
                bool(env._eye_settings),
            )
        self._sources: list[dict[int, Source]] = [{} for _ in self.envs]
        self._is_over = np.zeros(self.num_envs, bool)
        self._taken: list[Any] = [None] * self.num_envs
        """What each environment's last observation was made from. The arrays themselves are the user's to change."""
        self._kept: Observation = {}
        self._has_begun = self._is_held = False

    @property
    def single(self) -> gym.Env:
        """The first environment. A batched wrapper has the same under its plain form."""
        return self.envs[0]

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict[str, Any]]:
        """A whole number seeds the environments from it upward.

        `options["reset_mask"]` resets only some, and `options["each"]` is a list of options, one for each environment.
        """
        options, count = dict(options or {}), self.num_envs
        seeds = list(seed) if np.ndim(seed) else [seed if seed is None else int(seed) + n for n in range(count)]
        chosen = np.asarray(options.pop("reset_mask", np.ones(count, bool)))
        if (
            len(seeds) != count
            or chosen.shape != (count,)
            or chosen.dtype != bool
            or not (self._has_begun or chosen.all())
        ):
            raise InputError(f"give one seed or {count}, and {count} booleans as reset_mask, all true at first")
        each = options.pop("each", [{}] * count)
        if len(each) != count:
            raise InputError(f"the option each has {len(each)} entries; give one for each of {count} environments")
        return self._restart(seeds, [options | own for own in each], chosen)

    def step(self, actions: Any) -> BatchStep:
        return self._step(actions, None)

    def hold(self, actions: Any, steps: int) -> BatchStep:
        """Keep each action for some steps, or until its episode ends, as `HeldGaze` does."""

        def held(index: int, move: Any) -> tuple[float, tuple]:
            looks: list[Any] = []
            reward = self._repeat(index, move, steps, lambda: looks.append(self._look(index)))
            return reward, (looks[-1], looks[: steps // 2][-1])

        return self._step(actions, held, is_held=True)

    def dwell(self, actions: Any, steps: Sequence[int], long_look: Callable[[GazeEnv], Any]) -> BatchStep:
        """Keep each action for its own number of steps, and merge what is seen, as `FixationDuration` does."""

        def dwelt(index: int, move: Any) -> tuple[float, tuple]:
            looks, extras = long_look(env := self.envs[index]), list[Observation]()

            def look() -> None:
                looks.add(env._seen())
                extras.append(env.extra_observations())

            return self._repeat(index, move, steps[index], look), (looks.seen(), None, extras[-1])

        return self._step(actions, dwelt)

    def _repeat(self, index: int, move: Any, steps: int, look: Callable[[], None]) -> float:
        env, reward = self.envs[index], 0.0
        for _ in range(steps):
            reward += env._advance(*move)
            look()
            if env._outcome or env._steps >= self._most_steps:
                break
        return reward

    def _step(
        self, actions: Any, play: Callable[[int, Any], tuple[float, tuple]] | None, is_held: bool = False
    ) -> BatchStep:
        """`play` stands for one step of each environment, and gives its reward and what `_Views.take` takes."""
        if not self._has_begun or (self.autoreset_mode is AutoresetMode.DISABLED and self._is_over.any()):
            raise gym.error.ResetNeeded("an environment has no episode in progress; call reset")
        moves, rewards, was_over = self._checked(actions), [0.0] * self.num_envs, self._is_over.tolist()
        self._is_held = is_held
        with _Views(self, is_held) as views:
            for index, env in enumerate(self.envs):
                if was_over[index]:
                    continue
                if play is None:
                    rewards[index] = env._advance(*moves[index])
                    views.take(index, self._look(index))
                else:
                    rewards[index], looks = play(index, moves[index])
                    views.take(index, *looks)
            # Resets come last, so that other threads have views to make while scenes are painted.
            for index in compress(range(self.num_envs), was_over):
                views.begin(index, None, {})
            observations, infos = views.observations(), self._infos()
            terminated, truncated = self._endings()
        self._is_over = terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._is_over.any():
            observations, infos = self._begin_anew(observations)
        return self._handed_over(observations), np.array(rewards), terminated, truncated, infos

    def render(self) -> tuple[Any, ...]:
        if self._queue and self._has_begun:
            seen = self._last_observations()
            for index, env in enumerate(self.envs):
                env._view = seen["retina"][index]
                if self._has_transients:
                    env._transients = seen["transients"][index]
        return tuple(env.render() for env in self.envs)

    def call(self, name: str, *values: Any, **named: Any) -> tuple[Any, ...]:
        """Each environment's attribute, or the result of its method."""
        found = (env.get_wrapper_attr(name) for env in self.envs)
        return self.render() if name == "render" else tuple(f(*values, **named) if callable(f) else f for f in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """A list or a tuple has a value for each environment. An argument takes effect at that one's next reset."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"{name} was given {len(values)} values; give one, or a list of {self.num_envs}")
        for env, value in zip(self.envs, values, strict=True):
            env.set_wrapper_attr(name, value)

    def close_extras(self, **_: Any) -> None:
        if self._queue:
            self._queue.close()

    def __getstate__(self) -> dict[str, Any]:
        """They are found by `id`, which means nothing in a copy."""
        return {**self.__dict__, "_sources": [{} for _ in self.envs]}

    def _restart(
        self, seeds: Sequence[int | None], options: Sequence[dict[str, Any]], chosen: np.ndarray
    ) -> tuple[Observation, dict[str, Any]]:
        with _Views(self, self._is_held, {} if chosen.all() else self._last_observations()) as views:
            for index in np.flatnonzero(chosen).tolist():
                views.begin(index, seeds[index], options[index])
        self._has_begun, self._is_over = True, self._is_over & ~chosen
        return self._handed_over(views.observations()), self._infos(chosen)

    def _handed_over(self, observations: Observation) -> Observation:
        """Where the user resets after most steps, a copy costs less than making the views again."""
        if self.autoreset_mode is AutoresetMode.DISABLED:
            self._kept = {key: values.copy() for key, values in observations.items()}
        return observations

    def _last_observations(self) -> Observation:
        if self._kept:
            return self._kept
        with _Views(self, self._is_held) as views:
            for index, taken in enumerate(self._taken):
                views.place(index, *taken)
        return views.observations()

    def _begin_anew(self, finals: Observation) -> tuple[Observation, dict[str, Any]]:
        ended, kept, final_infos = self._is_over, np.full(self.num_envs, None), self._infos(self._is_over)
        for index in np.flatnonzero(ended).tolist():
            kept[index] = {key: values[index].copy() for key, values in finals.items()}
        with _Views(self, self._is_held, finals) as views:
            for index in np.flatnonzero(ended).tolist():
                views.begin(index, None, {})
        self._is_over = np.zeros_like(ended)
        endings = {"final_obs": kept, "_final_obs": ended, "final_info": final_infos, "_final_info": ended.copy()}
        return views.observations(), self._infos() | endings

    def _endings(self) -> tuple[np.ndarray, np.ndarray]:
        is_over = np.array([env._outcome != "" for env in self.envs], bool)
        if self._most_steps == math.inf:
            return is_over, np.zeros(self.num_envs, bool)
        return is_over, np.array([env._steps >= self._most_steps for env in self.envs])

    def _checked(self, actions: Any) -> list[tuple[np.ndarray, tuple[float, float], int]]:
        """Each environment's gaze, its point on the display, and its choice."""
        env, values = self.envs[0], np.asarray(actions)
        if values.ndim != 2 or len(values) != self.num_envs:
            raise ValueError(f"the actions must have the shape {self.action_space.shape}, not {values.shape}")
        if env.action_space.shape == (2,) == values.shape[1:] and values.dtype in (np.float32, np.float64):
            gazes, buttons = np.ascontiguousarray(values), repeat(0)
        else:
            gazes, buttons = zip(*map(env._decoded, values), strict=True)
        gazes, points = _gazes_and_points(np.asarray(gazes), *env.display.size)
        return list(zip(gazes, zip(*points.tolist(), strict=True), buttons, strict=False))

    def _look(self, index: int) -> Job | Observation:
        """A job for the queue; or, where none has the environment's retina, what the environment sees."""
        env = self.envs[index]
        if not self._queue or env.retina is not self._queue.retina:
            return env._seen()
        source = self._source(index, sights := env._sights())
        if not (exposure := env._exposure(sights)):
            return self._queue.job(source, env._point, env.np_random)
        before = exposure.before and self._source(index, exposure.before)
        return self._queue.exposed_job(source, env._point, env.np_random, exposure, before, self._has_transients)

    def _source(self, index: int, sights: Any) -> Source:
        sources = self._sources[index]
        if (source := sources.get(id(sights))) is None:
            if len(sources) > _MOST_SCREENS:
                sources.clear()
            source = sources[id(sights)] = Source(sights)
        return source

    def _infos(self, chosen: np.ndarray | None = None) -> dict[str, Any]:
        rows, infos = [env._info() for env in self.envs], dict[str, Any]()
        if self._has_uneven_infos:
            for index in range(self.num_envs) if chosen is None else np.flatnonzero(chosen).tolist():
                self._add_info(infos, rows[index], index)
            return infos
        masks = np.empty((len(rows[0]), self.num_envs), bool)
        masks[:] = True if chosen is None else chosen
        for key, column, mask in zip(rows[0], zip(*map(dict.values, rows), strict=True), masks, strict=True):
            infos[key], infos["_" + key] = np.array(column, _KINDS.get(type(column[0]))), mask
        return infos


class _Views:
    """The observations of one step, while they are being made. Environments that take none keep those of `before`."""

    def __init__(self, batch: GazeBatch, is_held: bool, before: Observation | None = None):
        self._batch, self._queue, self._is_held = batch, batch._queue, is_held
        self._arrays = dict(before or {})
        self._addresses = []
        spaces, self._transients = batch.envs[0].observation_space, [0] * batch.num_envs
        for key in ("retina", "earlier_retina")[: 1 + is_held] if self._queue else ():
            self._addresses.append(addresses(self._array(key, spaces["retina"])))
        if self._queue and batch._has_transients:
            self._transients = list(addresses(self._array("transients", spaces["transients"])))

    def __enter__(self) -> "_Views":
        if self._queue:
            self._queue.begin()
        return self

    def __exit__(self, kind: Any, error: Any, _: Any) -> None:
        if self._queue:
            self._queue.finish()
        if isinstance(error, Exception):
            self._batch._has_begun = False  # Some have stepped and some have not.
            self._batch.envs[0]._blame(error)

    def begin(self, index: int, seed: int | None, options: dict[str, Any]) -> None:
        if self._queue:
            self._queue.post()
        self._batch._sources[index] = {}
        self._batch.envs[index]._begin_episode(seed, options)
        self.take(index, look := self._batch._look(index), look)

    def take(self, index: int, look: Any, earlier: Any = None, extras: Observation | None = None) -> None:
        extras = self._batch.envs[index].extra_observations() if extras is None else extras
        taken = self._batch._taken[index] = look, earlier, extras
        self.place(index, *taken)

    def place(self, index: int, look: Any, earlier: Any, seen: Observation) -> None:
        if self._queue and type(look) is tuple:
            self._queue.add(look, self._addresses[0][index], self._transients[index])
        else:
            seen = look | seen
        if self._is_held and self._queue and type(earlier) is tuple:
            self._queue.add(earlier, self._addresses[1][index])
        elif self._is_held:
            seen = seen | {"earlier_retina": earlier["retina"]}
        for key, values in seen.items():
            self._array(key, values)[index] = values

    def observations(self) -> Observation:
        if self._queue:
            self._queue.post()
        envs = self._batch.envs
        times = [env.time_ms / env.time_limit_ms if env.time_ms < env.time_limit_ms else 1.0 for env in envs]
        gazes = np.concatenate([env.gaze for env in envs]).reshape(-1, 2)
        return self._arrays | {"gaze": gazes, "time": np.array(times, np.float32)[:, None]}

    def _array(self, key: str, like: Any) -> np.ndarray:
        if key not in self._arrays:
            self._arrays[key] = np.empty((self._batch.num_envs, *like.shape), like.dtype)
        return self._arrays[key]


@kernel()
def _gazes_and_points(actions: np.ndarray, width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """`checked_gaze` and `Display.to_pixels` for a batch. The points are a row of x and a row of y."""
    gazes, points = np.empty(actions.shape, np.float32), np.empty((2, len(actions)))
    for index in range(len(actions)):
        for axis, side in enumerate((width, height)):
            if math.isnan(actions[index, axis]):
                raise ValueError("a gaze action contains NaN")
            gazes[index, axis] = min(max(actions[index, axis], -1.0), 1.0)
            points[axis, index] = min((np.float64(gazes[index, axis]) + 1) / 2 * side, side - INSIDE_EDGE_PX)
    return gazes, points
