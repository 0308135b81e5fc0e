"""Many environments of one task, whose retinal images are made together."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress, repeat
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from ..core import Array, InputError, Observation, Point, arguments
from ..core.display import INSIDE_EDGE_PX
from ..core.kernels import kernel
from .batch_views import BatchViews
from .gaze_env import GazeEnv, Info

BatchStep = tuple[Observation, Array, Array, Array, dict]
Move = tuple[Array, Point, int]
"""One environment's checked action: its gaze, that point on the display, and its choice of answer."""

_DTYPES = {str: object, float: float, bool: bool}


def can_be_batched(env: gym.Env) -> bool:
    """A batch steps the task itself, and so would pass over wrappers, or a `step` or `reset` of the task's own."""
    if env.spec and env.spec.additional_wrappers:
        return False
    cls = type(env.unwrapped)
    return cls.step is GazeEnv.step and cls.reset is GazeEnv.reset


class GazeBatch(VectorEnv):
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
        if env.render_mode == "human":
            raise InputError('a batch has no window; give render_mode="rgb_array", or use gym.make')
        self.num_envs = arguments.whole("num_envs", num_envs, 1)
        if not isinstance(autoreset_mode, AutoresetMode):
            arguments.choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self._max_steps = math.inf
        if max_episode_steps is not None:
            self._max_steps = arguments.whole("max_episode_steps", max_episode_steps, 1)

        self.metadata = env.metadata | {"autoreset_mode": self.autoreset_mode}
        self.render_mode = env.render_mode
        self.single_observation_space = env.observation_space
        self.single_action_space = env.action_space
        self.observation_space = batch_space(env.observation_space, self.num_envs)
        self.action_space = batch_space(env.action_space, self.num_envs)

        self.single = env
        """The first environment. A batched wrapper has the same under its plain form."""
        self.envs = [env]
        shared = [getattr(env, name) for name in env._shared_in_a_batch]
        for _ in range(self.num_envs - 1):
            memo = {id(part): part for part in shared}
            self.envs.append(copy.deepcopy(env, memo))
        self.is_over = np.zeros(self.num_envs, bool)
        """Which environments have ended their episode, and not yet begun another."""
        threads = arguments.whole("num_threads", num_threads, 1, 256)
        self._views = BatchViews(self.envs, threads)
        self._has_even_infos = type(env).__module__.startswith("cbenv.")
        """Whether `info` is known to have the same keys and types in every environment."""
        self._has_begun = False
        self._kept: Observation = {}

    def reset(self, *, seed: Any = None, options: dict | None = None) -> tuple[Observation, dict]:
        """A whole number seeds the environments from it upward.

        `options["reset_mask"]` resets only some, and `options["each"]` is a list of options, one for each environment.
        """
        count = self.num_envs
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", np.ones(count, bool)))
        each = options.pop("each", [{}] * count)
        if seed is None:
            seed = [None] * count
        seeds = seed if np.ndim(seed) else range(seed, seed + count)

        is_mask = chosen.shape == (count,) and chosen.dtype == bool
        is_partial = not chosen.all()
        if len(seeds) != count or not is_mask or (is_partial and not self._has_begun):
            raise InputError(f"give one seed or {count}, and {count} booleans as reset_mask, all true at first")
        if len(each) != count:
            raise InputError(f"the option each has {len(each)} entries; give one for each of {count} environments")

        before = self._last_observations() if is_partial else {}
        with self._observing(before) as views:
            for index in compress(range(count), chosen):
                views.take_first(index, seeds[index], options | each[index])
            observations = views.observations()
        self._has_begun = True
        self.is_over = self.is_over & ~chosen
        return self._handed_over(observations), self._infos(chosen)

    def step(self, actions: Any) -> BatchStep:
        return self._step(actions)

    def hold(self, actions: Any, steps: int) -> BatchStep:
        """Keep each action for some steps, or until its episode ends, as `HeldGaze` does."""

        def play(index: int, move: Move) -> float:
            total = 0.0
            looks = []
            for reward in self._repeat(self.envs[index], move, steps):
                total += reward
                looks.append(self._views.look(index))
            earlier = looks[: steps // 2][-1]
            self._views.take(index, looks[-1], earlier)
            return total

        return self._step(actions, play, is_held=True)

    def dwell(self, actions: Any, steps: Sequence[int], long_look: Callable) -> BatchStep:
        """Keep each action for its own number of steps, and merge what is seen, as `FixationDuration` does."""

        def play(index: int, move: Move) -> float:
            env = self.envs[index]
            total = 0.0
            looks = long_look(env)
            for reward in self._repeat(env, move, steps[index]):
                total += reward
                looks.add(env._seen())
                extras = env.extra_observations()
            self._views.take(index, looks.seen(), None, extras)
            return total

        return self._step(actions, play)

    def render(self) -> tuple[Any, ...]:
        seen = self._last_observations() if self._has_begun else {}
        if "retina" in seen:  # The queue has made the views, so the viewers lack them.
            for index, env in enumerate(self.envs):
                env._viewer.view = seen["retina"][index]
                if "transients" in seen:
                    env._viewer.transients = seen["transients"][index]
        return tuple(env.render() for env in self.envs)

    def call(self, name: str, *values: Any, **named: Any) -> tuple[Any, ...]:
        """Each environment's attribute, or the result of its method."""
        if name == "render":
            return self.render()
        found = [env.get_wrapper_attr(name) for env in self.envs]
        return tuple(each(*values, **named) if callable(each) else each for each in found)

    get_attr = call
    set_attr = SyncVectorEnv.set_attr
    """A list or a tuple has a value for each environment. An argument takes effect at that one's next reset."""

    def close_extras(self, **_: Any) -> None:
        self._views.close()

    def _step(self, actions: Any, play: Callable | None = None, is_held: bool = False) -> BatchStep:
        """Step all. `play(index, move)` stands in for one's step: it takes the observation and returns the reward."""
        awaits_reset = self.autoreset_mode is AutoresetMode.DISABLED and self.is_over.any()
        if awaits_reset or not self._has_begun:
            raise gym.error.ResetNeeded("an environment has no episode in progress; call reset")
        moves = self._moves(actions)
        rewards = [0.0] * self.num_envs
        was_over = self.is_over.tolist()

        self._views.is_held = is_held
        with self._observing({}) as views:
            for index, env in enumerate(self.envs):
                if was_over[index]:
                    continue
                if play:
                    rewards[index] = play(index, moves[index])
                else:
                    rewards[index] = env._advance(*moves[index])
                    views.take(index, views.look(index))
            # Resets come last, so that other threads have views to make while scenes are painted.
            for index in compress(range(self.num_envs), was_over):
                views.take_first(index, None, {})
            observations = views.observations()
            infos = self._infos()
            terminated = np.array([env._outcome != "" for env in self.envs], bool)
            truncated = np.zeros(self.num_envs, bool)
            if self._max_steps < math.inf:
                truncated[:] = [env._viewer.steps >= self._max_steps for env in self.envs]

        self.is_over = terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self.is_over.any():
            observations, infos = self._begin_anew(observations)
        return self._handed_over(observations), np.array(rewards), terminated, truncated, infos

    def _moves(self, actions: Any) -> list[Move]:
        env = self.single
        values = np.asarray(actions)
        if values.shape[:-1] != (self.num_envs,):
            raise ValueError(f"the actions must have the shape {self.action_space.shape}, not {values.shape}")
        is_gaze_alone = env.action_space.shape == (2,) == values.shape[1:]
        if is_gaze_alone and values.dtype in (np.float32, np.float64):
            gazes: Any = values
            choices: Any = repeat(0)
        else:
            gazes, choices = zip(*map(env._decoded, values), strict=True)
        gazes, points = _gazes_and_points(np.ascontiguousarray(gazes), *env.display.size)
        aims = zip(*points.tolist(), strict=True)
        return list(zip(gazes, aims, choices, strict=False))

    def _repeat(self, env: GazeEnv, move: Move, steps: int) -> Iterator[float]:
        """Make the same move until the steps or the episode run out, and yield each reward."""
        for _ in range(steps):
            yield env._advance(*move)
            if env._outcome or env._viewer.steps >= self._max_steps:
                return

    def _begin_anew(self, finals: Observation) -> tuple[Observation, dict]:
        """Reset the environments that have just ended, and move their last observations and infos into `info`."""
        ended = self.is_over
        final_obs = np.full(self.num_envs, None)
        endings = {
            "final_obs": final_obs,
            "_final_obs": ended,
            "final_info": self._infos(ended),
            "_final_info": ended.copy(),
        }
        with self._observing(finals) as views:
            for index in compress(range(self.num_envs), ended):
                final_obs[index] = {key: finals[key][index].copy() for key in finals}
                views.take_first(index, None, {})
            observations = views.observations()
        self.is_over = np.zeros_like(ended)
        return observations, self._infos() | endings

    @contextmanager
    def _observing(self, before: Observation) -> Iterator[BatchViews]:
        self._views.start(before)
        try:
            yield self._views
        except Exception as error:
            self._has_begun = False  # Some have stepped and some have not.
            self.single._blame(error)
        finally:
            self._views.finish()

    def _handed_over(self, observations: Observation) -> Observation:
        """Keep a copy if the user resets after most steps, since that costs less than making the views again."""
        if self.autoreset_mode is AutoresetMode.DISABLED:
            self._kept = {key: observations[key].copy() for key in observations}
        return observations

    def _last_observations(self) -> Observation:
        if self._kept:
            return self._kept
        with self._observing({}) as views:
            views.take_again()
            return views.observations()

    def _infos(self, chosen: Any = True) -> Info:
        """The infos in Gymnasium's vector form, where `_key` marks the `chosen` environments."""
        rows = [env._info() for env in self.envs]
        infos: Info = {}
        keys = rows[0].keys()  # While `set_attr` takes hold, only some may have a key.
        if not self._has_even_infos or any(row.keys() != keys for row in rows):
            for index in np.flatnonzero(np.full(self.num_envs, chosen)).tolist():
                self._add_info(infos, rows[index], index)
            return infos

        masks = np.empty((len(keys), self.num_envs), bool)
        masks[:] = chosen
        columns = zip(*map(dict.values, rows), strict=True)
        for key, column, mask in zip(keys, columns, masks, strict=True):
            dtype = _DTYPES.get(type(column[0]))
            infos[key] = np.array(column, dtype)
            infos["_" + key] = mask
        return infos


@kernel()
def _gazes_and_points(actions: Array, width: int, height: int) -> tuple[Array, Array]:
    """`checked_gaze` and `Display.to_pixels` for a batch. The points are a row of x and a row of y."""
    gazes = np.empty(actions.shape, np.float32)
    points = np.empty((2, len(actions)))
    for index in range(len(actions)):
        for axis, side in enumerate((width, height)):
            value = actions[index, axis]
            if math.isnan(value):
                raise ValueError("a gaze action contains NaN")
            gaze = np.float32(min(max(value, -1.0), 1.0))
            gazes[index, axis] = gaze
            place = (np.float64(gaze) + 1) / 2 * side
            points[axis, index] = min(place, side - INSIDE_EDGE_PX)
    return gazes, points
