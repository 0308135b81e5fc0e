"""One agent plays one episode."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from html import escape
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Agent, Observation, start_episode
from ..core.errors import InputError, InputWarning
from ..core.eye import Eye
from ..core.scanpath import Scanpath
from ..task.gaze_env import GazeEnv, gaze_env
from ..task.lookup import TaskName, find_task, instructions_for, is_task, make_env, task_class, task_id
from ..task.registry import ENVIRONMENTS
from ..wrappers.foveate import Foveate, foveate_in, game_id
from .adapters import Policy, WrappedAgent, as_agent, lay_out, player_of
from .games import PlayingAtRandom, game_arguments
from .playback import AgentPlayback, Playback, video_of
from .referee import Referee, blame_agent, check_action

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..rendering.embedding import Video
    from .recorder import Recorder

AfterAct = Callable[[Observation, Any], Any]

_AGENT_STREAM = 1


@dataclass(frozen=True)
class Episode:
    """What `cbenv.run` gives: how one episode ended, and where gaze went. A notebook shows it as its picture."""

    outcome: str
    """The last info's `outcome`, such as `hit`, `miss` or `finished`; `unfinished` if a wrapper cut it short.

    A game under `Foveate` has `ended` or `timed_out`."""
    reward: float
    scanpath: Scanpath
    steps: int
    conditions: dict[str, Any]
    """The environment's arguments."""
    info: dict[str, Any]
    """The last step's info."""

    @property
    def rt_ms(self) -> float | None:
        """When the dwell that ended the trial began, or the button was pressed."""
        return self._time("rt_ms")

    @property
    def first_look_ms(self) -> float | None:
        """In a flicker trial, when gaze first lay on the change, reported or not."""
        return self._time("first_look_ms")

    def picture(self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> "Figure":
        """The scanpath over the first screen, as a matplotlib figure. `path` may name a .png, .svg or .pdf file.

        A game's scene moves, so it shows four moments.
        """
        from ..rendering.stills import saved_if_asked, stills_figure

        return saved_if_asked(stills_figure(self._playback.stills(self)), path, overwrite)

    def video(self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> "Video":
        """For a notebook to show. `path` may name an .mp4 or .gif file.

        Its actions are played again on a copy of the environment. The agent is reset and watches, for its maps.
        """
        return video_of(lambda file: self._playback.write_video(self, file, overwrite), path)

    @property
    def _playback(self) -> Playback:
        if "playback" not in vars(self):
            raise InputError("an episode that was copied or pickled has only its numbers; play it again to see it")
        return vars(self)["playback"]

    def _shown_by(self, playback: Playback) -> "Episode":
        vars(self)["playback"] = playback  # No field, so that it stays out of comparisons and `asdict`.
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "playback"}

    def _repr_html_(self) -> str:
        from ..rendering.embedding import figure_html

        try:
            return figure_html(self.picture(), str(self))
        except InputError as error:
            return f"<p>{escape(str(self))}</p><p><small>No picture: {escape(str(error))}.</small></p>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _time(self, key: str) -> float | None:
        return self.info[key] if self.info.get(key, -1) >= 0 else None

    def __str__(self) -> str:
        when = "" if self.rt_ms is None else f" at {self.rt_ms / 1000:.1f} s"
        game = (
            f", score {self.info['score']:.0f}, damage {self.info['damage']}"
            if {"score", "damage"} <= self.info.keys()
            else ""
        )
        reward = "" if math.isnan(self.reward) else f", reward {self.reward:.2f}"  # A person has none.
        return f"{self.outcome.replace('_', ' ')}{when}{game}, fixations {len(self.scanpath)}{reward}"


def run(
    agent: Policy,
    env: gym.Env,
    seed: int | None = None,
    *,
    options: dict[str, Any] | None = None,
    video: str | os.PathLike[str] | None = None,
    window: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Episode:
    """Play one episode. `seed` fixes the environment and the agent, and `options` goes to `env.reset`.

    `video` names an .mp4 or .gif file, and `window` shows the play as it happens. Both include the agent's maps.
    An agent that trained under wrappers gets them, unless `env` has them already. `env` is a task, or a game under
    `Foveate`; there, an agent that only looks has the game played for it at random.
    """
    player = as_agent(agent)
    seed = None if seed is None else arguments.whole("seed", seed)
    check_conditions(player, env)
    playback, record = AgentPlayback(play, player, env, seed, options), None
    if video is not None or window:
        from .recorder import recording

        record = partial(recording, video=video, window=window, overwrite=overwrite, progress=progress)
    return play(player, env, seed, options, record, playback.note)._shown_by(playback)


def play(
    agent: Agent,
    env: gym.Env,
    seed: int | None,
    options: dict[str, Any] | None,
    record: "Callable[[GazeEnv | Foveate], AbstractContextManager[Recorder]] | None" = None,
    after_act: AfterAct | None = None,
) -> Episode:
    """`run`, for an agent whose conditions have been checked.

    `after_act` is shown each observation and action, and may return another action to take its place.
    """
    referee = Referee(env, seed, options)
    seen = agent.put_on_wrappers(referee) if isinstance(agent, WrappedAgent) else referee
    game = foveate_in(seen)
    world = game or gaze_env(env)
    lay_out_choices = partial(lay_out, agent, seen)
    if isinstance(world, GazeEnv):
        player_of(agent).take_instructions(instructions_for(env))
    if game and not isinstance(agent, WrappedAgent):
        agent = PlayingAtRandom(agent, game)
    with record(world) if record else nullcontext() as recorder:
        if recorder:
            # A game's retina may be one of the agent's own wrappers, and so lie above the referee.
            if game:
                seen = recorder.filming(seen, agent)
            else:
                referee.env = recorder.filming(env, agent)
        _take_turns(agent, seen, referee, seed, after_act, lay_out_choices)
        if recorder:
            recorder.finish()
    outcome = (game.outcome if game else referee._info.get("outcome")) or "unfinished"
    return Episode(outcome, referee.reward, world.scanpath, referee.steps, dict(world.conditions), referee._info)


def _take_turns(
    agent: Agent,
    seen: gym.Env,
    referee: Referee,
    seed: int | None,
    after_act: AfterAct | None,
    lay_out_choices: Callable[[], Any],
) -> None:
    with referee.blaming_wrappers("in reset"):
        # A task's seed and options would tell a wrapper the scene. A game's own Foveate seeds its noise.
        observation, _ = seen.reset(seed=seed if foveate_in(seen) else _agent_seed(seed))
    with blame_agent("in reset"):
        start_episode(agent, _agent_seed(seed))
    # A game's screen may have had no size until now.
    layout, viewer, is_over = lay_out_choices(), foveate_in(seen) or gaze_env(referee.env), False
    while not is_over and not referee.is_over:
        if layout:
            layout.gaze = viewer.gaze
        with blame_agent(moment := f"at step {referee.steps}"):
            action = agent.act(observation)
            if after_act and (other := after_act(observation, action)) is not None:
                action = other
        if seen is not referee:
            check_action(action, seen, referee.steps)
        with referee.blaming_wrappers(moment):
            observation, _, terminated, truncated, _ = seen.step(action)
        is_over = terminated or truncated


def _agent_seed(seed: int | None) -> int | None:
    # With the environment's own seed, an agent's draws would echo the ones that hid the change.
    return None if seed is None else int(np.random.SeedSequence([seed, _AGENT_STREAM]).generate_state(1)[0])


def env_for(
    agent: Agent, task: TaskName, imposed: Mapping[str, Any], usual: Mapping[str, Any] = MappingProxyType({})
) -> gym.Env:
    """A task with the arguments that the agent asks for, over the usual ones, except where others are imposed."""
    spec = find_task(task)
    if not _is_a_guest(agent, spec.id, kind := task_class(spec)):
        return make_env(spec, {**usual, **agent.env_kwargs, **imposed})
    # What it asks of its own task, such as a dwell, may mean nothing in this one.
    known = kind.defaults()  # type: ignore[union-attr]
    env = make_env(spec, {**usual, **{name: own for name, own in agent.env_kwargs.items() if name in known}, **imposed})
    _check_fit(agent, env)
    return env


def _is_a_guest(agent: Agent, env_id: str, kind: type | None) -> bool:
    """Whether an agent for one of our tasks is on a user's. It is refused on any other that is not its own."""
    is_guess = isinstance(agent, WrappedAgent) and agent.assumed
    if agent.env_id is None or kind is None or is_guess or is_task(env_id, kind, agent.env_id):
        return False
    if agent.env_id not in ENVIRONMENTS or env_id in ENVIRONMENTS or kind is Foveate:
        raise InputError(f"the agent cannot play {env_id}; run it on {agent.env_id}")
    return True


def _check_fit(agent: Agent, env: gym.Env) -> None:
    """The task must give what the agent's own task does, and take its actions."""
    own, task = gaze_env(make_env(str(agent.env_id), agent.env_kwargs)), gaze_env(env)
    given, problem = task.observation_space.spaces, ""
    for key, space in own.observation_space.spaces.items():
        if key not in given:
            problem = problem or f"the observation {key!r}"
        elif space.shape[2:] != given[key].shape[2:]:
            problem = problem or f"{key!r} to have the shape (height, width, {space.shape[-1]}), not {given[key].shape}"
    if own.action_space not in (task.action_space, gym.spaces.Box(-1, 1, (2,), np.float32)):
        problem = problem or f"to act in {own.action_space}"
    if problem:
        raise InputError(f"the agent cannot play {task_id(env)}, since it needs {problem}; run it on {agent.env_id}")


def check_conditions(agent: Agent, env: gym.Env) -> None:
    """Refuse another task than the agent's, and warn of other viewing conditions."""
    game = foveate_in(env)
    if game or (isinstance(agent, WrappedAgent) and not isinstance(env.unwrapped, GazeEnv)):
        env_id, given = game_id(env), game_arguments(env) | (game.conditions if game else {})
        _is_a_guest(agent, env_id, Foveate if agent.env_id in ENVIRONMENTS else None)
    else:
        env_id, given = task_id(env), gaze_env(env).conditions
        if _is_a_guest(agent, env_id, type(gaze_env(env))):
            _check_fit(agent, env)
    for message in cautions(agent, env_id, given):
        warnings.warn(f"{type(agent).__name__} {message}", InputWarning, stacklevel=3)


def cautions(agent: Agent, env_id: str, given: Mapping[str, Any]) -> list[str]:
    """A phrase for each condition that does not suit the agent."""
    clashes = unmet({**agent.assumptions(env_id), **agent.env_kwargs}, given)
    traps = [f"{key}={value}" for key, value in agent._misled_by.items() if given.get(key) == value]
    return [
        *(f"{clash}, so it may not play as designed" for clash in clashes),
        *(f"is misled by {trap}, and may do worse than random" for trap in traps),
    ]


def is_same(one: Any, other: Any) -> bool:
    """Of two values of a condition."""
    one, other = (own.as_argument() if isinstance(own, Eye) else own for own in (one, other))
    try:
        return bool(np.all(np.asarray(one) == np.asarray(other)))
    except ValueError:  # Lists of unequal lengths.
        return repr(one) == repr(other)


def unmet(wanted: Mapping[str, Any], given: Mapping[str, Any]) -> list[str]:
    """A phrase for each condition that is not as an agent wants it."""
    differing = [key for key, value in wanted.items() if key in given and not is_same(given[key], value)]
    return [f"asks for {key}={wanted[key]} but gets {given[key]}" for key in differing]
