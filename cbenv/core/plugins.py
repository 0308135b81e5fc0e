"""What installed packages register under the entry-point groups `cbenv.*`. Ours come in the same way."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from .errors import InputError, loading
from .user_code import OUR_PACKAGES, import_address


@cache
def plugins(group: str) -> dict[str, EntryPoint]:
    """The entry points of one group, by name. No other package can take one of our names, such as `random`."""
    entries = sorted(entry_points(group=f"cbenv.{group}"), key=is_ours)
    by_name = {entry.name: entry for entry in entries}
    return dict(sorted(by_name.items()))


def is_ours(entry: EntryPoint) -> bool:
    return entry.module.partition(".")[0] in OUR_PACKAGES


def find_plugin(group: str, name: Any, base: type) -> Any:
    """Find a subclass of `base` by its registered name, `file.py:Class` or `module:Class`, or check one as it is."""
    thing = f"the {base.__name__.lower()} {getattr(name, '__name__', name)!r}"
    found = name
    if isinstance(name, str):
        entry = plugins(group).get(name)
        if not entry and ":" not in name:
            raise InputError(f"{thing} is unknown; choose from {', '.join(plugins(group))}, or give file.py:Class")
        with loading(thing):
            found = entry.load() if entry else import_address(name)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{thing} is not a subclass of {base.__name__}; make it one")
    missing = sorted(getattr(found, "__abstractmethods__", ()))
    if missing:
        raise InputError(f"{found.__name__} lacks the method {' and '.join(missing)}; write it")
    return found
