"""A user's class or function, named as `file.py:Name` or `module:Name`."""

import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from .errors import InputError
from .opened_files import opened_files
from .snapshot import Content, Snapshot, file_digest, in_force
from .sources import inputs_as_they_are, is_stale, sources_of

_FILE, _READ = "cbenv_file", "__cbenv_read__"


def import_name(owner: str, name: str) -> Any:
    module = import_owner(owner)
    if not hasattr(module, name):
        raise InputError(f"{owner} defines no {name!r}; check the name after the colon")
    return getattr(module, name)


def import_owner(owner: str) -> ModuleType:
    """The module is run once, and again after an edit: to it, to the user's own that it imports, or to what it read."""
    with inputs_as_they_are(in_force() or Snapshot(is_watching=False)):
        if not (sources := owner_sources(owner)):
            return importlib.import_module(owner)
        name = _name_of_file(sources) if owner.endswith(".py") else owner
        was_read = getattr(sys.modules.get(name), _READ, {})
        has_old_data = any(not path.is_file() or file_digest(path) != was for path, was in was_read.items())
        if has_old_data or any(is_stale(*source) for source in sources.items()):
            for stale in (name, *sources):
                sys.modules.pop(stale, None)
        if name not in sys.modules:
            with opened_files() as read:
                module = _run_file(name, sources[_FILE]) if owner.endswith(".py") else importlib.import_module(owner)
            setattr(module, _READ, {path: file_digest(path) for path in read})
        return sys.modules[name]


def owner_sources(owner: str) -> dict[str, Content]:
    if not owner.endswith(".py"):
        make_importable()
        return sources_of(owner)
    path = Path(owner).expanduser().resolve()
    make_importable(path.parent)
    try:
        return sources_of(_FILE, path)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise InputError(f"there is no file {path}; check the path") from None


def _name_of_file(sources: dict[str, Content]) -> str:
    content = bytes(sources[_FILE].path) + "".join(source.digest for source in sources.values()).encode()
    return f"{_FILE}_{hashlib.sha256(content).hexdigest()[:12]}"


def _run_file(name: str, source: Content) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(source.path)
    try:
        exec(compile(source.data, source.path, "exec"), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def files_by_value() -> Iterator[None]:
    """What a user's file defines is pickled whole, since no other process could import it by its name."""
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in list(sys.modules) if name.startswith(_FILE) and name not in known]
    with ExitStack() as stack:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def make_importable(folder: Path | None = None) -> None:
    """By default the working folder, which the `cbenv` command does not have on its path as a script would."""
    folder = folder or Path.cwd()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
