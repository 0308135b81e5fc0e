"""What installed packages register under the entry-point groups `cbenv.*`. Ours come in the same way."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from .errors import InputError, describe
from .user_code import OUR_PACKAGES, import_name


@cache
def plugins(kind: str) -> dict[str, EntryPoint]:
    """Those of one group, by name. Another package cannot take one of our names, or `random` might be anything."""
    entries = sorted(entry_points(group=f"cbenv.{kind}"), key=is_ours)
    return dict(sorted({entry.name: entry for entry in entries}.items()))


def is_ours(entry: EntryPoint) -> bool:
    return entry.module.partition(".")[0] in OUR_PACKAGES


def find_plugin(group: str, name: Any, base: type) -> Any:
    """A subclass of `base`: from its registered name, `file.py:Class`, `module:Class`, or as it is."""
    found, thing = name, f"the {base.__name__.lower()} {getattr(name, '__name__', name)!r}"
    if isinstance(name, str):
        if name not in plugins(group) and ":" not in name:
            raise InputError(f"{thing} is unknown; choose from {', '.join(plugins(group))}, or give file.py:Class")
        try:
            found = plugins(group)[name].load() if name in plugins(group) else import_name(*name.rpartition(":")[::2])
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{thing} failed to load: {describe(error)}") from error
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{thing} is not a subclass of {base.__name__}; make it one")
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise InputError(f"{found.__name__} lacks the method {' and '.join(missing)}; write it")
    return found
