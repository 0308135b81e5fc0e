"""Showing an episode after it has ended."""

import copy
import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Agent, Observation
from ..core.errors import InputError, describe
from ..core.scanpath import Scanpath
from ..core.user_code import is_our_code
from ..task.declarations import RULES, STIMULI
from ..task.gaze_env import GazeEnv, gaze_env
from ..task.lookup import TaskName, find_task, task_class, task_id
from ..wrappers.foveate import game_id

if TYPE_CHECKING:
    from ..rendering.embedding import Video
    from ..rendering.stills import Still
    from ..rendering.tracks import Track
    from .episode import Episode

_MOMENTS = 4
"""Of a game, in a still figure."""
_OWN_RANDOMNESS = "let a task draw only from self.np_random or the scene's number, or give run a video"


class Playback(ABC):
    """An environment is fixed by its seed and actions, so those are all that is kept until someone wants to look."""

    def __init__(self, env: gym.Env, seed: int | None, options: Mapping[str, Any] | None):
        self._env, self._start = env, {"seed": seed, "options": options and dict(options)}
        self._rng_state = env.unwrapped.np_random.bit_generator.state if seed is None else None

    @property
    def seed(self) -> int | None:
        return self._start["seed"]  # type: ignore[return-value]

    @property
    def task(self) -> TaskName:
        """By which `make_env` finds it again, without this episode's arguments."""
        world = self._env.unwrapped
        env_id = task_id(world) if isinstance(world, GazeEnv) else game_id(self._env)
        return env_id if env_id in gym.registry else type(world)

    @property
    def rules(self) -> dict[str, Any]:
        return task.conditions_of(RULES) if isinstance(task := self._env.unwrapped, GazeEnv) else {}

    def stimuli_for(self, task: TaskName) -> dict[str, Any]:
        """The arguments that chose this episode's stimuli, of those that `task` takes."""
        own, kind = gaze_env(self._env), task_class(find_task(task))
        known = kind.defaults() if kind else {}
        return {name: value for name, value in own._given.items() if name in known and own.role_of(name) == STIMULI}

    def stills(self, episode: "Episode") -> "list[Still]":
        from .stimulus import shown_in

        return [shown_in(self._first_moment(episode), episode.scanpath)]

    def on_image(self, episode: "Episode") -> Scanpath:
        """In the pixels of the stimulus's own file, if it has one."""
        return self.stills(episode)[0].scanpaths[0] if self._is_still else episode.scanpath

    @abstractmethod
    def track(self, episode: "Episode", title: str) -> "Track":
        """Its frames, as tiles of a video of several episodes."""

    def write_video(self, episode: "Episode", path: Path, overwrite: bool) -> None:
        from .recorder import show_together

        show_together(lambda: [self.track(episode, "")], path, False, overwrite)

    @property
    def _is_still(self) -> bool:
        return isinstance(task := self._env.unwrapped, GazeEnv) and not task._scrolls

    def _first_moment(self, episode: "Episode") -> GazeEnv:
        task = gaze_env(self._copy_of(self._env.unwrapped))
        if task.reset(**self._start)[1]["scene"] != episode.info.get("scene"):  # type: ignore[arg-type]
            raise InputError("a wrapper chose the episode's scene, so it cannot be shown again; give run a video")
        if not is_our_code(type(task)):
            (twin := gaze_env(self._copy_of(self._env.unwrapped))).reset(**self._start)  # type: ignore[arg-type]
            if not np.array_equal(twin._still(), task._still()):
                raise InputError(f"{type(task).__name__} shows another screen at each reset; {_OWN_RANDOMNESS}")
        return task

    def _copy_of(self, env: gym.Env) -> gym.Env:
        """The user's own may be in the middle of another episode."""
        try:
            twin = copy.deepcopy(env)
        except Exception as error:
            raise InputError(f"the environment cannot be copied ({describe(error)}); give run a video") from error
        if twin.unwrapped.render_mode == "human":
            twin.unwrapped.render_mode = None
        if self._rng_state:
            twin.unwrapped.np_random.bit_generator.state = self._rng_state
        return twin


class AgentPlayback(Playback):
    """The agent sees the episode again, so that its maps can be shown. The actions are those that it took at first."""

    def __init__(self, play: Callable[..., "Episode"], agent: Agent, env: gym.Env, seed: int | None, options: Any):
        super().__init__(env, seed, options)
        self._play, self._agent, self._actions = play, agent, list[Any]()

    def note(self, observation: Observation, action: Any) -> None:
        self._actions.append(copy.copy(action))

    def stills(self, episode: "Episode") -> "list[Still]":
        """A game's scene moves, so it gets a few moments, each with the latest fixations."""
        from ..rendering.stills import Still
        from .recorder import Recorder

        if self._is_still:
            return super().stills(episode)
        stills, steps = {}, np.linspace(0, episode.steps, _MOMENTS + 1).round()[1:]

        def record(world: Any) -> Any:
            def keep(maps: Any, moment: int = -1) -> None:
                if world._steps in steps and moment in (-1, world.frames_per_step - 1):
                    frame = world._whole_frame({}, moment)
                    title = f"{world._steps * world.step_ms / 1000:.1f} s"
                    stills[world._steps] = Still(np.array(frame.display), [frame.scanpath], frame.targets, title)

            return nullcontext(Recorder(world, [], keep, steps_per_frame=1))

        self._again(episode, record)
        return list(stills.values())

    def track(self, episode: "Episode", title: str) -> "Track":
        from ..rendering.tracks import Track
        from .recorder import Recorder, pace_of

        made = SimpleNamespace()

        def record(world: Any) -> Any:
            made.track = Track(pace_of(world)[1])
            draw = lambda maps, moment=-1: world._whole_frame(maps, moment).tile(title, list(maps))  # noqa: E731
            return nullcontext(Recorder(world, [made.track], draw))

        self._again(episode, record)
        return made.track

    def write_video(self, episode: "Episode", path: Path, overwrite: bool) -> None:
        from .recorder import recording

        self._again(episode, partial(recording, video=path, window=False, overwrite=overwrite, progress=True))

    def _again(self, episode: "Episode", record: Callable[[Any], Any]) -> None:
        actions = iter(self._actions)

        @contextmanager
        def checked(world: Any) -> Iterator[Any]:
            with record(world) as recorder:  # Inside, so that a wrong video is never kept.
                yield recorder
                if world.scanpath != episode.scanpath:
                    raise InputError(f"the episode does not play the same again; {_OWN_RANDOMNESS}")

        env = self._copy_of(self._env)
        if self._start["seed"] is None and not isinstance(env.unwrapped, GazeEnv):
            raise InputError("a game plays the same again only from a seed; give run one")
        self._play(self._agent, env, *self._start.values(), checked, lambda *_: next(actions, None))


def video_of(write: Callable[[Path], None], path: str | os.PathLike[str] | None) -> "Video":
    """Without a path, it is only kept in memory."""
    from ..rendering.embedding import Video

    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "episode.mp4") if path is None else arguments.path("path", path)
        write(file)
        return Video(file.read_bytes(), None if path is None else file)


def titled(stills: "Sequence[Still]", name: str) -> "list[Still]":
    return [still._replace(title=", ".join(filter(None, [name, still.title]))) for still in stills]
