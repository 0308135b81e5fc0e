"""From agents and a suite's name to results."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from ..core import arguments
from ..core.agent import Agent
from ..core.errors import AgentError, InputError
from ..core.plugins import is_ours, plugins
from ..core.snapshot import check_unchanged
from ..core.sources import inputs_as_they_are
from ..core.threads import limited_threads
from ..files.atomic import write_text
from ..human.trackers.reading import Reading
from ..playing.adapters import Policy, WrappedAgent, as_agent, is_sb3_model
from ..playing.episode import cautions
from ..scenes.datasets import stimuli_of
from .engine import outputs
from .engine.groups import RANDOM, Group, conditions_of, form_groups, naming, under_rules
from .engine.journal import Journal
from .engine.plan import Entrant, Plan, Task
from .engine.results import PEOPLE, Results
from .engine.runner import play_missing
from .engine.suite import Played, Suite, SuiteOptions, Trials
from .engine.workers import Workers, working_on
from .report.page import render_report
from .suites.lookup import open_suite
from .suites.photos.next_fixation import WithNextFixation
from .suites.task.suite import TaskSuite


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
    overwrite: bool = False,
    progress: bool = True,
    **reading: Any,
) -> Results:
    """Score agents on a suite, and write the tables, results.json and report.html to `out`.

    `suite` is a suite, a data set or any task, by name or as a class. `agents` is a list of `--agent` texts, or a
    mapping from names to such texts or to policies. Trials already saved in `out` are not played again. A
    `concurrent.futures` executor or a Dask client does the work in place of `jobs`. `rules` puts every agent under
    "landing" or "dwell". `next_fixation` also scores each agent's map on where people looked next, by teacher forcing.
    Any further arguments are those of `cbenv.human.read_gaze`, for the suites that read your own gaze files.
    """
    limit = None if limit is None else arguments.whole("limit", limit, 1)
    if reserved := {"scenes", "render_mode"} & set(env_kwargs or {}):
        raise InputError(f"a benchmark sets {reserved.pop()} itself; give your own scenes with --data")
    if fitting and split not in (None, "all"):
        raise InputError(f"--fitting means --split all, and not {split}; give one of them")
    data = None if data is None else arguments.path("data", data)
    saliency = [saliency] if isinstance(saliency, str) else list(saliency)
    options = SuiteOptions(
        data, limit, dict(env_kwargs or {}), "all" if fitting else split, saliency, Reading.of(reading)
    )
    jobs = arguments.whole("jobs", jobs, 1)
    if get_executor := getattr(executor, "get_executor", None):
        executor = get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r:.60}")
    out = None if out is None else arguments.path("out", out)
    with inputs_as_they_are(), working_on(jobs, executor, [__name__, *_modules_of(agents)]) as workers:
        name, opened = _opened(suite, options, next_fixation)
        return _bench(name, opened, options, agents, runs, seed, rules, fitting, out, overwrite, workers, progress)


def _opened(suite: str | type, options: SuiteOptions, next_fixation: bool) -> tuple[str, Suite]:
    name_in_results, task = open_suite(suite, options)
    task = WithNextFixation(task) if next_fixation else task
    if options.saliency and not task.scores_saliency:
        raise InputError(f"the suite {name_in_results} scores no saliency models; choose a data set from cbenv list")
    if options.reading != Reading() and not task.reads_gaze:
        raise InputError(
            f"the suite {name_in_results} reads no gaze file of yours; leave out the options for reading one"
        )
    return name_in_results, task


def _bench(
    name_in_results: str,
    task: Suite,
    options: SuiteOptions,
    agents: Sequence[str] | Mapping[str, Policy],
    runs: int | None,
    seed: int,
    rules: str | None,
    fitting: bool,
    out: Path | None,
    overwrite: bool,
    workers: Workers | None,
    progress: bool,
) -> Results:
    asked = {} if options.saliency and not agents else _named(agents)
    entrants, groups = _entrants(task, asked, rules)
    built, conditions = {entrant.name: entrant.build() for entrant in entrants}, {}
    for entrant in entrants:
        with naming(entrant):
            conditions[entrant.name] = conditions_of(task, built[entrant.name])
    overlaps = _overlaps(task, built)
    runs = arguments.whole("runs", task.default_runs if runs is None else runs, 1)
    plan = Plan(
        task.stages, entrants, runs, arguments.whole("seed", seed), task.people_fingerprint + ",".join(options.saliency)
    )

    claimed = outputs.results_folder(out, name_in_results, plan.id, overwrite)
    with claimed as folder, closing(Journal(folder / outputs.JOURNAL)) as journal, limited_threads():
        finished = partial(_finished, plan, journal, list(asked))
        try:
            play_missing(plan, journal, workers, progress)
        except AgentError as error:
            outputs.write_trials(folder / outputs.TRIALS, finished())
            raise AgentError(f"{error}; finished trials are kept in {folder}, so fix it and run again") from error
        trials = {name: _trials(plan, journal, name) for name in built}
        scores = {name: task.score(played) for name, played in trials.items()}
        if "nss" in task.metrics:
            for name, played in trials.items():
                has_map = any(trial.priority is not None for _, trial in played())
                conditions[name]["scored_map"] = "its priority map" if has_map else "its blurred fixations"
        baselines = [name for name in built if name not in asked or name in (RANDOM, *task.baselines)]
        results = Results(
            suite=name_in_results,
            agents={name: scores[name] for name in asked},
            baselines={name: scores[name] for name in baselines} | task.references(progress),
            human=task.human(),
            groups=groups,
            conditions=conditions,
            settings={name: agent.settings for name, agent in built.items()},
            parameters={
                "stimuli": task.found,
                "runs": runs,
                "limit": options.limit,
                "seed": seed,
                "fitting": fitting,
                "split": options.split,
                "rules": rules,
                **({"next_fixation": True} if isinstance(task, WithNextFixation) else {}),
                **({"levels": task.levels} if task.levels else {}),
                "env": options.env_kwargs,
                **({"reading": asdict(options.reading)} if task.reads_gaze else {}),
            },
            notes=[
                *overlaps,
                *task.notes,
                *(f"{own.assumed}." for own in built.values() if isinstance(own, WrappedAgent) and own.assumed),
                *(
                    f"{name} {caution}."
                    for name, own in built.items()
                    if "env" in conditions[name]
                    for caution in cautions(own, conditions[name]["env"], conditions[name])
                ),
            ],
            metrics=task.metrics,
            plan=plan.id,
            folder=folder,
        )
        check_unchanged()
        outputs.write_trials(folder / outputs.TRIALS, finished())
        outputs.write_fixations(folder / outputs.FIXATIONS, finished())
        outputs.write_resamples(
            folder / outputs.RESAMPLES, {PEOPLE: results.human, **results.baselines, **results.agents}
        )
        task.write_files(folder)
        write_text(folder / outputs.REPORT, render_report(results, task.sections(trials, scores)))
        write_text(folder / outputs.RESULTS, results.to_json())  # Last, since it marks the benchmark as complete.
        outputs.discard_replaced(folder)
    return results


def _overlaps(suite: Suite, agents: Mapping[str, Agent]) -> list[str]:
    """A note for each agent that is scored on stimuli that it trained on."""
    notes, plain = [], Entrant(RANDOM, RANDOM).build()
    if not (trained := {name: set(agent._trained_on) for name, agent in agents.items() if agent._trained_on}):
        return []
    # The stages of a task all show one supply of scenes.
    stages: Any = suite.stages[:1] if isinstance(suite, TaskSuite) else suite.stages
    shown = {own for stage in stages if hasattr(stage, "make_env") for own in stimuli_of(stage.make_env(plain))}
    for name, seen in trained.items():
        if both := sorted(seen & shown):
            what = both[0] if " " in both[0] else f"{len(both)} of the {len(shown)} images"
            notes.append(f"{name} trained on {what} that it is scored on, so its scores are not held out.")
    return notes


def _modules_of(agents: Any) -> list[str]:
    """Those of our own agents that are asked for by name."""
    texts = agents.values() if isinstance(agents, Mapping) else agents if isinstance(agents, list | tuple) else [agents]
    entries = (plugins("agents").get(text.partition(",")[0]) for text in texts if isinstance(text, str))
    return [entry.module for entry in entries if entry and is_ours(entry)]


def _named(agents: Sequence[str] | Mapping[str, Policy] | Any) -> dict[str, Policy]:
    if is_sb3_model(agents) or isinstance(agents, Agent) or callable(agents):
        agents = [agents]
    agents = [agents] if isinstance(agents, str) else agents
    if not isinstance(agents, Mapping | Sequence) or not agents:
        raise InputError("agents must be a list of --agent texts, or a mapping from names to policies")
    if not isinstance(agents, Mapping):
        names = [one if isinstance(one, str) else getattr(one, "__name__", type(one).__name__) for one in agents]
        if any(names.count(name) > 1 for name, one in zip(names, agents, strict=True) if not isinstance(one, str)):
            raise InputError(f"two of the agents {', '.join(names)} have one name; give a mapping from names to them")
        agents = dict(zip(names, agents, strict=True))
    if not all(isinstance(name, str) for name in agents):
        raise InputError("agents must be a list of --agent texts, or a mapping from names to policies")
    # A model holds its environments and its logger, which cannot be copied for each trial as its agent can.
    return {name: as_agent(policy) if is_sb3_model(policy) else policy for name, policy in agents.items()}


def _entrants(suite: Suite, asked: Mapping[str, Policy], rules: str | None) -> tuple[list[Entrant], list[Group]]:
    """The suite's baselines, those of any further groups, and then the agents."""
    fixed = {RANDOM: RANDOM, **suite.baselines}
    entrants = [Entrant(name, policy) for name, policy in {**fixed, **asked}.items()]
    entrants = entrants if rules is None else under_rules(suite, rules, entrants)
    groups, further = form_groups(suite, [entrant for entrant in entrants if entrant.name in asked], entrants[0])
    taken = [name for name, text in fixed.items() if asked.get(name, text) != text]
    if taken := taken + [entrant.name for entrant in further if entrant.name in asked]:
        raise InputError(f"the name {taken[0]!r} belongs to the suite's baseline; give your policy another")
    return [*entrants[: len(fixed)], *further, *entrants[len(fixed) :]], groups


def _finished(plan: Plan, journal: Journal, names: Sequence[str]) -> Iterator[tuple[Task, Played]]:
    return ((task, journal[task.key]) for name in names for task in plan.tasks(name) if task.key in journal)


def _trials(plan: Plan, journal: Journal, name: str) -> Trials:
    return lambda: ((task.stage_index, played) for task, played in _finished(plan, journal, [name]))
