"""A long job's input files, as they were when it began.

Code and weights are read once, and later edits do not reach the job. Stimuli are too large for that, and users' code
opens its own files, so those are watched, and an edit stops the job before it saves anything that the edit touched.
"""

import hashlib
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

from .errors import InputError

LOCK = ".cbenv.lock"

_OUTPUT_MARKS = (LOCK, "journal.sqlite", "curve.csv")
"""A folder that holds one of these is a job's output, wherever it lies."""


Loaded = TypeVar("Loaded")


@dataclass(frozen=True)
class Content:
    """A file as it was read. As the key of a cache, it stands for the path and the bytes."""

    path: Path
    digest: str
    data: bytes = field(compare=False, repr=False)


@dataclass(frozen=True)
class _Watched:
    digest: str
    size: int
    stamp: tuple[int, ...]


@dataclass
class Snapshot:
    id: str = field(default_factory=lambda: uuid4().hex)
    contents: dict[Path, Content] = field(default_factory=dict)
    expected: dict[Path, str] = field(default_factory=dict)
    """On a worker, the digests of the files that it has yet to read."""
    is_watching: bool = True
    watched: dict[Path, _Watched] = field(default_factory=dict)
    listings: dict[tuple[Path, Collection[str]], list[Path]] = field(default_factory=dict)
    records: list[dict[Path, str]] = field(default_factory=list)
    memos: dict[Any, Any] = field(default_factory=dict)
    """For what is worked out from the files, and so holds as long as they do."""


_IN_FORCE: ContextVar[Snapshot | None] = ContextVar("snapshot", default=None)


def in_force() -> Snapshot | None:
    return _IN_FORCE.get()


@contextmanager
def keeping(snapshot: Snapshot) -> Iterator[Snapshot]:
    token = _IN_FORCE.set(snapshot)
    try:
        yield snapshot
    finally:
        _IN_FORCE.reset(token)


@contextmanager
def files_read() -> Iterator[dict[Path, str]]:
    """The digest of each file that the block reads once or watches."""
    with keeping(in_force() or Snapshot()) as snapshot:
        snapshot.records.append(record := dict[Path, str]())
        try:
            yield record
        finally:
            snapshot.records.pop()


def read_once(path: Path) -> Content:
    """Within a job, what the file held when it was first read. Otherwise, what it holds now."""
    path, snapshot = path.absolute(), in_force() or Snapshot()
    if path not in snapshot.contents:
        data = path.read_bytes()
        digest = hashlib.sha256(data).hexdigest()
        if snapshot.expected.get(path, digest) != digest:
            raise _changed(path)
        snapshot.contents[path] = Content(path, digest, data)
    _record(snapshot, path, snapshot.contents[path].digest)
    return snapshot.contents[path]


def loaded_once(load: Callable[[Content], Loaded]) -> Callable[[Content], Loaded]:
    """A cache of the last few files, and within a job of all, since its trials take turns at any number of seeds."""
    recent = lru_cache(maxsize=4)(load)

    def cached(content: Content) -> Loaded:
        memos = (in_force() or Snapshot()).memos
        if (load, content) not in memos:
            memos[load, content] = recent(content)
        return memos[load, content]

    return cached


def file_digest(path: Path) -> str:
    """Within a job, the file is watched from then on, unless it has been read once."""
    path, snapshot = path.absolute(), in_force() or Snapshot()
    if path in snapshot.contents:
        return read_once(path).digest
    if path not in snapshot.watched:
        stamp, size = file_stamp(path), path.stat().st_size
        snapshot.watched[path] = _Watched(_digest(path, size), size, stamp)
    _record(snapshot, path, snapshot.watched[path].digest)
    return snapshot.watched[path].digest


def file_stamp(path: Path) -> tuple[int, ...]:
    """Changes with any edit, and is empty for a missing file. A copy may keep one of the times, but not both."""
    try:
        stat = path.stat()
    except OSError:
        return ()
    return stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino


def watch(*paths: Path) -> None:
    """Say that these files will be read later. It costs nothing outside a job."""
    if (snapshot := in_force()) and snapshot.is_watching:
        for path in filter(Path.is_file, paths):
            file_digest(path)


def watch_listing(folder: Path, suffixes: Collection[str] = ()) -> None:
    """A further file would give the others new numbers."""
    key = folder.absolute(), tuple(suffixes)
    if (snapshot := in_force()) and snapshot.is_watching and key not in snapshot.listings:
        snapshot.listings[key] = files_under(*key)


def files_under(folder: Path, suffixes: Collection[str] = ()) -> list[Path]:
    found = []
    for root, folders, names in os.walk(folder):
        if root != str(folder) and any(mark in names for mark in _OUTPUT_MARKS):
            folders.clear()
            continue
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        found += [Path(root, name) for name in names if not name.startswith(".")]
    return sorted(path for path in found if not suffixes or path.suffix.lower() in suffixes)


def check_unchanged() -> None:
    """Raise if a watched file has changed. One that has only grown, as a log does, has not."""
    snapshot = in_force() or Snapshot()
    for path, was in snapshot.watched.items():
        try:
            if (stamp := file_stamp(path)) != was.stamp:
                if _digest(path, was.size) != was.digest:
                    raise _changed(path)
                snapshot.watched[path] = _Watched(was.digest, was.size, stamp)
        except OSError:
            raise _changed(path) from None
    for key, listing in snapshot.listings.items():
        if added := set(files_under(*key)) - set(listing):
            raise _changed(min(added))


def _record(snapshot: Snapshot, path: Path, digest: str) -> None:
    for record in snapshot.records:
        record[path] = digest


def _digest(path: Path, size: int) -> str:
    """Of the file's first bytes."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(min(size - file.tell(), 2**20)):
            digest.update(block)
    return digest.hexdigest()


def _changed(path: Path) -> InputError:
    return InputError(f"{path}: changed while it was in use, and nothing since is saved; run the command again")
