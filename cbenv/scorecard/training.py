"""Training a policy on each task of the protocol, with several seeds, within the budgets."""

import csv
import json
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..core.arguments import without_settings
from ..core.digests import code_digest
from ..core.errors import InputError
from ..core.plugins import plugins
from ..core.sources import inputs_as_they_are
from ..core.user_code import import_name
from ..files.atomic import write_text
from ..files.claims import claimed_folder
from ..files.migrate import refuse_newer
from ..files.text import read_text
from ..human.dataset import open_dataset
from ..scoring.engine.workers import Workers, process_pool, result_of, usable_jobs
from ..task.lookup import full_name
from .protocol import PROTOCOL, TASKS, Task

FORMAT = 1
MODEL, CHECKPOINT, RECORD = "model.zip", "checkpoint.zip", "training.json"

_FILES_OF_A_RUN = (MODEL, CHECKPOINT, "policy.npz", "curve.csv", "curve.png", "evaluation.csv", "imitation.csv")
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
    """Finished runs are kept, and the others go on from their checkpoints. `imitate` applies to its own task."""
    with inputs_as_they_are(), claimed_folder(out), ExitStack() as stack:
        imitated = _task_of_data(imitate) if imitate else ""
        if imitate and imitated not in (task.id for task in tasks):
            raise InputError(f"{imitate} has gaze for {imitated}, which is none of these tasks; leave out --imitate")
        work = {
            out / task / str(seed): partial(_train_one, task, seed, policy, imitate if task.id == imitated else None)
            for seed in range(seeds)
            for task in tasks
        }
        _begin(out, _method(policy, imitate), seeds, work, overwrite)
        pool = executor or stack.enter_context(process_pool(usable_jobs(jobs)))
        workers = Workers(pool, len(work), is_ours=executor is None)
        running = {workers.submit(partial(do, run)): run for run, do in work.items() if not _is_finished(run)}
        try:
            _wait_for(running, list(work))
        finally:
            workers.cancel(running)


def planned_seeds(folder: Path) -> int:
    """0 for a folder that the user laid out."""
    return _record(folder)["seeds"] if (folder / RECORD).exists() else 0


def _task_of_data(name: str) -> str:
    """Missing data is refused now, and not once other tasks have trained."""
    dataset = open_dataset(name)
    dataset.chosen("train")
    return dataset.env_id


def _method(policy: str | None, imitate: str | None) -> dict[str, Any]:
    method, name = {"policy": policy, "imitate": imitate, "code": ""}, without_settings(policy or "")
    if policy and ":" in name:
        code = code_digest(import_name(*name.rpartition(":")[::2]))
        return method | {"policy": full_name(name) + policy.removeprefix(name), "code": code}
    if policy and name not in plugins("policies"):
        raise InputError(f"unknown policy {name!r}; choose from {', '.join(plugins('policies'))}, or file.py:Class")
    return method


def _begin(out: Path, method: Mapping[str, Any], seeds: int, asked: Collection[Path], overwrite: bool) -> None:
    """One folder never holds the runs of two methods."""
    runs = {file.parent for task in TASKS for name in (MODEL, CHECKPOINT) for file in (out / task).glob(f"*/{name}")}
    earlier = {}
    with suppress(InputError) if overwrite else nullcontext():
        earlier = _record(out) if (out / RECORD).exists() else {}
    changed = [key for key, value in method.items() if key not in earlier or earlier[key] != value]
    if runs and changed and not overwrite:
        cause = {"policy": "another policy", "imitate": "another --imitate", "code": "other code"}[changed[0]]
        raise InputError(f"{out}: holds runs of {cause}; choose another --out, or pass --overwrite")
    for run in (runs if changed else runs & set(asked)) if overwrite else ():
        for name in _FILES_OF_A_RUN:
            (run / name).unlink(missing_ok=True)
        with suppress(OSError):  # The user put something else in it.
            run.rmdir()
    seeds = seeds if changed or not runs else max(seeds, earlier["seeds"])
    write_text(out / RECORD, json.dumps({"format": FORMAT, "protocol": PROTOCOL, **method, "seeds": seeds}, indent=2))


def _record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    try:
        record = json.loads(read_text(path, _MAX_BYTES))
        protocol = int(record["protocol"])
        version = int(record["format"])
        range(1001).index(record["seeds"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged; put it back, or train again with --overwrite") from None
    if protocol != PROTOCOL:
        raise InputError(f"{folder}: was trained under protocol {protocol!s:.20}, not {PROTOCOL}; train it again")
    refuse_newer(path, version, FORMAT)
    return record


def _is_finished(run: Path) -> bool:
    return (run / MODEL).exists() and not (run / CHECKPOINT).exists()


def _train_one(task: Task, seed: int, policy: str | None, imitate: str | None, run: Path) -> None:
    # Found as a plug-in, since this package imports neither the agents nor torch.
    trainer, resumes = plugins("trainers")["ppo"].load(), (run / CHECKPOINT).exists()
    settings = {"policy": policy, "imitate": imitate, "seed": seed, "budget": task.budget, "progress": False}
    try:
        trainer(task.id, run, env_kwargs=task.arguments, overwrite=not resumes, **settings)
    except InputError as error:
        raise InputError(f"{task}, seed {seed}: {error}") from error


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
        return min(
            max(float(row["steps"]) for row in csv.DictReader(file)) / min(own.budget for own in TASKS.values()), 0.99
        )
    return 0.0
