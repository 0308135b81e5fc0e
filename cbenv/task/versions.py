"""What the `-v0` ids do differently."""

from typing import Any

from ..core.errors import InputError
from .gaze_env import GazeEnv

_DEADLINES = ("miss", "correct_rejection", "timed_out")


class VersionedEnv(GazeEnv):
    """A task that also has a `-v0` id. There, a deadline truncates, and `info` has an outcome only at the end."""

    _is_v0 = False

    def __init__(self, *, id_version: int, **settings: Any):
        self._is_v0 = id_version == 0
        if self._is_v0 and settings.get("eye") is not None:
            raise InputError("only the -v1 ids take an eye; use one of those")
        super().__init__(**settings)

    @property
    def _is_late(self) -> bool:
        return self._is_v0 and self._outcome in _DEADLINES

    @property
    def _grain(self) -> int:
        return self.retina.grain if self._is_v0 else super()._grain

    def _info(self) -> dict[str, Any]:
        if self._is_v0 and not self._outcome:
            return {"scene": self._scene_name, **self.extra_info()}
        return super()._info()
