"""The observations of a batch of environments, written straight into its arrays."""

from typing import Any

import numpy as np

from ..core import Array, Observation
from ..vision.view_queue import Job, Source, ViewQueue, addresses
from ..vision.viewer import Screens
from .gaze_env import GazeEnv

_MOST_SCREENS = 4
"""How many of an episode's screens are kept ready."""


class BatchViews:
    """Collects one observation from each environment, between `start` and `finish`.

    A look is a job for the queue, whose threads make the retinal image while Python steps the next environment.
    Where the queue cannot make it, the look is what the environment sees by itself.
    """

    def __init__(self, envs: list[GazeEnv], threads: int):
        self.is_held = False
        """Whether the observations have `earlier_retina`."""
        self._envs = envs
        self._sources: list[dict[int, Source]] = [{} for _ in envs]
        self._taken: dict[int, tuple] = {}
        """What each last observation was made from. The arrays themselves are the user's to change."""

        first = envs[0]
        self._spaces = first.observation_space
        self._has_transients = first._viewer.has_transients
        self._queue: Any = None
        if type(first)._seen is GazeEnv._seen:  # Else the task makes its own views.
            images = self._spaces["retina"].shape[2] // 3
            has_eye = bool(first._viewer.eye_settings)
            self._queue = ViewQueue(
                first.retina,
                images,
                4 * len(envs),
                threads,
                has_eye,
            )

    def start(self, before: Observation) -> None:
        """Begin a set of observations. Environments that take no look keep those of `before`."""
        self._arrays = dict(before)
        if not self._queue:
            return
        view = self._spaces["retina"]
        self._views = addresses(self._array("retina", view))
        if self.is_held:
            self._earlier_views = addresses(self._array("earlier_retina", view))
        self._transients: Any = [0] * len(self._envs)
        if self._has_transients:
            transients = self._array("transients", self._spaces["transients"])
            self._transients = addresses(transients)
        self._queue.begin()

    def look(self, index: int) -> Job | Observation:
        """Look now, with the same random draws as `Viewer.see`."""
        env = self._envs[index]
        viewer = env._viewer
        if not self._queue or viewer.retina is not self._queue.retina:
            return env._seen()

        screens = env._screens()
        source = self._source(index, screens)
        rng = env.np_random
        if not viewer.eye:
            return self._queue.job(source, viewer.point, rng)
        exposure = viewer.eye.expose(screens, len(screens), rng)
        before = self._source(index, exposure.before) if exposure.before else None
        return self._queue.job(
            source,
            viewer.point,
            rng,
            exposure,
            before,
            self._has_transients,
        )

    def take(
        self,
        index: int,
        look: Any,
        earlier: Any = None,
        extras: Observation | None = None,
    ) -> None:
        """Make an environment's observation from a look, an earlier one if gaze is held, and the task's own keys."""
        if extras is None:
            extras = self._envs[index].extra_observations()
        self._taken[index] = look, earlier, extras

        if type(look) is tuple:
            self._queue.add(look, self._views[index], self._transients[index])
        else:
            extras = look | extras
        if self.is_held:
            if type(earlier) is tuple:
                self._queue.add(earlier, self._earlier_views[index])
            else:
                extras = extras | {"earlier_retina": earlier["retina"]}
        for key, values in extras.items():
            self._array(key, values)[index] = values

    def take_first(self, index: int, seed: int | None, options: dict) -> None:
        """Reset an environment, and take its first look."""
        if self._queue:
            self._queue.post()  # So that other threads have views to make while the scene is painted.
        self._sources[index] = {}
        self._envs[index]._begin_episode(seed, options)
        look = self.look(index)
        self.take(index, look, look)

    def take_again(self) -> None:
        """Make every environment's last observation once more."""
        for index, taken in self._taken.items():
            self.take(index, *taken)

    def observations(self) -> Observation:
        """The arrays, whose retinal images are complete only after `finish`."""
        if self._queue:
            self._queue.post()
        gazes = np.concatenate([env._viewer.gaze for env in self._envs])
        shares = [env._viewer.time_ms / env.time_limit_ms for env in self._envs]
        times = np.minimum(shares, 1, dtype=np.float32)
        return self._arrays | {
            "gaze": gazes.reshape(-1, 2),
            "time": times[:, None],
        }

    def finish(self) -> None:
        if self._queue:
            self._queue.finish()
        self._arrays = {}

    def close(self) -> None:
        if self._queue:
            self._queue.close()

    def __getstate__(self) -> dict[str, Any]:
        # Sources are found by `id`, which means nothing in a copy.
        return vars(self) | {"_sources": [{} for _ in self._envs]}

    def _source(self, index: int, screens: Screens) -> Source:
        sources = self._sources[index]
        source = sources.get(id(screens))
        if source is None:
            if len(sources) > _MOST_SCREENS:
                sources.clear()
            source = sources[id(screens)] = Source(screens)
        return source

    def _array(self, key: str, like: Any) -> Array:
        if key not in self._arrays:
            shape = len(self._envs), *like.shape
            self._arrays[key] = np.empty(shape, like.dtype)
        return self._arrays[key]
