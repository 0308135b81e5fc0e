"""Finished trials, saved one by one."""

import io
import json
import sqlite3
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.scanpath import Scanpath
from .suite import Played

FORMAT = 1


class Journal:
    """An SQLite file, so that a kill at any moment leaves every earlier trial whole."""

    def __init__(self, path: Path):
        self._database = sqlite3.connect(path, isolation_level=None, timeout=60)
        try:
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise InputError(f"{path}: has format {version}, which is newer than this cbenv; upgrade cbenv")
            self._database.executescript(
                f"""
                PRAGMA journal_mode = TRUNCATE;
                PRAGMA user_version = {FORMAT};
                CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, measures TEXT, fixations BLOB, priority BLOB);
                """
            )
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: cannot be opened ({error}); choose another --out, or pass --overwrite") from None

    def __contains__(self, key: str) -> bool:
        return self._database.execute("SELECT 1 FROM trials WHERE key = ?", [key]).fetchone() is not None

    def __getitem__(self, key: str) -> Played:
        query = "SELECT measures, fixations, priority FROM trials WHERE key = ?"
        measures, path, priority = self._database.execute(query, [key]).fetchone()
        fixations = np.load(io.BytesIO(path))
        scanpath = Scanpath(fixations[:, :2], fixations[:, 2], fixations[:, 3])
        return Played(json.loads(measures), scanpath, priority and np.load(io.BytesIO(priority)))

    def __setitem__(self, key: str, played: Played) -> None:
        measures, path, priority = played
        fixations = _npy(np.column_stack([path.xy, path.start_ms, path.duration_ms]))
        row = [key, json.dumps(measures), fixations, None if priority is None else _npy(priority.astype(np.float32))]
        self._database.execute("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?)", row)

    def close(self) -> None:
        self._database.execute("PRAGMA journal_mode = DELETE")  # Removes SQLite's empty side file.
        self._database.close()


def _npy(values: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()
