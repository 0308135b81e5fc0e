"""Training a policy on each task of the protocol, with several seeds, within the budgets."""

import csv
import json
import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from itertools import product
from pathlib import Path, PureWindowsPath
from typing import Any

from tqdm import tqdm

from ..core import InputError, noting
from ..core.arguments import without_settings
from ..core.digests import code_digest, digest
from ..core.job_cache import job_cache
from ..core.plugins import plugins
from ..core.user_code import import_name
from ..files.atomic import write_text
from ..files.claims import claimed_folder
from ..files.migrate import refuse_newer
from ..files.privacy import without_folders
from ..files.text import read_text
from ..human.dataset import open_dataset
from ..scoring.engine.outputs import discard_pending, pending_folder
from ..scoring.engine.workers import Workers, process_pool, result_of
from ..task.registry import without_tier
from .protocol import PROTOCOL, TASKS, Task

FORMAT = 1
MODEL = "model.zip"
WEIGHTS = "policy.npz"
CHECKPOINT = "checkpoint.zip"
RECORD = "training.json"

_REPORTS = ("config.toml", "curve.csv", "curve.png", "evaluation.csv", "imitation.csv")
_MAX_BYTES = 100_000


def train(
    policy: str | None,
    seeds: int,
    out: Path,
    tasks: Sequence[Task],
    imitate: str | None,
    jobs: int,
    executor: Executor | None,
    overwrite: bool,
) -> None:
    """Finished runs are kept, and the others go on from their checkpoints. `imitate` applies to its own task.

    With `overwrite`, earlier runs stay until all the new ones are finished.
    """
    with job_cache(), claimed_folder(out), ExitStack() as stack:
        imitated = _task_of_data(imitate) if imitate else ""
        if imitate and imitated not in (without_tier(task.id) for task in tasks):
            raise InputError(f"{imitate} has gaze for {imitated}, which is none of these tasks; leave out --imitate")
        method = _method(policy, imitate)
        pending = pending_folder(out, digest(method, list(map(str, tasks)), seeds))
        is_replacing = pending.exists() or (overwrite and bool(_runs_in(out)))
        if not is_replacing:
            _record_method(out, method, seeds, overwrite)
        place = pending if is_replacing else out
        work = {}
        for seed, task in product(range(seeds), tasks):
            people = imitate if without_tier(task.id) == imitated else None
            work[place / task / str(seed)] = partial(_train_one, task, seed, policy, people)
        pool = executor or stack.enter_context(process_pool(jobs))
        workers = Workers(pool, len(work))
        running = {workers.submit(partial(do, run)): run for run, do in work.items() if not _is_finished(run)}
        try:
            _wait_for(running, list(work))
        finally:
            workers.cancel(running)
        if is_replacing:
            _replace_runs(out, pending, method, seeds)


def planned_seeds(folder: Path) -> int:
    """0 for a folder that the user laid out."""
    return _record(folder)["seeds"] if (folder / RECORD).exists() else 0


def _task_of_data(name: str) -> str:
    """Missing data is refused now, and not once other tasks have trained."""
    dataset = open_dataset(name)
    dataset.chosen("train")
    return dataset.env_id


def _method(policy: str | None, imitate: str | None) -> dict[str, Any]:
    method = {"protocol": PROTOCOL, "policy": _as_recorded(policy), "imitate": _as_recorded(imitate), "code": ""}
    name = without_settings(policy or "")
    if policy and ":" in name:
        return method | {"code": code_digest(import_name(*name.rpartition(":")[::2]))}
    if policy and name not in plugins("policies"):
        raise InputError(f"unknown policy {name!r}; choose from {', '.join(plugins('policies'))}, or file.py:Class")
    return method


def _as_recorded(text: Any) -> Any:
    """A file goes by its name alone, which is the same from any folder and gives none away."""
    if not isinstance(text, str):
        return text
    name = without_settings(text)
    return PureWindowsPath(name).name + without_folders(text.removeprefix(name))


def _runs_in(folder: Path) -> set[Path]:
    return {file.parent for task in TASKS for name in (MODEL, CHECKPOINT) for file in (folder / task).glob(f"*/{name}")}


def _changes(out: Path, method: Mapping[str, Any], overwrite: bool) -> list[str]:
    """The parts of the method that are not as the folder records them."""
    earlier = {}
    with suppress(InputError) if overwrite else nullcontext():
        earlier = _record(out) if (out / RECORD).exists() else {}
    return [key for key, value in method.items() if key not in earlier or _as_recorded(earlier[key]) != value]


def _record_method(out: Path, method: Mapping[str, Any], seeds: int, overwrite: bool) -> None:
    """One folder never holds the runs of two methods."""
    changed = _changes(out, method, overwrite)
    if _runs_in(out):
        if changed:
            cause = "other code" if changed == ["code"] else f"another {changed[0]}"
            raise InputError(f"{out}: holds runs of {cause}; choose another --out, or pass --overwrite")
        seeds = max(seeds, planned_seeds(out))
    write_text(out / RECORD, json.dumps({"format": FORMAT, **method, "seeds": seeds}, indent=2))


def _replace_runs(out: Path, pending: Path, method: Mapping[str, Any], seeds: int) -> None:
    """The finished runs take the place of those of the same task and seed, and of all those of another method."""
    replaced = {out / run.relative_to(pending) for run in _runs_in(pending)}
    for run in _runs_in(out) if _changes(out, method, True) else replaced:
        for name in (MODEL, CHECKPOINT, WEIGHTS, *_REPORTS):
            (run / name).unlink(missing_ok=True)
        with suppress(OSError):  # The user put something else in it.
            run.rmdir()
    _record_method(out, method, seeds, True)
    shutil.copytree(pending, out, dirs_exist_ok=True)
    discard_pending(out)


def _record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    try:
        record = json.loads(read_text(path, _MAX_BYTES))
        version = int(record["format"])
        range(1001).index(record["seeds"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged; put it back, or train again with --overwrite") from None
    refuse_newer(path, version, FORMAT)
    return record


def _is_finished(run: Path) -> bool:
    return (run / MODEL).exists() and not (run / CHECKPOINT).exists()


def _train_one(task: Task, seed: int, policy: str | None, imitate: str | None, run: Path) -> None:
    # Found as a plug-in, since this package imports neither the agents nor torch.
    trainer = plugins("trainers")["ppo"].load()
    resumes = (run / CHECKPOINT).exists()
    settings = {"policy": policy, "imitate": imitate, "seed": seed, "budget": task.budget, "progress": False}
    with noting(f"{task}, seed {seed}"):
        trainer(task.id, run, env_kwargs=task.arguments, overwrite=not resumes, **settings)


def _wait_for(running: dict[Future, Path], runs: Sequence[Path]) -> None:
    def done() -> float:
        return round(sum(_share_done(run) if run in running.values() else 1 for run in runs), 2)

    layout = "{l_bar}{bar}| {n:.1f}/{total} runs [{elapsed}<{remaining}]"
    with tqdm(total=len(runs), initial=done(), bar_format=layout, smoothing=0) as bar:
        while running:
            for future in wait(running, timeout=2, return_when=FIRST_COMPLETED).done:
                result_of(future, running.pop(future))
            bar.update(max(done() - bar.n, 0))


def _share_done(run: Path) -> float:
    """A worker cannot call back, but it keeps its curve up to date."""
    with suppress(OSError, ValueError, KeyError), (run / "curve.csv").open(encoding="utf-8") as file:
        steps = max(float(row["steps"]) for row in csv.DictReader(file))
        return min(steps / TASKS[run.parent.name].budget, 0.99)
    return 0.0
