"""What a benchmark or a training run loads only once, so that a later edit to the file cannot reach it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar

Loader = TypeVar("Loader", bound=Callable)

_CACHE: ContextVar[dict | None] = ContextVar("job_cache", default=None)


@contextmanager
def job_cache(cache: dict | None = None) -> Iterator[None]:
    """Mark the block as one job. A worker passes the same `cache` for each piece of a job's work."""
    token = _CACHE.set({} if cache is None else cache)
    try:
        yield
    finally:
        _CACHE.reset(token)


def is_in_job() -> bool:
    return _CACHE.get() is not None


def once_per_job(load: Loader) -> Loader:
    """Like `functools.cache` within a job. Outside one, every call loads anew."""

    @wraps(load)
    def cached(*arguments: Any) -> Any:
        cache = _CACHE.get()
        if cache is None:
            return load(*arguments)
        key = load, arguments
        if key not in cache:
            cache[key] = load(*arguments)
        return cache[key]

    return cached  # type: ignore[return-value]
