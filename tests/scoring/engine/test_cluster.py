"""Benchmarks on executors, and on a real Dask cluster."""

import os
import signal
import socket
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest

import cbenv

# A worker that finds the file `trap` takes it, says who it is, and hangs in the middle of a trial.
POLICY = """
import os, time, numpy as np, cbenv

class Policy(cbenv.Agent):
    def reset(self):
        with open("played.txt", "a") as log:
            print(os.getpid(), file=log)
        if len(open("played.txt").readlines()) > 8:
            try:
                os.rename("trap", f"caught-{os.getpid()}")
                time.sleep(600)
            except FileNotFoundError:
                pass
    def act(self, observation):
        return np.random.uniform(-1, 1, 2)
"""
COMMAND = ("bench", "flicker", "--agent", "policy.py:Policy", "--agent", "difference", "--limit", 12)


def outputs(folder):
    return [(folder / name).read_bytes() for name in ("results.json", "trials.csv", "fixations.csv")]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_numbers_of_one_process(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "policy.py").write_text(POLICY), (tmp_path / "trap").touch()
    places = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **places) as cluster:
        workers = {worker.pid for worker in cluster.workers.values()}
        running = cli(*COMMAND, "--scheduler", cluster.scheduler_address, "--out", "cluster", wait=False)
        deadline = time.monotonic() + 200
        while not (caught := list(tmp_path.glob("caught-*"))):
            assert running.poll() is None, running.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        victim = int(caught[0].name.removeprefix("caught-"))
        assert victim in workers
        os.kill(victim, signal.SIGKILL)
        _, errors = running.communicate(timeout=200)
    assert running.returncode == 0, errors
    assert len(set((tmp_path / "played.txt").read_text().split())) >= 2
    assert cli(*COMMAND, "--jobs", 1, "--out", "alone").returncode == 0
    assert outputs(tmp_path / "cluster") == outputs(tmp_path / "alone")


def test_threads_do_not_mix_the_global_generators(tmp_path):
    agents, settings = {"global": lambda _: np.random.uniform(-1, 1, 2)}, {"limit": 6, "progress": False}
    with ThreadPoolExecutor(4) as threads:
        cbenv.bench("flicker", agents, executor=threads, out=tmp_path / "threads", **settings)
    cbenv.bench("flicker", agents, out=tmp_path / "alone", **settings)
    assert outputs(tmp_path / "threads") == outputs(tmp_path / "alone")


class BreakingExecutor(Executor):
    """Plays three trials, and then refuses more, as a process pool does once a worker has died."""

    left = 3

    def submit(self, function, *arguments):
        if not self.left:
            raise BrokenExecutor
        self.left -= 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def test_an_executor_that_breaks_between_trials_loses_none_of_them(tmp_path):
    with pytest.raises(cbenv.AgentError, match=r"(?s)a worker process died.*finished trials are kept"):
        cbenv.bench("flicker", ["random"], limit=6, executor=BreakingExecutor(), out=tmp_path, progress=False)
    assert len((tmp_path / "trials.csv").read_text().splitlines()) == 1 + 3


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    from cbenv.scoring.engine import workers

    monkeypatch.setattr(workers, "_CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(cbenv.InputError, match=f"{address}: no Dask scheduler"), workers.cluster_executor(address):
            pass


def test_something_that_is_no_executor_is_refused(tmp_path):
    with pytest.raises(cbenv.InputError, match="executor must be"):
        cbenv.bench("flicker", ["center"], executor=4, out=tmp_path)
