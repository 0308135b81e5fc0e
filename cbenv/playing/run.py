"""`cbenv.run`: play one episode, and show it then or later."""

from collections.abc import Iterator
from dataclasses import dataclass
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
from .frames import frames, steps_per_frame
from .playback import MAKE_REPEATABLE, Playback
from .rollout import rollout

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
    frame_ms = steps_per_frame(viewer) * viewer.step_ms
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
