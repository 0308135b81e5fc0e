"""Where a benchmark's work is done: in this process, in several, or on any executor."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, chdir, contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any
from uuid import uuid4

import cloudpickle

from ...core import AgentError, InputError, InputWarning, arguments, limited_threads, needs_extra
from ...core.errors import AssumptionWarning, show_warning
from ...core.job_cache import job_cache
from ...core.version import __version__

_MOST_JOBS_ON_WINDOWS = 61
"""`ProcessPoolExecutor` refuses more there."""
_QUEUED_A_JOB = 3
_QUEUED_ON_AN_EXECUTOR = 1024
_MOST_STARTED_EARLY = 8
_CONNECT_TIMEOUT_S = 10
_ONE_TRIAL_A_PROCESS = threading.Lock()
"""A trial seeds the global random generators, so a worker's threads must take turns."""


class Workers:
    """An executor, as one job uses it. `window` bounds the work in flight, and so the memory."""

    def __init__(self, executor: Executor, window: int):
        self._executor = executor
        self.window = window
        self._job = uuid4().hex

    def submit(self, work: Callable[[], Any]) -> Future:
        """A broken executor's refusal comes back as failed work, so that trials which ended before it are saved."""
        try:
            # cloudpickle can send a lambda or a notebook's class, and no executor takes bytes apart.
            pickled = cloudpickle.dumps(work)
            return self._executor.submit(_do_sent, pickled, self._job, __version__, Path.cwd())
        except BrokenExecutor as error:
            refused: Future = Future()
            refused.set_exception(error)
            return refused

    def cancel(self, futures: Iterable[Future]) -> None:
        # Under Python 3.11, a process pool crashes if it breaks with a cancelled future in it.
        if not isinstance(self._executor, ProcessPoolExecutor):
            for future in futures:
                future.cancel()


_WORKERS: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def working_on(jobs: int, executor: Any, module: str) -> Iterator[None]:
    """Within the block, `spread` and `as_finished` use an executor or `jobs` processes.

    Those processes import the `module` at once, while this one reads the data.
    """
    jobs = arguments.whole("jobs", jobs, 1)
    if hasattr(executor, "get_executor"):  # A Dask client.
        executor = executor.get_executor(pure=False)

    with ExitStack() as stack:
        workers = None
        if hasattr(executor, "submit"):
            workers = Workers(executor, _QUEUED_ON_AN_EXECUTOR)
        elif executor is not None:
            raise InputError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r:.60}")
        elif jobs > 1:
            pool = stack.enter_context(process_pool(jobs))
            workers = Workers(pool, _QUEUED_A_JOB * jobs)
            for _ in range(min(jobs, _MOST_STARTED_EARLY)):
                pool.submit(_import, module)
        stack.callback(_WORKERS.reset, _WORKERS.set(workers))
        yield


def as_finished(calls: Iterator[Any], in_order: bool = False) -> Generator[tuple[Any, Any]]:
    """Make each call on the workers, and yield it with its result: as soon as it ends, or `in_order`."""
    workers = _WORKERS.get()
    if workers is None:
        for call in calls:
            yield call, call()
        return

    running: dict[Future, Any] = {}
    try:
        while True:
            for call in islice(calls, workers.window - len(running)):
                running[workers.submit(call)] = call
            if not running:
                return
            awaited = islice(running, 1) if in_order else running
            done, _ = wait(awaited, return_when=FIRST_COMPLETED)
            # Those that ended well come first, so that a failure loses none of them.
            for future in sorted(done, key=lambda future: future.cancelled() or bool(future.exception())):
                call = running.pop(future)
                yield call, result_of(future, "the scores" if in_order else call)
    finally:
        workers.cancel(running)


def spread(function: Callable, arguments: Iterable[tuple]) -> Iterator[Any]:
    """Like `itertools.starmap`, but on the workers. It is for working out scores."""
    calls = (partial(function, *values) for values in arguments)
    for _, result in as_finished(calls, in_order=True):
        yield result


def result_of(future: Future, work: object) -> Any:
    """The result of finished work. If the executor lost it, the error names the `work`."""
    if future.cancelled():
        raise AgentError(f"the executor dropped {work}; check that the cluster is still up")
    error = future.exception()
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":  # Dask may not be installed.
        raise AgentError(f"a worker process died, at or soon after {work}; run with --jobs 1 to see why")
    return future.result()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usable_jobs(jobs: int) -> int:
    return min(jobs, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs


@contextmanager
def process_pool(jobs: int) -> Iterator[Executor]:
    """A pool whose workers exit when this process fails or dies, since each watches a pipe from it."""
    # A fork of a process that has threads (OpenCV's, torch's) can hang.
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(usable_jobs(jobs), context, _start_worker, (lifeline,))
    with lifeline, held_end:
        try:
            yield pool
        except BaseException:
            held_end.close()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Connect to a Dask scheduler."""
    with needs_extra("cluster"):
        from distributed import Client
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error!s:.100}); check the address, as tcp://HOST:PORT"
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet; trials will start when one joins", InputWarning, stacklevel=3)
        yield client.get_executor(pure=False)


# The rest runs on a worker.


def _start_worker(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    warnings.showwarning = show_warning
    warnings.simplefilter("ignore", AssumptionWarning)  # The parent has said it.
    # For libraries that a trial loads. Those that are loaded already are limited as work comes.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    def exit_when_let_go() -> None:
        lifeline.poll(None)
        os._exit(1)

    threading.Thread(target=exit_when_let_go, daemon=True).start()


def _import(module: str) -> None:
    import_module(module)  # A module cannot be sent back.


def _do_sent(work: bytes, job: str, version: str, folder: Path) -> Any:
    """Do pickled work, from the folder that the job's relative paths start in."""
    if version != __version__:
        raise InputError(f"a worker has cbenv {__version__} and the benchmark {version}; install the same on both")
    start = folder if folder.is_dir() else "."
    with _ONE_TRIAL_A_PROCESS, chdir(start), job_cache(_cache_of(job)):
        call = pickle.loads(work)
        with limited_threads():
            return call()


@lru_cache(maxsize=1)
def _cache_of(job: str) -> dict:
    """A worker keeps what it has loaded until the next job's work comes."""
    return {}
