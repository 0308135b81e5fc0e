"""Playing a plan's trials, in this process, in several, or on an executor."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import chdir, contextmanager
from itertools import islice
from pathlib import Path

import cloudpickle
from tqdm import tqdm

from ...core.errors import AgentError, AssumptionWarning, InputError, show_warning
from ...core.version import __version__
from .journal import Journal
from .plan import Plan, Task
from .suite import Played

_Running = dict[Future[Played], Task]

_MOST_JOBS_ON_WINDOWS = 61
"""`ProcessPoolExecutor` refuses more there."""
_QUEUED_A_JOB = 3
_QUEUED_ON_AN_EXECUTOR = 1024
_ONE_TRIAL_A_PROCESS = threading.Lock()
"""A trial seeds the global random generators, so a worker's threads must take turns."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_jobs(jobs: int) -> int:
    return min(jobs, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs


def play_missing(plan: Plan, journal: Journal, jobs: int, executor: Executor | None, progress: bool) -> None:
    """Play each trial that the journal lacks, and save it as it ends."""
    saved = sum(task.key in journal for task in plan.tasks())
    missing = (task for task in plan.tasks() if task.key not in journal)
    jobs = min(usable_jobs(jobs), len(plan) - saved)
    with tqdm(total=len(plan), initial=saved, unit=" trials", disable=not progress, mininterval=0.5) as bar:
        if executor:
            running: _Running = {}
            try:
                _play_in_parallel(missing, executor, _QUEUED_ON_AN_EXECUTOR, running, journal, bar)
            finally:
                for future in running:
                    future.cancel()
        elif jobs <= 1:
            for task in missing:
                journal[task.key] = task.play()
                bar.update()
        else:
            # The pool cancels its own futures. Under Python 3.11 it crashes if it breaks with one that we cancelled.
            with process_pool(jobs) as pool:
                _play_in_parallel(missing, pool, _QUEUED_A_JOB * jobs, {}, journal, bar)


def _play_in_parallel(
    tasks: Iterator[Task], executor: Executor, window: int, running: _Running, journal: Journal, bar: tqdm
) -> None:
    """Only a window of trials is in flight, so that memory does not grow with their number."""
    while True:
        for task in islice(tasks, window - len(running)):
            running[_submit(executor, task)] = task
        if not running:
            return
        done, _ = wait(running, return_when=FIRST_COMPLETED)
        for future in [future for future in done if not future.cancelled() and not future.exception()]:
            journal[running.pop(future).key] = future.result()
            bar.update()
        for future, task in running.items():
            if future in done:
                _raise_failure(future, task)


def _submit(executor: Executor, task: Task) -> Future[Played]:
    """A broken executor's refusal comes back as a failed trial, so that those which ended before it are saved."""
    try:
        # As bytes, which no executor takes apart as Dask does a tuple.
        return executor.submit(_play_sent, cloudpickle.dumps(task), __version__, Path.cwd())
    except BrokenExecutor as error:
        refused: Future[Played] = Future()
        refused.set_exception(error)
        return refused


def _raise_failure(future: Future[Played], task: Task) -> None:
    if future.cancelled():
        raise AgentError(f"the executor dropped {task}; check that the cluster is still up")
    if isinstance(future.exception(), BrokenExecutor) or type(future.exception()).__name__ == "KilledWorker":
        raise AgentError(f"a worker process died, at or soon after {task}; run with --jobs 1 to see why")
    future.result()


def _play_sent(task: bytes, version: str, folder: Path) -> Played:
    """Play a trial on a worker, from the folder that the benchmark's relative paths start in."""
    if version != __version__:
        raise InputError(f"a worker has cbenv {__version__} and the benchmark {version}; install the same on both")
    with _ONE_TRIAL_A_PROCESS, chdir(folder if folder.is_dir() else "."):
        return pickle.loads(task).play()


@contextmanager
def process_pool(jobs: int) -> Iterator[Executor]:
    # Spawned, because a fork of a process that has threads (OpenCV's, torch's) can hang.
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (lifeline,))
    try:
        yield pool
    except BaseException:
        held_end.close()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        held_end.close()
        lifeline.close()


def _start_worker(lifeline: "multiprocessing.connection.Connection") -> None:
    """Leave Ctrl-C to the parent, use one thread, and exit when the parent lets go or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.showwarning = show_warning
    warnings.simplefilter("ignore", AssumptionWarning)  # The parent has said it.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    import cv2

    cv2.setNumThreads(1)

    def exit_when_let_go() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=exit_when_let_go, daemon=True).start()
