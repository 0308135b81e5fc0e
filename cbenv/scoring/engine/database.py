"""Finished trials in an SQLite file, so that a kill at any moment leaves every earlier trial whole."""

import errno
import io
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ...core import Array, InputError, Scanpath
from ...files.migrate import refuse_newer
from .suite import Played

FORMAT = 1


class TrialDatabase(sqlite3.Connection):
    """Trials by their keys."""

    def keys(self) -> set[str]:
        return {key for (key,) in self.execute("SELECT key FROM trials")}

    def __getitem__(self, key: str) -> Played:
        query = "SELECT measures, fixations, priority FROM trials WHERE key = ?"
        measures, fixations, priority = self.execute(query, [key]).fetchone()
        rows = np.load(io.BytesIO(fixations))
        if priority is not None:
            priority = np.load(io.BytesIO(priority))
        scanpath = Scanpath(rows[:, :2], rows[:, 2], rows[:, 3])
        return Played(json.loads(measures), scanpath, priority)

    def add(self, trials: Mapping[str, Played]) -> None:
        """Save trials in one transaction."""
        with self:
            for key, (measures, path, priority) in trials.items():
                fixations = _npy(np.column_stack([path.xy, path.start_ms, path.duration_ms]))
                saved_map = None if priority is None else _npy(priority.astype(np.float32))
                row = key, json.dumps(measures), fixations, saved_map
                self.execute("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?)", row)

    def clear(self) -> None:
        self.executescript("DELETE FROM trials")  # A script is committed at once.


@contextmanager
def open_database(path: Path) -> Iterator[TrialDatabase]:
    """Open or make the file. Its folder must be locked already, since some clusters' file systems have no locks."""
    uri = f"file:{quote(os.fsencode(path))}?nolock=1"
    try:
        with closing(TrialDatabase(uri, uri=True)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            refuse_newer(path, version, FORMAT)
            database.executescript(
                f"PRAGMA user_version = {FORMAT};"
                "CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, measures TEXT, fixations BLOB, priority BLOB)"
            )
            yield database
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            raise OSError(errno.ENOSPC, f"the disk took no more ({error})", str(path)) from None
        raise InputError(f"{path}: cannot be opened ({error}); choose another --out, or pass --overwrite") from None


def _npy(values: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()
