"""The folder that a benchmark writes."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...files.claims import InUseError, claimed_folder
from ...files.migrate import refuse_newer
from ...files.stored_arrays import load_arrays, save_arrays
from ...files.tables import write_csv
from ...files.text import read_text
from ...human import gaze_table
from ...human.gaze_table import TrialKey, fixation_rows
from ..bootstrap import Resampled, SeedSpread
from .plan import Task
from .suite import Played, Scores

FORMAT = 1
RESULTS, JOURNAL, REPORT, TRIALS, FIXATIONS, RESAMPLES, GAZE_MODEL, WATCH = FILES = (
    "results.json",
    "journal.sqlite",
    "report.html",
    "trials.csv",
    "fixations.csv",
    "resamples.npz",
    "gaze_model.npz",
    "watch.html",
)
REPLACED = "replaced-results"
"""Holds the finished results that are being overwritten, until the new ones are complete."""

_MAX_BYTES = 200_000_000
_RESAMPLES_KIND = "a benchmark's resamples"


@contextmanager
def results_folder(
    out: Path | None, suite: str, plan_id: str, overwrite: bool, files: Sequence[str] = FILES
) -> Iterator[Path]:
    """By default results/SUITE, or the first of results/SUITE-2, -3, ... that no other benchmark holds or writes.

    The first of the `files` that go there marks the results as complete, and names their plan.
    """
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
            if out or not _holds_other_results(folder, plan_id, files):
                _clear(folder, plan_id, overwrite, files)
                yield folder
                return


def _clear(folder: Path, plan_id: str, overwrite: bool, files: Sequence[str]) -> None:
    if overwrite:
        if (folder / files[0]).exists():
            (folder / REPLACED).mkdir(exist_ok=True)
            for name in [name for name in files if (folder / name).exists()]:
                (folder / name).replace(folder / REPLACED / name)
        _remove_files(folder, files)
    elif _holds_other_results(folder, plan_id, files):
        raise InputError(
            f"{folder}: holds results for other agents, data or settings; choose another --out, or pass --overwrite"
        )


def discard_replaced(folder: Path, files: Sequence[str] = FILES) -> None:
    if (folder / REPLACED).is_dir():
        _remove_files(folder / REPLACED, files)
        with suppress(OSError):  # The user put something else in it.
            (folder / REPLACED).rmdir()


def _remove_files(folder: Path, files: Sequence[str]) -> None:
    for name in files:
        (folder / name).unlink(missing_ok=True)


def _holds_other_results(folder: Path, plan_id: str, files: Sequence[str]) -> bool:
    if not (folder / files[0]).exists():
        return not (folder / JOURNAL).exists() and any((folder / name).exists() for name in files)
    try:
        return json.loads((folder / files[0]).read_bytes())["plan"] != plan_id
    except (ValueError, KeyError, TypeError):
        return True


def read_results(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: no such file; give the folder of a finished benchmark, or of a scorecard's task")
    try:
        saved = json.loads(read_text(path, _MAX_BYTES))
        version = int(saved["format"])
        is_whole = all(isinstance(saved[part], dict) for part in ("agents", "baselines", "human", "conditions"))
    except (ValueError, KeyError, TypeError):
        version = FORMAT
        is_whole = False
    refuse_newer(path, version, FORMAT)
    if not is_whole:
        raise InputError(f"{path}: is damaged, or is no benchmark's; run the benchmark again")
    return saved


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
    spreads = np.array([own.spreads[0] if own.spreads else (0, 0, 1) for own in kept.values()], float)
    save_arrays(path, _RESAMPLES_KIND, {"names": names, "scenes": scenes, "values": values, "seed_spreads": spreads})


def read_resamples(path: Path) -> dict[tuple[str, str], tuple[np.ndarray, int, list[SeedSpread]]]:
    """By row and metric: the values, the number of scenes, and the spread over any seeds."""
    arrays = load_arrays(path, _RESAMPLES_KIND)
    try:
        spreads = arrays.get("seed_spreads", [(0, 0, 1)] * len(arrays["names"]))
        columns = arrays["names"].tolist(), arrays["values"], arrays["scenes"].tolist(), spreads
        return {
            (row, key): (values, scenes, [SeedSpread(*spread)])
            for (row, key), values, scenes, spread in zip(*columns, strict=True)
        }
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is damaged; run the benchmark's command again") from None
