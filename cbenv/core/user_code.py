"""A user's class or function, named as `file.py:Name` or `module:Name`."""

import hashlib
import importlib
import inspect
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import InputError


def import_name(owner: str, name: str) -> Any:
    module = import_owner(owner)
    if not hasattr(module, name):
        raise InputError(f"{owner} defines no {name!r}; check the name after the colon")
    return getattr(module, name)


def import_owner(owner: str) -> ModuleType:
    if owner.endswith(".py"):
        return _import_file(Path(owner).expanduser().resolve())
    make_importable()
    return importlib.import_module(owner)


def source_digest(target: Any, *other_files: Any) -> str:
    digest = hashlib.sha256()
    for name in (getattr(inspect.getmodule(target), "__file__", None), *other_files):
        if isinstance(name, str) and os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on long text)
            with Path(name).open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}; check the path")
    source = path.read_bytes()
    # Named for its content, so that a file is run once, and again after an edit.
    name = f"cbenv_file_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        make_importable(path.parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def make_importable(folder: Path | None = None) -> None:
    """By default the working folder, which the `cbenv` command does not have on its path as a script would."""
    folder = folder or Path.cwd()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
