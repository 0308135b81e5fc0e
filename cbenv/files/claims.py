"""One job at a time writes a folder or a file. The system lets go of a lock when its process dies."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from .atomic import refuse_a_file, refuse_to_replace, writing

_HELD: ContextVar[tuple[Path, ...]] = ContextVar("held", default=())
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


class InUseError(InputError):
    pass


@contextmanager
def claimed_folder(folder: Path) -> Iterator[None]:
    """A job may claim what it holds already."""
    refuse_a_file(folder)
    with _locked(folder / ".cbenv.lock", folder):
        yield


@contextmanager
def claimed_file(path: Path, overwrite: bool) -> Iterator[None]:
    """Also refuses a file that exists, unless it may be overwritten."""
    refuse_a_file(path.parent)
    with _locked(path.with_name(f".{path.name[:200]}.lock"), path):
        refuse_to_replace(path, overwrite)
        yield


@contextmanager
def _locked(file: Path, claimed: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    if (file := file.resolve()) in _HELD.get():
        yield
        return
    made, lock = [folder for folder in file.parents if not folder.exists()], FileLock(file, blocking=False)
    try:
        with writing(claimed):
            file.parent.mkdir(parents=True, exist_ok=True)
            _acquire(lock)
    except Timeout:
        raise InUseError(f"{claimed}: another job is writing there; wait for it, or choose another --out") from None
    token = _HELD.set((*_HELD.get(), file))
    try:
        yield
    finally:
        _HELD.reset(token)
        with suppress(OSError):  # While it is still held, or it might be the next job's.
            file.unlink()
        lock.release()
        with suppress(OSError):  # A job that wrote nothing leaves no folder.
            for folder in made:
                folder.rmdir()


def _acquire(lock: Any) -> None:
    """Some clusters' file systems have no locks, and there the job goes on without one."""
    try:
        lock.acquire()
    except NotImplementedError:
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
