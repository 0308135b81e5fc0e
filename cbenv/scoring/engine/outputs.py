"""The folder that a benchmark writes."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...files.claims import InUseError, claimed_folder
from ...files.stored_arrays import load_arrays, save_arrays
from ...files.tables import write_csv
from ...human import gaze_table
from ...human.gaze_table import TrialKey, fixation_rows
from ..bootstrap import Resampled
from .plan import Task
from .suite import Played, Scores

FORMAT = 1
JOURNAL, RESULTS, REPORT, TRIALS, FIXATIONS, RESAMPLES, GAZE_MODEL = FILES = (
    "journal.sqlite",
    "results.json",
    "report.html",
    "trials.csv",
    "fixations.csv",
    "resamples.npz",
    "gaze_model.npz",
)
REPLACED = "replaced-results"
"""Holds the finished results that are being overwritten, until the new ones are complete."""

_RESAMPLES_KIND = "a benchmark's resamples"


@contextmanager
def results_folder(out: Path | None, suite: str, plan_id: str, overwrite: bool) -> Iterator[Path]:
    """By default results/SUITE, or the first of results/SUITE-2, -3, ... that no other benchmark holds or writes."""
    name = suite.rpartition("/")[2]
    defaults = (Path("results", name if number == 1 else f"{name}-{number}") for number in count(1))
    for folder in [out] if out else defaults:
        with ExitStack() as stack:
            try:
                stack.enter_context(claimed_folder(folder))
            except InUseError:
                if out:
                    raise
                continue
            if out or not _holds_other_results(folder, plan_id):
                _clear(folder, plan_id, overwrite)
                yield folder
                return


def _clear(folder: Path, plan_id: str, overwrite: bool) -> None:
    if overwrite:
        if (folder / RESULTS).exists():
            (folder / REPLACED).mkdir(exist_ok=True)
            for name in [name for name in FILES if (folder / name).exists()]:
                (folder / name).replace(folder / REPLACED / name)
        _remove_files(folder)
    elif _holds_other_results(folder, plan_id):
        raise InputError(
            f"{folder}: holds results for other agents, data or settings; choose another --out, or pass --overwrite"
        )


def discard_replaced(folder: Path) -> None:
    if (folder / REPLACED).is_dir():
        _remove_files(folder / REPLACED)
        with suppress(OSError):  # The user put something else in it.
            (folder / REPLACED).rmdir()


def _remove_files(folder: Path) -> None:
    for name in FILES:
        (folder / name).unlink(missing_ok=True)


def _holds_other_results(folder: Path, plan_id: str) -> bool:
    if not (folder / RESULTS).exists():
        return not (folder / JOURNAL).exists() and any((folder / name).exists() for name in FILES)
    try:
        return json.loads((folder / RESULTS).read_bytes())["plan"] != plan_id
    except (ValueError, KeyError, TypeError):
        return True


def write_trials(path: Path, trials: Iterable[tuple[Task, Played]]) -> None:
    rows = (
        {"agent": task.entrant.name, "stimulus": task.stage.name, "trial": task.run, "seed": task.seed}
        | {name: value for name, value in played.measures.items() if not name.startswith("__")}
        for task, played in trials
    )
    write_csv(path, rows, FORMAT)


def write_fixations(path: Path, trials: Iterable[tuple[Task, Played]]) -> None:
    """In the same columns as a table of people's fixations, with the agent as the subject."""
    keyed = ((TrialKey(task.entrant.name, task.stage.name, str(task.run)), played.scanpath) for task, played in trials)
    write_csv(path, (row for key, scanpath in keyed for row in fixation_rows(key, scanpath)), gaze_table.FORMAT)


def write_resamples(path: Path, rows: Mapping[str, Scores]) -> None:
    """Each estimate's value in each resample of the scenes, from which any two rows can be paired later."""
    kept = {
        (row, key): own for row, scores in rows.items() for key, own in scores.items() if isinstance(own, Resampled)
    }
    names, scenes = np.array(list(kept), str), np.array([own.scenes for own in kept.values()], int)
    values = np.array([own.resamples for own in kept.values()])
    save_arrays(path, _RESAMPLES_KIND, {"names": names, "scenes": scenes, "values": values})


def read_resamples(path: Path) -> dict[tuple[str, str], tuple[np.ndarray, int]]:
    """By row and metric: the values, and the number of scenes."""
    arrays = load_arrays(path, _RESAMPLES_KIND)
    try:
        columns = arrays["names"].tolist(), arrays["values"], arrays["scenes"].tolist()
        return {(row, key): (values, scenes) for (row, key), values, scenes in zip(*columns, strict=True)}
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is damaged; run the benchmark's command again") from None
