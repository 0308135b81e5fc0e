"""The folder that a benchmark writes."""

import atexit
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...core import arguments
from ...core.errors import InputError
from ...files.atomic import replace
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
IN_RESULTS = Path("results")
"""As `out`, this very object stands for the command line's default: a numbered folder in results/."""

_PENDING = "unfinished-"
_TEMPORARY = "cbenv-unsaved-"
_MAX_BYTES = 200_000_000
_RESAMPLES_KIND = "a benchmark's resamples"


def chosen_folder(out: str | os.PathLike[str] | None) -> Path:
    """With no `out`, a temporary folder that lasts until Python exits."""
    if out is None:
        folder = tempfile.mkdtemp(prefix=_TEMPORARY)
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)
    return IN_RESULTS if out is IN_RESULTS else arguments.path("out", out)


def is_temporary(folder: Path) -> bool:
    return any(part.startswith(_TEMPORARY) for part in folder.parts)


@contextmanager
def results_folder(
    out: Path, suite: str, plan_id: str, overwrite: bool, files: Sequence[str] = FILES
) -> Iterator[tuple[Path, Path]]:
    """The folder that the results end up in, and the one to write them to.

    Finished results are never reused, and stay until the new ones are complete. The first of the `files` marks results
    as complete, and names their plan. `IN_RESULTS` gives results/SUITE, or the first of results/SUITE-2, -3, ... that
    no other benchmark holds or writes.
    """
    name = suite.rpartition("/")[2]
    is_chosen = out is not IN_RESULTS
    defaults = (out / (name if number == 1 else f"{name}-{number}") for number in count(1))
    for folder in [out] if is_chosen else defaults:
        with ExitStack() as stack:
            try:
                stack.enter_context(claimed_folder(folder))
            except InUseError:
                if is_chosen:
                    raise
                continue
            holds_others = _holds_other_results(folder, plan_id, files)
            if holds_others and not is_chosen:
                continue
            pending = pending_folder(folder, plan_id)
            if overwrite and pending.exists():
                shutil.rmtree(pending)
            is_repeated = (folder / files[0]).exists() and not holds_others
            if overwrite or is_repeated or pending.exists():
                pending.mkdir(exist_ok=True)
                yield folder, pending
                _move_results(pending, folder, files)
                discard_pending(folder)
            elif holds_others:
                raise InputError(
                    f"{folder}: holds results for other agents, data or settings; "
                    "choose another --out, or pass --overwrite"
                )
            else:
                yield folder, folder
            return


def pending_folder(folder: Path, job_digest: str) -> Path:
    """Where a job that overwrites `folder` works until it is done. The same job finds it again."""
    return folder / f"{_PENDING}{job_digest}"


def discard_pending(folder: Path) -> None:
    for pending in folder.glob(_PENDING + "[0-9a-f]" * 32):
        shutil.rmtree(pending)


def _move_results(source: Path, target: Path, files: Sequence[str]) -> None:
    target.mkdir(exist_ok=True)
    for name in files:
        (target / name).unlink(missing_ok=True)
    for path in sorted(source.iterdir(), key=lambda path: path.name == files[0]):
        if path.is_dir():
            _move_results(path, target / path.name, FILES)
        else:
            replace(path, target / path.name)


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
