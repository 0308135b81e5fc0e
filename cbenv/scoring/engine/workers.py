"""Where a benchmark's work is done: in this process, in several, or on an executor."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, chdir, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import cloudpickle

from ...core import arguments
from ...core.errors import AgentError, AssumptionWarning, InputError, show_warning
from ...core.job_cache import job_cache
from ...core.threads import limited_threads
from ...core.version import __version__

Result = TypeVar("Result")

_MOST_JOBS_ON_WINDOWS = 61
"""`ProcessPoolExecutor` refuses more there."""
_QUEUED_A_JOB = 3
_QUEUED_ON_AN_EXECUTOR = 1024
_MOST_STARTED_EARLY = 8
_ONE_TRIAL_A_PROCESS = threading.Lock()
"""A trial seeds the global random generators, so a worker's threads must take turns."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_jobs(jobs: int) -> int:
    return min(jobs, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs


@dataclass
class Workers:
    executor: Executor
    window: int
    """How much work is in flight, so that memory does not grow with the number of trials."""
    is_ours: bool
    job: str = field(default_factory=lambda: uuid4().hex)

    def submit(self, work: Callable[[], Result]) -> Future[Result]:
        """A broken executor's refusal comes back as failed work, so that trials which ended before it are saved."""
        try:
            # As bytes, which no executor takes apart as Dask does a tuple.
            return self.executor.submit(_do_sent, cloudpickle.dumps(work), self.job, __version__, Path.cwd())
        except BrokenExecutor as error:
            refused: Future[Result] = Future()
            refused.set_exception(error)
            return refused

    def cancel(self, futures: Iterable[Future]) -> None:
        """Our pool cancels its own. Under Python 3.11 it crashes if it breaks with one that we cancelled."""
        for future in () if self.is_ours else futures:
            future.cancel()


_WORKERS: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def working_on(jobs: int, executor: Executor | None, modules: Sequence[str] = ()) -> Iterator[Workers | None]:
    """None for this process alone. Our processes import the modules at once, while this one reads the data."""
    jobs = arguments.whole("jobs", jobs, 1)
    if get_executor := getattr(executor, "get_executor", None):
        executor = get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r:.60}")
    with ExitStack() as stack:
        workers = None if executor is None else Workers(executor, _QUEUED_ON_AN_EXECUTOR, is_ours=False)
        if not workers and (jobs := usable_jobs(jobs)) > 1:
            workers = Workers(stack.enter_context(process_pool(jobs)), _QUEUED_A_JOB * jobs, is_ours=True)
            for _ in range(min(jobs, _MOST_STARTED_EARLY)):
                workers.executor.submit(_import, modules)
        stack.callback(_WORKERS.reset, _WORKERS.set(workers))
        yield workers


def spread(function: Callable[..., Result], arguments: Iterable[tuple]) -> Iterator[Result]:
    """`itertools.starmap`, on the workers of the benchmark in progress."""
    workers, running = _WORKERS.get(), deque[Future[Result]]()
    if workers is None:
        yield from (function(*values) for values in arguments)
        return
    try:
        for values in arguments:
            running.append(workers.submit(partial(function, *values)))
            if len(running) >= workers.window:
                yield result_of(running.popleft(), "the scores")
        while running:
            yield result_of(running.popleft(), "the scores")
    finally:
        workers.cancel(running)


def result_of(future: Future[Result], work: object) -> Result:
    if future.cancelled():
        raise AgentError(f"the executor dropped {work}; check that the cluster is still up")
    if isinstance(future.exception(), BrokenExecutor) or type(future.exception()).__name__ == "KilledWorker":
        raise AgentError(f"a worker process died, at or soon after {work}; run with --jobs 1 to see why")
    return future.result()


def _do_sent(work: bytes, job: str, version: str, folder: Path) -> Any:
    """On a worker, from the folder that the benchmark's relative paths start in."""
    if version != __version__:
        raise InputError(f"a worker has cbenv {__version__} and the benchmark {version}; install the same on both")
    with _ONE_TRIAL_A_PROCESS, chdir(folder if folder.is_dir() else "."), job_cache(_cache_of(job)):
        do = pickle.loads(work)
        with limited_threads():
            return do()


@lru_cache(maxsize=1)
def _cache_of(job: str) -> dict:
    """A worker keeps what it has loaded until the next job's work comes."""
    return {}


def _import(modules: Sequence[str]) -> None:
    for name in modules:
        with suppress(Exception):  # Whoever needs it is told why.
            import_module(name)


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
    """Leave Ctrl-C to the parent, and exit when the parent lets go or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.showwarning = show_warning
    warnings.simplefilter("ignore", AssumptionWarning)  # The parent has said it.
    # For libraries that a trial loads. Those that are loaded already are limited as work comes.
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

    def exit_when_let_go() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=exit_when_let_go, daemon=True).start()
