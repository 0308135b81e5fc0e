"""Finished trials, saved one by one."""

import json
import sqlite3
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..human.scanpath import Scanpath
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
                CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, measures TEXT, fixations BLOB);
                """
            )
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: cannot be opened ({error}); choose another --out, or pass --overwrite") from None

    def __contains__(self, key: str) -> bool:
        return self._database.execute("SELECT 1 FROM trials WHERE key = ?", [key]).fetchone() is not None

    def __getitem__(self, key: str) -> Played:
        measures, blob = self._database.execute(
            "SELECT measures, fixations FROM trials WHERE key = ?", [key]
        ).fetchone()
        fixations = np.frombuffer(blob, "<f8").reshape(-1, 4)
        return Played(json.loads(measures), Scanpath(fixations[:, :2], fixations[:, 2], fixations[:, 3]))

    def __setitem__(self, key: str, played: Played) -> None:
        path = played.scanpath
        fixations = np.column_stack([path.xy, path.start_ms, path.duration_ms]).astype("<f8")
        row = [key, json.dumps(played.measures), fixations.tobytes()]
        self._database.execute("INSERT OR REPLACE INTO trials VALUES (?, ?, ?)", row)

    def close(self) -> None:
        self._database.execute("PRAGMA journal_mode = DELETE")  # Removes SQLite's empty side file.
        self._database.close()
