"""The folder that a benchmark writes, and reading it again."""

import atexit
import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from ...core import Array, InputError, arguments
from ...files import migrate
from ...files.atomic import replace
from ...files.claims import InUseError, claimed_folder
from ...files.stored_arrays import load_arrays, save_arrays
from ...files.text import read_text
from ..bootstrap import Resampled, SeedSpread
from .suite import ScoresByRow

FORMAT = 1
RESULTS = "results.json"
DATABASE = "journal.sqlite"
REPORT = "report.html"
TRIALS = "trials.csv"
FIXATIONS = "fixations.csv"
RESAMPLES = "resamples.npz"
GAZE_MODEL = "gaze_model.npz"
WATCH = "watch.html"
FILES = (RESULTS, DATABASE, REPORT, TRIALS, FIXATIONS, RESAMPLES, GAZE_MODEL, WATCH)
IN_RESULTS = Path("results")
"""As `out`, this very object stands for the command line's default: a numbered folder in results/."""

_PENDING = "unfinished-"
_TEMPORARY = "cbenv-unsaved-"
_MAX_BYTES = 200_000_000
_RESAMPLES_KIND = "a benchmark's resamples"
_NO_SPREAD = SeedSpread(0, 0, 1)


@contextmanager
def results_folder(
    out: Any,
    suite: str,
    plan_id: str,
    overwrite: bool,
    files: Sequence[str] = FILES,
) -> Iterator[tuple[Path, Path]]:
    """Lock the folder that the results end up in, and give it with the folder to write them to.

    Finished results are never reused, and stay until the new ones are complete. The first of the `files` marks results
    as complete, and names their plan. With no `out`, the folder is deleted when Python exits.
    """
    if out is None:
        out = tempfile.mkdtemp(prefix=_TEMPORARY)
        atexit.register(shutil.rmtree, out, ignore_errors=True)

    with ExitStack() as locks:
        if out is IN_RESULTS:
            folder = _claim_numbered(suite.rpartition("/")[2], plan_id, files, locks)
        else:
            folder = arguments.path("out", out)
            locks.enter_context(claimed_folder(folder))

        pending = pending_folder(folder, plan_id)
        if overwrite:
            shutil.rmtree(pending, ignore_errors=True)
        elif not pending.exists():
            if _holds_other_results(folder, plan_id, files):
                raise InputError(
                    f"{folder}: holds results for other agents, data or settings; "
                    "choose another --out, or pass --overwrite"
                )
            if not (folder / files[0]).exists():
                yield folder, folder
                return
        pending.mkdir(exist_ok=True)
        yield folder, pending
        _move_results(pending, folder, files)
        discard_pending(folder)


def _claim_numbered(name: str, plan_id: str, files: Sequence[str], locks: ExitStack) -> Path:
    """Lock the first of results/NAME, results/NAME-2, ... that no other benchmark holds or writes."""
    folder = IN_RESULTS / name
    for next_number in count(2):
        with suppress(InUseError):
            locks.enter_context(claimed_folder(folder))
            if not _holds_other_results(folder, plan_id, files):
                break
            locks.close()
        folder = IN_RESULTS / f"{name}-{next_number}"
    return folder


def _holds_other_results(folder: Path, plan_id: str, files: Sequence[str]) -> bool:
    marker = folder / files[0]
    if not marker.exists():
        is_unfinished = (folder / DATABASE).exists()
        return not is_unfinished and any((folder / name).exists() for name in files)
    try:
        return json.loads(marker.read_bytes())["plan"] != plan_id
    except (ValueError, KeyError, TypeError):
        return True


def _move_results(source: Path, target: Path, files: Sequence[str]) -> None:
    """Move the file that marks the results as complete last. A scorecard has a benchmark in each folder."""
    target.mkdir(exist_ok=True)
    for name in files:
        (target / name).unlink(missing_ok=True)
    for path in sorted(source.iterdir(), key=lambda path: path.name == files[0]):
        if path.is_dir():
            _move_results(path, target / path.name, FILES)
        else:
            replace(path, target / path.name)


def pending_folder(folder: Path, job_digest: str) -> Path:
    """Where a job that overwrites `folder` works until it is done. The same job finds it again."""
    return folder / f"{_PENDING}{job_digest}"


def discard_pending(folder: Path) -> None:
    for pending in folder.glob(_PENDING + "[0-9a-f]" * 32):
        shutil.rmtree(pending)


def is_temporary(folder: Path) -> bool:
    return any(part.startswith(_TEMPORARY) for part in folder.parts)


def read_results(path: Path) -> migrate.Record:
    """Read a results.json, as this release would have written it."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; give the folder of a finished benchmark, or of a scorecard's task")
    try:
        saved = json.loads(read_text(path, _MAX_BYTES))
        migrate.refuse_newer(path, int(saved["format"]), FORMAT)
        parts = ("agents", "baselines", "human", "conditions")
        if all(isinstance(saved[part], dict) for part in parts):
            return migrate.benchmark_results(saved)
    except migrate.NewerFormatError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path}: is damaged, or is no benchmark's; run the benchmark again")


def write_resamples(path: Path, rows: ScoresByRow) -> None:
    """Save each estimate's value in each resample of the scenes, from which any two rows can be paired later."""
    arrays: dict[str, list] = {
        "names": [],
        "scenes": [],
        "values": [],
        "seed_spreads": [],
    }
    for row, scores in rows.items():
        for key, estimate in scores.items():
            if isinstance(estimate, Resampled):
                arrays["names"].append((row, key))
                arrays["scenes"].append(estimate.scenes)
                arrays["values"].append(estimate.resamples)
                arrays["seed_spreads"].append(estimate.spreads[0] if estimate.spreads else _NO_SPREAD)
    save_arrays(path, _RESAMPLES_KIND, arrays)


def read_resamples(path: Path, row: str) -> dict[str, tuple[Array, int, list[SeedSpread]]]:
    """Read one row's resamples: for each metric, the values, the number of scenes, and the spread over any seeds."""
    arrays = load_arrays(path, _RESAMPLES_KIND)
    resamples = {}
    try:
        for n, (name, key) in enumerate(arrays["names"].tolist()):
            if name == row:
                spread = arrays["seed_spreads"][n] if "seed_spreads" in arrays else _NO_SPREAD
                resamples[key] = arrays["values"][n], int(arrays["scenes"][n]), [SeedSpread(*spread)]
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{path}: is damaged; run the benchmark's command again") from None
    return resamples
