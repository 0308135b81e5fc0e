"""From agents and a suite's name to results."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from ..core import arguments
from ..core.errors import InputError
from ..core.eye import Eye
from ..core.job_cache import job_cache
from ..human.trackers.reading import Reading
from ..playing.adapters import Policy
from .engine.outputs import chosen_folder, results_folder
from .engine.results import Results
from .engine.rows import modules_of, rows_of
from .engine.suite import Suite, SuiteOptions
from .engine.workers import working_on
from .job import Benchmark
from .suites.game.returns import ReturnSuite
from .suites.lookup import open_suite, source_of
from .suites.photos.next_fixation import WithNextFixation


def bench(
    suite: str | type,
    agents: Sequence[str] | Mapping[str, Policy] = (),
    *,
    data: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    limit: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    env_kwargs: Mapping[str, Any] | None = None,
    rules: str | None = None,
    split: str | None = None,
    fitting: bool = False,
    saliency: Sequence[str] = (),
    next_fixation: bool = False,
    foveate: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **reading: Any,
) -> Results:
    """Score agents on a suite, and write the tables, results.json and report.html to `out`.

    With no `out`, they go to a temporary folder, `results.folder`, which is deleted when Python exits.

    `suite` is a suite, a data set or any task, by name or as a class. `agents` is a list of `--agent` texts, or a
    mapping from names to such texts or to policies. A list under one name, or a text with a wildcard, is one row of
    training seeds. An unfinished run in `out` is resumed. A
    `concurrent.futures` executor or a Dask client does the work in place of `jobs`. `rules` puts every agent under
    "landing" or "dwell". `next_fixation` also scores each agent's map on where people looked next, by teacher forcing.
    With `foveate`, `suite` is any game with pixels, and `limit` counts its episodes.
    Any further arguments are those of `cbenv.human.read_gaze`, for the suites that read your own gaze files.
    """
    limit = None if limit is None else arguments.whole("limit", limit, 1)
    if reserved := {"scenes", "render_mode"} & set(env_kwargs or {}):
        raise InputError(f"a benchmark sets {reserved.pop()} itself; give your own scenes with --data")
    if fitting and split not in (None, "all"):
        raise InputError(f"--fitting means --split all, and not {split}; give one of them")
    data = None if data is None else arguments.path("data", data)
    saliency = [saliency] if isinstance(saliency, str) else list(saliency)
    # Results store an eye in this form, and `cbenv watch` must find the same digest from it.
    settings = {
        key: value.as_argument() if isinstance(value, Eye) else value for key, value in (env_kwargs or {}).items()
    }
    options = SuiteOptions(data, limit, settings, "all" if fitting else split, saliency, Reading.of(reading))
    with job_cache(), working_on(jobs, executor, [__name__, *modules_of(agents)]) as workers:
        name, opened = _opened(suite, options, next_fixation, foveate)
        rows = {} if options.saliency and not agents else rows_of(agents)
        benchmark = Benchmark(name, opened, options, rows, runs, seed, rules, fitting, source=source_of(suite))
        with results_folder(chosen_folder(out), name, benchmark.plan.id, overwrite) as (final, folder):
            results = benchmark.run(folder, workers, bool(progress))
    return replace(results, folder=final)


def _opened(suite: str | type, options: SuiteOptions, next_fixation: bool, foveate: bool) -> tuple[str, Suite]:
    name_in_results, task = (
        ((game := ReturnSuite(options, suite)).name, game) if foveate else open_suite(suite, options)
    )
    task = WithNextFixation(task) if next_fixation and "next_ll" not in task.metrics else task
    if options.saliency and not task.scores_saliency:
        raise InputError(f"the suite {name_in_results} scores no saliency models; choose a data set from cbenv list")
    if options.reading != Reading() and not task.reads_gaze:
        raise InputError(
            f"the suite {name_in_results} reads no gaze file of yours; leave out the options for reading one"
        )
    return name_in_results, task
