"""Compiling hot loops with numba. The intrinsics that most kernels use are gathered here too."""

import gc
import multiprocessing
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from .lanes import larger, smaller  # noqa: F401
from .memory import empty, zeros  # noqa: F401
from .user_code import is_our_code

_Decorator = Callable[[Callable], Any]

_SILENT_S = 1.0


class _Cache(FunctionCache):
    """numba's cache on disk, which must never stop a run: a kernel that cannot be read from it is compiled again."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # A file that was cut short can raise anything as it is unpickled.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):  # The disk may be full, or the damaged index read-only.
            super().save_overload(*entry)


def kernel(**options: Any) -> _Decorator:
    """`njit`, cached on disk. Where no folder can be written, as in some containers, each process compiles anew."""

    def compiled(function: Callable) -> Any:
        dispatcher = njit(no_cfunc_wrapper=True, **options)(function)
        with suppress(RuntimeError):
            dispatcher._cache = _Cache(function)
        return dispatcher

    return compiled


def inner_kernel(**options: Any) -> _Decorator:
    """Mark a function that only kernels call. It compiles sooner, having no entry from Python."""
    return register_jitable(no_cfunc_wrapper=True, **options)


inlined = inner_kernel(_nrt=False, forceinline=True)
"""Marks a small part of a hot loop, which is compiled into its callers and counts no references to arrays."""


class _Compiling(event.Listener):
    """Says why the first step is slow, and pauses the garbage collector, whose passes take a fifth of that time."""

    _outermost: Any = None
    _spent_s = 0.0
    _has_said = False

    def on_start(self, start: Any) -> None:
        dispatcher = start.data["dispatcher"]
        if self._outermost is None and is_our_code(dispatcher.py_func):
            self._outermost = dispatcher
            self._began = time.monotonic()
            self._was_collecting = gc.isenabled()
            gc.disable()
        if self._outermost is None or self._has_said:
            return
        if self._spent_s + time.monotonic() - self._began > _SILENT_S:
            self._has_said = True
            process = multiprocessing.current_process().name
            if process.endswith(("MainProcess", "-1")):  # Of a pool's workers, only the first says it.
                print("cbenv is compiling its kernels for this machine. Later runs reuse them.", file=sys.stderr)

    def on_end(self, end: Any) -> None:
        if end.data["dispatcher"] is self._outermost:
            self._outermost = None
            self._spent_s += time.monotonic() - self._began
            if self._was_collecting:
                gc.enable()


event.register("numba:compile", _Compiling())
