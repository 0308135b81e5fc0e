"""What a user may say of a gaze file, and the refusals of positions that need such an option."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core import Array, InputError, Point, arguments
from ...files.text import find_encoding

TIME_UNITS = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "ns": 1e-6}
EYES = ("left", "right")
NAMES = ("subject", "stimulus", "trial")
TIMES = ("start", "duration", "end")
FIXATION_FIELDS = (*NAMES, "recording", "eye", "valid", "index", "x", "y", *TIMES, "stimulus_onset")
FIELDS = (*FIXATION_FIELDS, "event", "frame")
REMEDY = (
    "give them in the image's own pixels, from its top left. "
    "A gaze file can be moved there with --scale and --offset (--offset 0 0 to keep it as it is)"
)

_LARGEST_SHARE = 2
_MOST_OFF_IMAGE = 0.2
_FEWEST_OFF_IMAGE = 5
_FEWEST_IN_A_CORNER = 50


class OptionNeededError(InputError):
    """A gaze file leaves something open, and the message names the option that settles it."""


@dataclass(frozen=True)
class Reading:
    """The arguments of `read_gaze`, checked."""

    scale: Point | None = None
    time_unit: str | None = None
    eye: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    offset: Point | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        arguments.choice("time_unit", self.time_unit, [None, *TIME_UNITS])
        arguments.choice("eye", self.eye, [None, *EYES])
        self._check_pair("scale", arguments.positive)
        self._check_pair("offset", arguments.number)
        if self.encoding:
            find_encoding(str(self.encoding))
        if not isinstance(self.columns, Mapping) or not all(isinstance(title, str) for title in self.columns.values()):
            raise InputError(f"columns must map fields to titles, such as {{'x': 'gx'}}, not {self.columns!r:.60}")
        if len(self.titles) < len(self.columns):
            raise InputError(f"the columns {', '.join(self.columns)} name one field twice; leave one out")

    def _check_pair(self, name: str, check: Any) -> None:
        pair = getattr(self, name)
        if pair is None:
            return
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"{name} must be two numbers, for x and y, not {pair!r:.60}")
        object.__setattr__(self, name, tuple(check(name, value) for value in pair))

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Reading":
        """Take a command's options, in which None means the default."""
        return cls(**{**given, "columns": given.get("columns") or {}})

    @property
    def titles(self) -> dict[str, str]:
        """The title that was named for each field. An empty one says that the file has no such column."""
        return {_field_of(name): title for name, title in self.columns.items()}

    @property
    def places_stimulus(self) -> bool:
        """Whether the user says where the stimulus lay. If so, what the file says of that is ignored."""
        return bool(self.scale or self.offset)

    def check_placed(self, file: object, relative_to: str) -> None:
        """Refuse to score positions on a screen or in a camera, unless the user says where the stimulus lay in it."""
        if relative_to and not self.offset:
            raise OptionNeededError(
                f"{file}: its positions are in the {relative_to}'s pixels, and it does not say where the stimulus lay; "
                "give its top left corner with --offset X Y (0 0 if it filled them), or export gaze mapped to it"
            )

    def check_on_image(self, place: object, shares: Array) -> None:
        """Refuse gaze that fits a larger or a smaller picture. `shares` are positions divided by their image's size."""
        if self.offset or not shares.size:
            return
        is_off = ((shares < 0) | (shares > 1)).any(axis=1)
        if is_off.sum() >= _FEWEST_OFF_IMAGE and is_off.mean() > _MOST_OFF_IMAGE:
            raise OptionNeededError(
                f"{place}: {is_off.mean():.0%} of the positions lie off their photos or frames; {REMEDY}"
            )

        low, high = np.percentile(shares, [2, 98], axis=0)
        # Gaze on one object that lies in that corner keeps clear of the edges.
        fills_the_corner = all(high < 0.55) and all(low < 0.4 * high)
        if fills_the_corner and len(np.unique(shares, axis=0)) >= _FEWEST_IN_A_CORNER:
            raise OptionNeededError(
                f"{place}: the positions fill only the top left of the image, as if in a smaller one's pixels; {REMEDY}"
            )

    def to_image(self, xy: Array) -> Array:
        """Apply the scale, and then the offset, to an array of positions."""
        return xy * (self.scale or 1) - (self.offset or 0)


def reach(xy: Array) -> float:
    """Measure how far from the origin most positions lie. A few may lie anywhere, since trackers lose the eye."""
    return np.percentile(abs(xy).max(axis=1), 90)


def are_shares(xy: Array) -> bool:
    """Tell whether the positions run from 0 to 1, or from -1 to 1."""
    return reach(xy) <= _LARGEST_SHARE


def _field_of(name: str) -> str:
    time, _, unit = str(name).partition("_")
    if time in TIMES and unit in TIME_UNITS:
        return time
    if name not in FIELDS:
        raise InputError(f"there is no field {name!r}; choose from {', '.join(FIELDS)}, or a time such as start_ms")
    return name


@contextmanager
def lacking_reading_options() -> Iterator[None]:
    """Tell the user where to find the options for reading gaze, in a command that does not have them."""
    try:
        yield
    except OptionNeededError as error:
        error.add_note("that is an option of `cbenv data convert`, so convert the file first")
        raise
