"""Digests that change when a job's inputs do: its settings, the files that they name, and its code."""

import hashlib
import os
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np

from .errors import InputError
from .opened_files import opened_files
from .snapshot import file_digest, files_read, files_under, read_once, watch_listing
from .sources import OURS, is_library, is_stale, sources_of
from .user_code import owner_sources

_NAMED_CODE = re.compile(r"(.+\.py|[\w.]+):[A-Za-z_]\w*")
_NEVER_PATHS = ("split", "disruptor", "report", "variant", "observation")
"""Their values, such as "test", may well be the names of folders."""


def digest(*parts: object) -> str:
    """Of values whose `repr` is whole and always the same."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def settings_digest(settings: Mapping[str, Any], read: Collection[Path] = ()) -> str:
    """A path counts by what it holds. Of a folder, only the files in `read` count, if any lie in it."""
    with files_read():
        return digest([(name, _whole(name, settings[name], read)) for name in sorted(settings)])


def state_digest(value: Any) -> str:
    """Of an object as it is pickled, but for torch's tensors, whose pickles hold their addresses."""
    hashed = hashlib.sha256()

    class ByValue(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if (torch := sys.modules.get("torch")) and torch.is_tensor(part):
                return np.asarray, (part.detach().cpu().double().numpy(),)
            return super().reducer_override(part)

    ByValue(SimpleNamespace(write=hashed.update)).dump(value)
    return hashed.hexdigest()


def is_our_code(code: Any) -> bool:
    return (getattr(code, "__module__", None) or "").partition(".")[0] in OURS


@contextmanager
def inputs_of(code: Any) -> Iterator[dict[Path, str]]:
    """The digests of the files that we read in the block, and of those that the code opens, if it is a user's."""
    with files_read() as read:
        listening: Any = nullcontext([]) if is_our_code(code) else opened_files()
        with listening as opened:
            yield read
        for path in opened:
            file_digest(path)


def code_digest(*values: Any) -> str:
    """Of the files that define these classes, functions or objects, and of all the user's code that they use."""
    named = [sys.modules.get(getattr(value, "__module__", None) or "") for value in values]
    modules = {module.__name__: module for module in named if module} | _users_modules(values)
    with files_read() as read:
        for name, module in modules.items():
            file = getattr(module, "__file__", None)
            # A script's own definitions are pickled by value, and its other lines are no part of them.
            if name == "__main__" or not file or not Path(file).is_file():
                continue
            sources = {} if is_library(name, file) else sources_of(name, Path(file))
            read_once(Path(file))
            if stale := [source.path for name, source in sources.items() if is_stale(name, source)]:
                raise InputError(f"{stale[0]}: was edited after it was imported; reload it, or start Python again")
    return digest(sorted(read.values()))


def _whole(name: str, value: Any, read: Collection[Path]) -> Any:
    if isinstance(value, str | os.PathLike):
        return str(value), None if name in _NEVER_PATHS else _named(name, os.fspath(value), read)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Mapping):
        return [(repr(key), _whole(str(key), value[key], read)) for key in sorted(value, key=repr)]
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        items = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        return [_whole(name, item, read) for item in items]
    if value is None or isinstance(value, int | float | np.generic):
        return value
    if is_dataclass(value) and not isinstance(value, type):
        parts = {part.name: getattr(value, part.name) for part in fields(value)}
        return type(value).__name__, _whole(name, parts, read), code_digest(type(value))
    try:
        return state_digest(value), code_digest(value)
    except InputError:
        raise
    except Exception:  # Pickling a user's object can raise anything.
        return repr(value)


def _named(name: str, text: str, read: Collection[Path]) -> Any:
    """The digests of whatever a text may name."""
    path = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 (Path's raises for an unknown user)
    if os.path.isfile(path):  # noqa: PTH113 (Path's raises on long text)
        return file_digest(path)
    if text and os.path.isdir(path) and path.resolve() not in Path.cwd().parents:  # noqa: PTH112
        if any(file.is_relative_to(path) for file in read):
            return None
        if name == "scenes":
            watch_listing(path)
        return [(str(file.relative_to(path)), file_digest(file)) for file in files_under(path) if file.is_file()]
    if code := _NAMED_CODE.fullmatch(text):
        with suppress(InputError):
            return sorted(source.digest for source in owner_sources(code[1]).values())
    return None


def _users_modules(value: Any) -> dict[str, ModuleType]:
    """Those whose classes and functions the value holds, as far as it can be pickled."""
    found = {}

    class Walker(cloudpickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, type | FunctionType | ModuleType):
                module = part if isinstance(part, ModuleType) else sys.modules.get(part.__module__ or "")
                if module and not is_library(module.__name__, getattr(module, "__file__", None)):
                    found[module.__name__] = module
            return super().reducer_override(part)

    with Path(os.devnull).open("wb") as nowhere, suppress(Exception):
        Walker(nowhere).dump(value)
    return found
