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
from .job_cache import is_in_job, once_per_job

OUR_PACKAGES = ("cbenv", "cbenv_agents", "cbenv_levels")
FILE_MODULE = "cbenv_file_"
"""A user's file is given a module name that starts with this, and ends with a digest of its path and source."""


def is_our_code(code: Any) -> bool:
    module = getattr(code, "__module__", None) or ""
    return module.partition(".")[0] in OUR_PACKAGES


def import_address(address: str) -> Any:
    """Import `file.py:Name` or `module:Name`."""
    owner, _, name = address.rpartition(":")
    return import_name(owner, name)


def import_name(owner: str, name: str) -> Any:
    module = import_owner(owner)
    if not hasattr(module, name):
        raise InputError(f"{owner} defines no {name!r}; check the name after the colon")
    return getattr(module, name)


def import_owner(owner: str) -> ModuleType:
    """Import the part before the colon. A file is run again after an edit, and for each job."""
    if owner.endswith(".py"):
        return _import_file(Path(owner).expanduser().resolve())
    make_importable()
    return importlib.import_module(owner)


@once_per_job
def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}; check the path")
    source = path.read_bytes()
    name = FILE_MODULE + hashlib.sha256(bytes(path) + source).hexdigest()[:12]
    if name in sys.modules and not is_in_job():
        return sys.modules[name]
    make_importable(path.parent)
    module = ModuleType(name)
    module.__file__ = str(path)
    module.__dict__["__cbenv_digest__"] = hashlib.sha256(source).hexdigest()
    sys.modules[name] = module
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    return module


@contextmanager
def files_by_value() -> Iterator[None]:
    """Pickle what a user's file defines whole, since no other process could import it by its name."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith(FILE_MODULE) and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def make_importable(folder: Path | None = None) -> None:
    """By default the working folder, which the `cbenv` command does not have on its path as a script would."""
    folder = folder or Path.cwd()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
