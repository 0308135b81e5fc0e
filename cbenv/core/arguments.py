"""Parsing and checking of the arguments that users give to environments and agents."""

import ast
import dataclasses
import os
import re
from collections.abc import Collection, Mapping
from math import inf, isfinite
from numbers import Real
from pathlib import Path
from typing import Any

from .errors import InputError

Size = tuple[int, int]
"""(width, height)"""

_BEFORE_A_SETTING = re.compile(r",(?=\s*\w+\s*=)")


def number(
    name: str,
    value: Any,
    low: float = -inf,
    high: float = inf,
) -> float:
    if getattr(value, "shape", None) == ():  # Gymnasium's array conversions give a number as an array with no axes.
        value = value.item()
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and isfinite(value) and low <= value <= high:
        return float(value)
    raise InputError(f"{name} must be a number{_bounds_in_words(low, high)}, not {value!r}")


def _bounds_in_words(low: float, high: float) -> str:
    if isfinite(low) and isfinite(high):
        return f" from {low:.12g} to {high:.12g}"
    if isfinite(high):
        return f" of at most {high:g}"
    if isfinite(low):
        return f" of at least {low:g}"
    return ""


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}")
    return float(value)


def whole(
    name: str,
    value: Any,
    low: int = 0,
    high: float = inf,
) -> int:
    if not number(name, value, low, high).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return int(value)


def size(
    name: str,
    value: Any,
    low: int = 1,
    high: int = 4096,
) -> Size:
    """(width, height), or one number for a square."""
    sides = value if isinstance(value, tuple | list) else (value, value)
    if len(sides) != 2:
        raise InputError(f"{name} must be (width, height), not {value!r}")
    width = whole(f"{name}'s width", sides[0], low, high)
    height = whole(f"{name}'s height", sides[1], low, high)
    return width, height


def choice(name: str, value: Any, options: Collection[Any]) -> Any:
    if value not in list(options):
        raise InputError(f"{name} must be one of {', '.join(map(str, options))}, not {value!r}")
    return value


def with_changes(parameters: Any, changes: Mapping[str, Any]) -> Any:
    """A dataclass of parameters, with those that a user named replaced."""
    known = [field.name for field in dataclasses.fields(parameters)]
    for name in changes:
        choice("a parameter", name, known)
    return dataclasses.replace(parameters, **changes)


def path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {value!r:.60}")
    return Path(value).expanduser()


def parse_setting(text: str) -> tuple[str, Any]:
    """Read `key=value`. The value is a Python literal, true, false or none, or else text."""
    key, equals, value = map(str.strip, text.partition("="))
    if not equals or not key.isidentifier():
        raise InputError(f"cannot read the setting {text!r}; write it as key=value")
    if value.lower() in ("true", "false", "none"):
        value = value.title()
    try:
        return key, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key, value


def without_settings(text: str) -> str:
    """The name in `name,key=value,...`."""
    return _BEFORE_A_SETTING.split(text)[0]


def settings_in(text: str) -> dict[str, Any]:
    """The settings in `name,key=value,...`."""
    _, *settings = _BEFORE_A_SETTING.split(text)
    return dict(map(parse_setting, settings))
