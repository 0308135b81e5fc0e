"""Imports that wait until they are needed."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from .errors import MissingExtraError


def lazy_names(
    package: str,
    modules: Mapping[str, str],
    subpackages: Collection[str] = (),
) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds each name in its own module."""

    def find(name: str) -> Any:
        if name in subpackages:
            return import_module(f".{name}", package)
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(modules[name], package), name)

    return find


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Wrap the imports that an extra brings, so that a missing one names its `pip install`."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "a package").partition(".")[0]
        raise MissingExtraError(f'{package} is not installed; run pip install "cbenv[{extra}]"') from None
