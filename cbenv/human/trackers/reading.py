"""What a user may say of a gaze file, where the file itself does not."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

import webencodings

from ...core import arguments
from ...core.errors import InputError

TIME_UNITS = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "ns": 1e-6}
EYES = ("left", "right")
TIMES = ("start", "duration", "end")
FIELDS = (
    "subject",
    "stimulus",
    "trial",
    "recording",
    "eye",
    "event",
    "valid",
    "index",
    "frame",
    "x",
    "y",
    *TIMES,
    "stimulus_onset",
)

_OPTION = re.compile(r"--(column|scale|offset|time-unit|eye|encoding)\b")


@dataclass(frozen=True)
class Reading:
    """The arguments of `read_gaze`."""

    scale: tuple[float, float] | None = None
    time_unit: str | None = None
    eye: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    offset: tuple[float, float] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        arguments.choice("time_unit", self.time_unit, [None, *TIME_UNITS])
        arguments.choice("eye", self.eye, [None, *EYES])
        for name, check in (("scale", arguments.positive), ("offset", arguments.number)):
            if (pair := getattr(self, name)) is not None:
                if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
                    raise InputError(f"{name} must be two numbers, for x and y, not {pair!r:.60}")
                object.__setattr__(self, name, tuple(check(name, value) for value in pair))
        if self.encoding is not None and not webencodings.lookup(str(self.encoding)):
            raise InputError(f"encoding must be a name such as 'cp1251', not {self.encoding!r:.60}")
        if not isinstance(self.columns, Mapping) or not all(isinstance(title, str) for title in self.columns.values()):
            raise InputError(f"columns must map fields to titles, such as {{'x': 'gx'}}, not {self.columns!r:.60}")
        if len(self.titles) < len(self.columns):
            raise InputError(f"the columns {', '.join(self.columns)} name one field twice; leave one out")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Reading":
        if unknown := given.keys() - {option.name for option in fields(cls)}:
            raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
        return cls(**{name: value for name, value in given.items() if value is not None})

    @property
    def titles(self) -> dict[str, str]:
        """Of the columns that were named, by field. An empty one says that the file has no such column."""
        return {_field_and_unit(name)[0]: title for name, title in self.columns.items()}

    @property
    def units(self) -> dict[str, str]:
        """Of the times that were named with one, as in `start_s`."""
        return {name: unit for name, unit in map(_field_and_unit, self.columns) if unit}

    @property
    def places_stimulus(self) -> bool:
        """If so, what the file says of where the stimulus lay is ignored."""
        return self.scale is not None or self.offset is not None


def _field_and_unit(name: str) -> tuple[str, str]:
    if match := re.fullmatch(rf"({'|'.join(TIMES)})_({'|'.join(TIME_UNITS)})", str(name)):
        return match[1], match[2]
    if name not in FIELDS:
        raise InputError(f"there is no field {name!r}; choose from {', '.join(FIELDS)}, or a time such as start_ms")
    return name, ""


@contextmanager
def lacking_reading_options() -> Iterator[None]:
    """For a command that reads gaze as it is. A remedy that names an option must say which command has it."""
    try:
        yield
    except InputError as error:
        if option := _OPTION.search(str(error)):
            remedy = f"{option[0]} is an option of `cbenv data convert`, so convert the file first"
            raise InputError(f"{error}. {remedy}") from error
        raise
