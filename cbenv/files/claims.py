"""One job at a time writes a folder or a file. The system lets go of a lock when its process dies.

A job claims its output once. A second claim is refused, even from the same job.
"""

import errno
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from ..core import InputError
from .atomic import refuse_a_file, refuse_to_replace, writing

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


class InUseError(InputError):
    """Another job has claimed the folder or the file."""


def claimed_folder(folder: Path) -> AbstractContextManager[None]:
    """Make a folder, and keep other jobs out of it for the length of a `with` block."""
    return _locked(folder / ".cbenv.lock", folder)


@contextmanager
def claimed_file(path: Path, overwrite: bool) -> Iterator[None]:
    """Keep other jobs from a file. One that exists is refused, unless it may be overwritten."""
    with _locked(path.with_name(f".{path.name[:200]}.lock"), path):
        refuse_to_replace(path, overwrite)
        yield


@contextmanager
def _locked(file: Path, claimed: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    refuse_a_file(file.parent)
    file = file.resolve()
    new_folders = [folder for folder in file.parents if not folder.exists()]
    lock = FileLock(file, blocking=False)
    try:
        # Some clusters' file systems have no locks, and there the job goes on without one.
        with writing(claimed), suppress(NotImplementedError):
            file.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
    except Timeout:
        raise InUseError(f"{claimed}: another job is writing there; wait for it, or choose another --out") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise

    try:
        yield
    finally:
        with suppress(OSError):  # While it is still held, or it might be the next job's.
            file.unlink()
        lock.release()
        with suppress(OSError):  # A job that wrote nothing leaves no folder.
            for folder in new_folders:
                folder.rmdir()
