"""From agents and a suite's name to results."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from ..core import arguments
from ..core.agent import Agent, Policy, is_sb3_model
from ..core.errors import AgentError, InputError
from ..core.plugins import plugins
from ..files.atomic import write_text
from .engine import outputs
from .engine.journal import Journal
from .engine.plan import Entrant, Plan, Task
from .engine.results import Results
from .engine.runner import play_missing
from .engine.suite import Played, Suite, SuiteOptions, Trials
from .report.page import render_report
from .suites.lookup import open_suite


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
    fitting: bool = False,
    saliency: Sequence[str] = (),
    overwrite: bool = False,
    progress: bool = True,
) -> Results:
    """Score agents on a suite, and write the tables, results.json and report.html to `out`.

    `suite` is a suite or any task, by name or as a class. `agents` is a list of `--agent` texts, or a mapping from
    names to such texts or to policies. Trials already saved in `out` are not played again. A `concurrent.futures`
    executor or a Dask client plays the trials in place of `jobs`.
    """
    limit = None if limit is None else arguments.whole("limit", limit, 1)
    if reserved := {"scenes", "render_mode"} & set(env_kwargs or {}):
        raise InputError(f"a benchmark sets {reserved.pop()} itself; give your own scenes with --data")
    data = None if data is None else arguments.path("data", data)
    saliency = [saliency] if isinstance(saliency, str) else list(saliency)
    name_in_results, task = open_suite(suite, SuiteOptions(data, limit, dict(env_kwargs or {}), fitting, saliency))
    if saliency and not task.scores_saliency:
        raise InputError(f"the suite {name_in_results} scores no saliency models; use osie or interiors")
    asked = {} if saliency and not agents else _named(agents)
    for name, text in task.baselines.items():
        if asked.get(name, text) != text:
            raise InputError(f"the name {name!r} belongs to the suite's baseline; give your policy another")
    entrants = [Entrant(name, policy) for name, policy in {**task.baselines, **asked}.items()]
    built = {entrant.name: entrant.build() for entrant in entrants}
    conditions = {name: _conditions(task, name, agent) for name, agent in built.items()}
    runs = arguments.whole("runs", task.default_runs if runs is None else runs, 1)
    plan = Plan(
        task.stages, entrants, runs, arguments.whole("seed", seed), task.people_fingerprint + ",".join(saliency)
    )
    jobs = arguments.whole("jobs", jobs, 1)
    if get_executor := getattr(executor, "get_executor", None):
        executor = get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r:.60}")

    folder = outputs.default_folder(name_in_results, plan.id) if out is None else arguments.path("out", out)
    outputs.claim_folder(folder, plan.id, overwrite)
    with closing(Journal(folder / outputs.JOURNAL)) as journal:
        finished = partial(_finished, plan, journal, list(asked))
        try:
            play_missing(plan, journal, jobs, executor, progress)
        except AgentError as error:
            outputs.write_trials(folder / outputs.TRIALS, finished())
            raise AgentError(f"{error}; finished trials are kept in {folder}, so fix it and run again") from error
        trials = {name: _trials(plan, journal, name) for name in built}
        scores = {name: task.score(played) for name, played in trials.items()}
        if "nss" in task.metrics:
            for name, played in trials.items():
                has_map = any(trial.priority is not None for _, trial in played())
                conditions[name]["scored_map"] = "its priority map" if has_map else "its blurred fixations"
        results = Results(
            suite=name_in_results,
            agents={name: scores[name] for name in asked},
            baselines={name: scores[name] for name in task.baselines} | task.references(progress),
            human=task.human(),
            conditions=conditions,
            settings={name: agent.settings for name, agent in built.items()},
            parameters={
                "stimuli": task.found,
                "runs": runs,
                "limit": limit,
                "seed": seed,
                "fitting": fitting,
                "env": env_kwargs or {},
            },
            notes=list(task.notes),
            metrics=task.metrics,
            headline_conditions=task.headline_conditions,
            plan=plan.id,
            folder=folder,
        )
        outputs.write_trials(folder / outputs.TRIALS, finished())
        outputs.write_fixations(folder / outputs.FIXATIONS, finished())
        write_text(folder / outputs.REPORT, render_report(results, task.sections(trials, scores)))
        write_text(folder / outputs.RESULTS, results.to_json())  # Last, since it marks the benchmark as complete.
    outputs.discard_replaced(folder)
    return results


def _named(agents: Sequence[str] | Mapping[str, Policy]) -> dict[str, Policy]:
    texts = [agents] if isinstance(agents, str) else agents
    if not isinstance(texts, Mapping | Sequence) or not texts or not all(isinstance(text, str) for text in texts):
        raise InputError("agents must be a list of --agent texts, or a mapping from names to policies")
    if not isinstance(texts, Mapping):
        return {text: text for text in texts}
    # A model is played as its zip would be. It holds its environments and its logger, which cannot be copied.
    return {
        name: plugins("agents")["sb3"].load()(policy) if is_sb3_model(policy) else policy
        for name, policy in texts.items()
    }


def _conditions(suite: Suite, name: str, agent: Agent) -> dict[str, Any]:
    try:
        return suite.conditions(agent)
    except InputError as error:
        raise InputError(f"agent {name!r}: {error}") from error


def _finished(plan: Plan, journal: Journal, names: Sequence[str]) -> Iterator[tuple[Task, Played]]:
    return ((task, journal[task.key]) for name in names for task in plan.tasks(name) if task.key in journal)


def _trials(plan: Plan, journal: Journal, name: str) -> Trials:
    return lambda: ((task.stage_index, played) for task, played in _finished(plan, journal, [name]))
