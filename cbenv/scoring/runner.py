"""Playing a plan's trials, in this process or in several."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice

from tqdm import tqdm

from ..errors import AgentError
from .journal import Journal
from .plan import Plan, Task
from .suite import Played

_QUEUED_A_JOB = 3


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def play_missing(plan: Plan, journal: Journal, jobs: int, progress: bool) -> None:
    """Play each trial that the journal lacks, and save it as it ends."""
    saved = sum(task.key in journal for task in plan.tasks())
    missing = (task for task in plan.tasks() if task.key not in journal)
    jobs = min(jobs, len(plan) - saved)
    with tqdm(total=len(plan), initial=saved, unit=" trials", disable=not progress, mininterval=0.5) as bar:
        if jobs <= 1:
            for task in missing:
                journal[task.key] = task.play()
                bar.update()
        else:
            with _process_pool(jobs) as pool:
                _play_in_parallel(missing, pool, _QUEUED_A_JOB * jobs, journal, bar)


def _play_in_parallel(tasks: Iterator[Task], executor: Executor, window: int, journal: Journal, bar: tqdm) -> None:
    """Only a window of trials is in flight, so that memory does not grow with their number."""
    running: dict[Future[Played], Task] = {}
    while True:
        running |= {executor.submit(Task.play, task): task for task in islice(tasks, window - len(running))}
        if not running:
            return
        done, _ = wait(running, return_when=FIRST_COMPLETED)
        for future in [future for future in done if not future.exception()]:
            journal[running.pop(future).key] = future.result()
            bar.update()
        for future, task in running.items():
            if future in done and isinstance(future.exception(), BrokenExecutor):
                raise AgentError(f"a worker process died, at or soon after {task}; run with --jobs 1 to see why")
            if future in done:
                future.result()


@contextmanager
def _process_pool(jobs: int) -> Iterator[Executor]:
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
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    import cv2

    cv2.setNumThreads(1)

    def exit_when_let_go() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=exit_when_let_go, daemon=True).start()
