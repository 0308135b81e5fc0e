"""Playing a plan's trials, and saving them."""

import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, nullcontext
from itertools import islice

from tqdm import tqdm

from .journal import Journal
from .plan import Plan, Task
from .suite import Played
from .workers import Workers, result_of

_TIME_A_SAVE = 20
"""Trials wait to be saved for this many times as long as it takes to save."""


def play_missing(plan: Plan, journal: Journal, workers: Workers | None, progress: bool | tqdm) -> None:
    """Play each trial that the journal lacks."""
    saved = sum(task.key in journal for task in plan.tasks()) if len(journal) else 0
    missing = (task for task in plan.tasks() if task.key not in journal)
    trials = _play_in_parallel(missing, workers) if workers else ((task, task.play()) for task in missing)
    unsaved, due = dict[str, Played](), 0.0
    shown = trials_bar(len(plan), progress, saved) if isinstance(progress, bool) else nullcontext(progress)
    with shown as bar, closing(trials):  # type: ignore[type-var]
        bar.update(0 if isinstance(progress, bool) else saved)
        try:
            for task, played in trials:
                unsaved[task.key] = played
                bar.update()
                if (began := time.monotonic()) >= due:
                    journal.add(unsaved)
                    unsaved.clear()
                    due = began + _TIME_A_SAVE * (time.monotonic() - began)
        finally:
            journal.add(unsaved)


def trials_bar(total: int, is_shown: bool, done: int = 0) -> tqdm:
    return tqdm(total=total, initial=done, unit=" trials", disable=not is_shown, mininterval=0.5)


def _play_in_parallel(tasks: Iterator[Task], workers: Workers) -> Iterator[tuple[Task, Played]]:
    running: dict[Future[Played], Task] = {}
    try:
        while True:
            for task in islice(tasks, workers.window - len(running)):
                running[workers.submit(task.play)] = task
            if not running:
                return
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            # Those that ended well come first, so that a failure loses none of them.
            for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
                task = running.pop(future)
                yield task, result_of(future, task)
    finally:
        workers.cancel(running)
