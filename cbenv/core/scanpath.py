"""A sequence of fixations, a person's or an agent's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .types import Array

USUAL_FIXATION_MS = 300.0


@dataclass(frozen=True, eq=False)
class Scanpath:
    """Fixations in order. As an array, it is rows of `x, y, duration_ms`."""

    xy: Array
    """Shape (fixations, 2), in display pixels."""
    start_ms: Array
    duration_ms: Array

    def __len__(self) -> int:
        return len(self.xy)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.column_stack([self.xy, self.duration_ms]).astype(dtype or float)

    def __getitem__(self, index: Any) -> Array:
        return np.asarray(self)[index]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Scanpath)
            and np.array_equal(self, other)
            and np.array_equal(self.start_ms, other.start_ms)
        )

    def __repr__(self) -> str:
        return f"Scanpath({len(self)} fixations, {self.duration_ms.sum() / 1000:g} s)"

    def part(self, first: int, last: int) -> "Scanpath":
        kept = slice(first, last)
        return Scanpath(self.xy[kept], self.start_ms[kept], self.duration_ms[kept])

    def amplitudes_px(self) -> Array:
        """The length of each saccade."""
        return np.hypot(*np.diff(self.xy, axis=0).T)

    def turns_deg(self) -> Array:
        """How far each saccade after the first turns from the one before: 0 goes straight on, and ±180 goes back."""
        dx, dy = np.diff(self.xy, axis=0).T
        directions = np.degrees(np.arctan2(dy, dx))
        return (np.diff(directions) + 180) % 360 - 180


def with_times(path: Scanpath) -> Scanpath:
    """The scanpath as it is shown: it begins at 0, and any times that were not recorded are filled in."""
    starts = path.start_ms
    gaps = np.append(np.diff(starts), np.nan)
    durations = np.where(np.isnan(path.duration_ms), gaps, path.duration_ms)
    durations = np.nan_to_num(durations, nan=USUAL_FIXATION_MS)
    if np.isnan(starts).any():
        starts = np.cumsum(durations) - durations
    return Scanpath(path.xy, starts - starts[:1], durations)
