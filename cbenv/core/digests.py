"""Digests that change when a job's inputs do: its settings, the files that they name, and the user's code."""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np

from .user_code import FILE_MODULE, OUR_PACKAGES

_NEVER_PATHS = ("split", "disruptor", "report", "variant", "observation", "difficulty")
"""The values of these settings, such as "test", may well be the names of folders."""
_OUTPUT_MARKS = {".cbenv.lock", "journal.sqlite", "curve.csv"}
"""A folder that holds one of these is a job's output, even if it lies among the job's inputs."""


def digest(*parts: object) -> str:
    """Digest values whose `repr` is complete and always the same."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def file_stamp(path: Path) -> tuple[int, ...]:
    """A cheap key that changes with any edit. A copy may keep one of the two times, but not both."""
    stat = path.stat()
    return stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino


def file_digest(path: Path) -> str:
    return _file_digest(path.absolute(), file_stamp(path))


@lru_cache(maxsize=2**16)
def _file_digest(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def settings_digest(settings: Mapping[str, Any]) -> str:
    """Digest keyword arguments. A path counts by what it holds."""
    return digest([(name, _content(name, settings[name])) for name in sorted(settings)])


def state_digest(value: Any) -> str:
    """Digest an object as it is pickled."""
    hashed = hashlib.sha256()
    _StablePickler(SimpleNamespace(write=hashed.update)).dump(value)
    return hashed.hexdigest()


def code_digest(*values: Any) -> str:
    """Digest the files that define these classes, functions or objects."""
    names = [getattr(value, "__module__", "") for value in values]
    return digest([_source_digest(sys.modules.get(name)) for name in names])


def users_code_digest() -> str:
    """Digest every loaded module that is neither ours nor installed. It covers what the user's files import."""
    digests = set()
    for name, module in sys.modules.copy().items():
        file = getattr(module, "__dict__", {}).get("__file__")
        if _is_users(name, file):
            digests.add(_source_digest(module))
    return digest(sorted(digests - {""}))


def _is_users(name: str, file: Any) -> bool:
    if not isinstance(file, str) or "site-packages" in file or "dist-packages" in file:
        return False
    if name.partition(".")[0] in OUR_PACKAGES or name.startswith(FILE_MODULE):
        return False
    return not file.startswith(sysconfig.get_path("stdlib"))


def _source_digest(module: ModuleType | None) -> str:
    """The source as it was when we first met the module, which is the code that runs even after an edit."""
    # A script's own definitions are pickled by value, and its other lines are no part of them.
    if not module or module is sys.modules["__main__"]:
        return ""
    file = Path(getattr(module, "__file__", None) or "")
    if not file.is_file():
        return ""
    holder = module.__spec__ or module  # A reload replaces the spec.
    return vars(holder).setdefault("__cbenv_digest__", file_digest(file))


class _StablePickler(cloudpickle.Pickler):
    """Writes the same bytes in every process, which the pickles of tensors, sets and a script's classes are not."""

    def persistent_id(self, part: Any) -> Any:
        torch = sys.modules.get("torch")
        if torch and torch.is_tensor(part):
            return [part.detach().cpu().double().numpy()]
        if isinstance(part, set | frozenset):
            return sorted(map(repr, part))
        return None

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, type) and part.__module__ == "__main__":
            members = dict(vars(part))
            members.pop("_abc_impl", None)
            members.pop("__slotnames__", None)
            return tuple, ((part.__name__, part.__bases__),), members
        return super().reducer_override(part)


def _content(name: str, value: Any) -> Any:
    """A stand-in for a setting whose `repr` is complete."""
    if isinstance(value, str | os.PathLike):
        return str(value), None if name in _NEVER_PATHS else _named_files(str(value))
    if isinstance(value, np.ndarray) and value.dtype != object:
        hashed = hashlib.sha256(value.tobytes())
        return value.shape, str(value.dtype), hashed.hexdigest()
    if isinstance(value, Mapping):
        keys = sorted(value, key=repr)
        return [(repr(key), _content(str(key), value[key])) for key in keys]
    if isinstance(value, list | tuple | np.ndarray):
        return [_content(name, item) for item in value]
    if value is None or isinstance(value, int | float | np.generic):
        return value
    if is_dataclass(value) and not isinstance(value, type):
        parts = {part.name: getattr(value, part.name) for part in fields(value)}
        return type(value).__name__, _content(name, parts)
    try:
        return state_digest(value)
    except Exception:  # Pickling a user's object can raise anything.
        return repr(value)


def _named_files(text: str) -> Any:
    """The digests of the file, the folder or the `file.py:Name` that a text may name."""
    if ".py:" in text:
        text = text.rpartition(":")[0]
    # Unlike `os.path`, `Path` raises for an unknown user and for a long text.
    path = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111
    if os.path.isfile(path):  # noqa: PTH113
        return file_digest(path)
    if text and os.path.isdir(path) and path.resolve() not in Path.cwd().parents:  # noqa: PTH112
        return [(str(file.relative_to(path)), file_digest(file)) for file in _files_under(path)]
    return None


def _files_under(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__pycache__")):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            is_output = any((path / mark).exists() for mark in _OUTPUT_MARKS)
            if not is_output:
                yield from _files_under(path)
