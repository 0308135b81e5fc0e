"""Finished trials, saved one by one."""

import errno
import io
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ...core.errors import InputError
from ...core.scanpath import Scanpath
from ...files.migrate import refuse_newer
from .suite import Played

FORMAT = 1


class Journal:
    """An SQLite file, so that a kill at any moment leaves every earlier trial whole."""

    def __init__(self, path: Path):
        self._path = path
        # The folder is claimed already, and some clusters' file systems have no locks.
        address = f"file:{quote(os.fsencode(path))}?nolock=1"
        with self._plain_errors():
            self._database = sqlite3.connect(address, isolation_level=None, uri=True)
        ((version,),) = self._execute("PRAGMA user_version")
        refuse_newer(path, version, FORMAT)
        self._execute("PRAGMA journal_mode = TRUNCATE")
        self._execute(f"PRAGMA user_version = {FORMAT}")
        self._execute(
            "CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, measures TEXT, fixations BLOB, priority BLOB)"
        )

    def __contains__(self, key: str) -> bool:
        return bool(self._execute("SELECT 1 FROM trials WHERE key = ?", key))

    def __getitem__(self, key: str) -> Played:
        query = "SELECT measures, fixations, priority FROM trials WHERE key = ?"
        ((measures, path, priority),) = self._execute(query, key)
        fixations = np.load(io.BytesIO(path))
        scanpath = Scanpath(fixations[:, :2], fixations[:, 2], fixations[:, 3])
        return Played(json.loads(measures), scanpath, priority and np.load(io.BytesIO(priority)))

    def __len__(self) -> int:
        return self._execute("SELECT count(*) FROM trials")[0][0]

    def add(self, trials: Mapping[str, Played]) -> None:
        with self._plain_errors(), self._database:
            self._database.execute("BEGIN")
            for key, (measures, path, priority) in trials.items():
                fixations = _npy(np.column_stack([path.xy, path.start_ms, path.duration_ms]))
                kept = None if priority is None else _npy(priority.astype(np.float32))
                self._execute(
                    "INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?)", key, json.dumps(measures), fixations, kept
                )

    def clear(self) -> None:
        self._execute("DELETE FROM trials")

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._database.execute("PRAGMA journal_mode = DELETE")  # Removes SQLite's empty side file.
        self._database.close()

    def _execute(self, query: str, *values: Any) -> list[Any]:
        with self._plain_errors():
            return self._database.execute(query, values).fetchall()

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                raise OSError(errno.ENOSPC, f"the disk took no more ({error})", str(self._path)) from None
            remedy = "choose another --out, or pass --overwrite"
            raise InputError(f"{self._path}: cannot be opened ({error}); {remedy}") from None


def _npy(values: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()
