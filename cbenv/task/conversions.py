"""Our infos under Gymnasium's `NumpyToTorch` and the other forms of `ArrayConversion`."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from gymnasium.error import DependencyNotInstalled

from ..core import Array


@cache
def keep_text_in_conversions() -> None:
    """Teach the conversions to pass on a `str`, such as `outcome`, and an array of objects, such as `final_obs`."""
    try:
        from gymnasium.wrappers.array_conversion import array_conversion
    except (DependencyNotInstalled, ImportError):
        return  # Then the user has no such wrapper.
    convert_numbers = array_conversion.dispatch(Iterable)

    def convert(values: Array, *target: Any, **named: Any) -> Any:
        if values.dtype != object:
            return convert_numbers(values, *target, **named)
        convert_each = np.frompyfunc(lambda value: array_conversion(value, *target, **named), 1, 1)
        return convert_each(values)

    array_conversion.register(str, lambda text, *_, **__: text)
    array_conversion.register(np.ndarray, convert)
