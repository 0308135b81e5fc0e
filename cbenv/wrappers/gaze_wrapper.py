"""The base of our wrappers."""

from typing import Any

import gymnasium as gym

from ..core import InputError
from .chain import mark_as_wrapped


class GazeWrapper(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """A wrapper that records its `arguments`, from which a saved policy rebuilds it."""

    def __init__(self, env: gym.Env, **arguments: Any):
        gym.utils.RecordConstructorArgs.__init__(self, **arguments)
        super().__init__(env)

    @property
    def _inner_spaces(self) -> dict[str, Any]:
        """The space of each key of the observation beneath. It is empty if that has no keys."""
        return getattr(self.env.observation_space, "spaces", {})

    def _retina_space(self) -> Any:
        """The space of the retinal image beneath. It refuses an environment that has none."""
        if "retina" not in self._inner_spaces:
            space = self.env.observation_space
            raise InputError(f"{type(self).__name__} needs observations with a retina, not {space!s:.120}")
        return self._inner_spaces["retina"]

    def _declare_keys(self, **spaces: gym.Space) -> None:
        """Add keys to the observation, or give some of its keys another space."""
        self.observation_space = gym.spaces.Dict(self._inner_spaces | spaces)
        mark_as_wrapped(self)
