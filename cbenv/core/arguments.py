"""Parsing and checking of the arguments that users give to environments and agents."""

import ast
import dataclasses
import math
import os
import re
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from .errors import InputError

Size = tuple[int, int]
"""(width, height)"""

_BEFORE_A_SETTING = re.compile(r",(?=\s*\w+\s*=)")


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    value = _unboxed(value)
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value) and low <= float(value) <= high:
        return float(value)
    if math.isfinite(high):
        bounds = f" from {low:.12g} to {high:.12g}" if math.isfinite(low) else f" of at most {high:g}"
    else:
        bounds = f" of at least {low:g}" if math.isfinite(low) else ""
    raise InputError(f"{name} must be a number{bounds}, not {value!r}")


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}")
    return float(value)


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    if not number(name, value, low, high).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return int(value)


def size(name: str, value: Any, low: int = 1, high: int = 4096) -> Size:
    """(width, height), or one number for a square."""
    sides = value if isinstance(value, tuple | list) else (value, value)
    if len(sides) != 2:
        raise InputError(f"{name} must be (width, height), not {value!r}")
    return whole(f"{name}'s width", sides[0], low, high), whole(f"{name}'s height", sides[1], low, high)


def choice(name: str, value: Any, options: Collection[Any]) -> Any:
    if value not in list(options):
        raise InputError(f"{name} must be one of {', '.join(map(str, options))}, not {value!r}")
    return value


def with_changes(parameters: Any, changes: Mapping[str, Any]) -> Any:
    """A dataclass of parameters, with those that a user named replaced."""
    for name in changes:
        choice("a parameter", name, [field.name for field in dataclasses.fields(parameters)])
    return dataclasses.replace(parameters, **changes)


def path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {value!r:.60}")
    return Path(value).expanduser()


def parse_setting(text: str) -> tuple[str, Any]:
    """Read `key=value`. The value is a Python literal, true, false or none, or else text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key.isidentifier():
        raise InputError(f"cannot read the setting {text!r}; write it as key=value")
    try:
        return key, ast.literal_eval(value.title() if value.lower() in ("true", "false", "none") else value)
    except (ValueError, SyntaxError):
        return key, value


def without_settings(text: str) -> str:
    """The name in `name,key=value,...`."""
    return _BEFORE_A_SETTING.split(text)[0]


def settings_in(text: str) -> dict[str, Any]:
    return dict(map(parse_setting, _BEFORE_A_SETTING.split(text)[1:]))


def _unboxed(value: Any) -> Any:
    """Gymnasium's array conversions give each number as an array with no axes."""
    return value.item() if getattr(value, "shape", None) == () else value
