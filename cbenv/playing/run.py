"""`cbenv.run`: play one episode, and show it then or later."""

import copy
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym

from ..core import Agent, InputError, PathLike, arguments
from ..rendering.frame import Frame
from ..rendering.stills import Still
from ..rendering.video import hold_last, show
from ..task.gaze_env import GazeEnv, Options
from .adapters import Policy, as_agent
from .environments import check_conditions
from .episode import Episode
from .evaluation import blame_agent
from .playback import MAKE_REPEATABLE, Playback
from .rollout import Rollout, rollout

_SHORTEST_FRAME_MS = 50
_MOMENTS = 4
"""How many moments of a game its picture shows."""


def run(
    agent: Policy,
    env: gym.Env,
    seed: int | None = None,
    *,
    options: Options = None,
    video: PathLike | None = None,
    window: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Episode:
    """Play one episode. `seed` fixes the environment and the agent, and `options` goes to `env.reset`.

    `video` names an .mp4 or .gif file, and `window` shows the play as it happens. Both include the agent's maps.
    An agent that trained under wrappers gets them, unless `env` has them already. `env` is a task, or a game under
    `Foveate`; there, an agent that only looks has the game played for it at random.
    """
    agent = as_agent(agent)
    rng_state = None
    if seed is None:
        rng_state = env.unwrapped.np_random.bit_generator.state
    else:
        seed = arguments.whole("seed", seed)
    check_conditions(agent, env)

    steps = rollout(agent, env, seed, options)
    viewer = steps.viewer
    frame_ms = _steps_per_frame(viewer) * viewer.step_ms
    fps = 1000 * viewer.frames_per_step / frame_ms
    if video is not None or window:
        pictures = map(Frame.draw, frames(steps))
        show(hold_last(pictures, fps), fps, video, window, overwrite, progress)
    episode = steps.finish()

    playback = AgentPlayback(
        env=env,
        seed=seed,
        options=dict(options) if options else None,
        rng_state=rng_state,
        scene=episode.info.get("scene"),
        scanpath=episode.scanpath,
        fps=fps,
        agent=agent,
        actions=steps.actions,
        steps=viewer._viewer.steps,
    )
    episode._keep(playback)
    return episode


@dataclass
class AgentPlayback(Playback):
    """The agent sees the episode again, so that its maps can be shown. The actions are those that it took at first."""

    agent: Agent
    actions: list[Any]
    steps: int

    def frames(self, every: float | None = None) -> Iterator[Frame]:
        if self.seed is None and not isinstance(self.env.unwrapped, GazeEnv):
            raise InputError("a game plays the same again only from a seed; give run one")
        env = self._copy_of(self.env)
        steps = rollout(self.agent, env, self.seed, self.options, self.actions)
        yield from frames(steps, every)
        if steps.viewer.scanpath != self.scanpath:
            raise InputError(f"the episode does not play the same again; {MAKE_REPEATABLE}")

    def stills(self) -> list[Still]:
        """A game's scene moves, so it gets a few moments, each with the latest fixations."""
        if self.is_still:
            return super().stills()
        _, *moments = self.frames(self.steps / _MOMENTS)
        stills = []
        for frame in moments:
            title = f"{frame.time_ms / 1000:.1f} s"
            stills.append(Still(frame.display, [frame.scanpath], frame.targets, title))
        return stills


def frames(steps: Rollout, every: float | None = None) -> Iterator[Frame]:
    """Play a rollout, and yield its frames with the agent's maps. The last one shows the outcome.

    They come once in `every` steps, or else as often as a video needs them.
    """
    camera = _Camera(steps, every)
    steps.evaluation.env = camera
    for _ in steps:
        while camera.taken:
            yield camera.taken.popleft()
    camera.take_frame()
    yield from camera.taken


def _steps_per_frame(env: Any) -> int:
    """A video leaves out some of the steps of a task or a `Foveate`, if they are very short."""
    return max(1, int(_SHORTEST_FRAME_MS // env.step_ms))


class _Camera(gym.Wrapper):
    """Lies beneath the agent's wrappers, since those may take several steps of the task for one action."""

    def __init__(self, steps: Rollout, every: float | None):
        super().__init__(steps.evaluation.env)
        self.taken = deque[Frame]()
        self._agent = steps.agent
        self._shown = steps.viewer
        self._films_motion = every is None and steps.viewer.frames_per_step > 1
        self._every = every or _steps_per_frame(steps.viewer)
        self._due = 0.0

    def step(self, action: Any) -> Any:
        step = self._shown._viewer.steps
        if step >= self._due:
            self._due = (step // self._every + 1) * self._every
            with blame_agent(f"in maps() at step {step}"):
                self._maps = self._agent.maps()
            if not self._films_motion:  # A still display is shown with the maps that the agent made of it.
                self.take_frame()

        result = self.env.step(action)
        if self._films_motion:  # A moving one is shown as it plays out under the gaze that those maps chose.
            for moment in range(self._shown.frames_per_step):
                self.take_frame(moment)
        return result

    def take_frame(self, moment: int = -1) -> None:
        frame = self._shown._whole_frame(self._maps, moment)
        frame = replace(frame, time_ms=self._shown._viewer.time_ms)
        self.taken.append(copy.deepcopy(frame))  # The task and the agent may draw on their arrays again.
