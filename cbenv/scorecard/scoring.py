"""From entries to a card."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from ..core import InputError, PathLike, arguments
from ..core.digests import digest
from ..core.job_cache import job_cache
from ..scoring.benchmark import Benchmark
from ..scoring.engine import outputs
from ..scoring.engine.agents import public_names, seeds_of
from ..scoring.engine.runner import trials_bar
from ..scoring.engine.workers import working_on
from .admission import Admission, admit
from .card import FILES, Scorecard, find_card, read_card, shipped_card
from .entries import Entry, checked_seeds, read_entry
from .experiments import EXPERIMENTS, SEED, Experiment
from .judging import Held, judge
from .measures import ROWS
from .page import summary_of, write_card
from .protocol import TASKS, Task, chosen_tasks
from .standing import Standing


def score(
    entries: Mapping[str, Any] | Sequence[PathLike],
    out: PathLike | None = None,
    tasks: Sequence[str] | None = None,
    limit: int | None = None,
    seeds: int | Sequence[int] | None = None,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Scorecard:
    """Score entries under the protocol, and write the card to `out`. An unfinished card there is resumed.

    With no `out`, it goes to a temporary folder, `card.folder`, which is deleted when Python exits.

    An entry is an agent, or a list of its seeds; a folder laid out as `TASK/SEED/model.zip`; a function
    `(task, seed) -> agent`, given with `seeds`; or a saved card, whose entries are shown as they are. With `tasks`,
    or a `limit` on each one's scenes, the card is partial. `jobs` and `executor` are as in `cbenv.bench`.
    """
    given, chosen, seeds = _named(entries), chosen_tasks(tasks), checked_seeds(seeds)
    limit = None if limit is None else arguments.whole("limit", limit, 1)
    cards = {name: read_card(path) for name, entry in given.items() if (path := find_card(entry))}
    with job_cache(), working_on(jobs, executor, __name__):
        names = public_names(name for name in given if name not in cards)
        read = {public: read_entry(public, given[name], chosen, seeds) for name, public in names.items()}
        saved = _saved_standings(cards, taken=list(read))
        wanted = [experiment for experiment in EXPERIMENTS if experiment.task in chosen and read]
        held, benchmarks = _prepare([experiment for experiment in wanted if experiment.has_its_data], read, limit)
        plan = digest(
            [part.plan.id for part in benchmarks.values()],
            list(read),
            [part.to_plain() for part in saved.values()],
        )
        with outputs.results_folder(out, "scorecard", plan, overwrite, FILES) as (final, folder):
            with trials_bar(sum(part.plan.size for part in benchmarks.values()), bool(progress and read)) as bar:
                for name, benchmark in benchmarks.items():
                    bar.set_description_str(name, refresh=False)
                    benchmark.play(folder / name, bar)
                    held[name] = held[name]._replace(results=benchmark.score(folder / name, progress=False))
            shortfalls = _shortfalls(chosen, limit)
            standings = {name: judge(name, entry, held, shortfalls) for name, entry in read.items()}
            shipped = shipped_card()
            people = {key: scores for card in (shipped, *cards.values()) for key, scores in card.people.items()}
            card = Scorecard(standings | saved, people | _people(held), _notes(wanted), plan, folder, shipped.entries)
            write_card(card)
    return replace(card, folder=final, _summarize=summary_of)


def _named(entries: Any) -> Mapping[str, Any]:
    entries = [entries] if isinstance(entries, str | os.PathLike) else entries
    if isinstance(entries, list | tuple) and all(isinstance(text, str | os.PathLike) for text in entries):
        entries = {os.fspath(text).rstrip("/") or "/": text for text in entries}
    if not isinstance(entries, Mapping) or not entries or not all(isinstance(name, str) and name for name in entries):
        raise InputError(
            "entries must be a list of texts, or a mapping from names that are not empty, as {'mine': agent}"
        )
    return entries


def _saved_standings(cards: Mapping[str, Scorecard], taken: Sequence[str]) -> dict[str, Standing]:
    standings = dict[str, Standing]()
    for given, card in cards.items():
        entries = card.entries
        if not find_card(given):  # It has a name of its own.
            entries = {
                given if len(entries) == 1 else f"{given}: {name}": standing for name, standing in entries.items()
            }
        if twice := [name for name in entries if name in standings or name in taken]:
            raise InputError(f"{card.folder}: has an entry {twice[0]!r}, and so has another; give it as NAME=CARD")
        standings |= entries
    return standings


def _prepare(
    experiments: Sequence[Experiment],
    entries: Mapping[str, Entry],
    limit: int | None,
) -> tuple[dict[str, Held], dict[str, Benchmark]]:
    held, benchmarks = {}, {}
    for experiment in experiments:
        (suite, options), admissions = experiment.opened(limit), {}
        for name, entry in entries.items():
            policies = entry.policies[experiment.task]
            present = [policy for policy in policies if policy is not None]
            specs = iter(seeds_of(name, present) if present else ())
            admissions[name] = [
                Admission() if policy is None else admit(next(specs), experiment, suite) for policy in policies
            ]
        held[experiment.name] = Held(experiment, suite, options, admissions, None)
        rows = {name: [seed.spec for seed in seeds if seed.spec] for name, seeds in admissions.items()}
        if rows := {name: seeds for name, seeds in rows.items() if seeds}:
            runs, baselines = 1 if limit else experiment.runs, experiment.baselines(suite)
            benchmark = Benchmark(experiment.name, suite, options, rows, runs, SEED, baselines=baselines)
            if not experiment.needs_data:
                benchmark.parameters["source"] = f"{type(suite).__module__}:{type(suite).__name__}"
            benchmarks[experiment.name] = benchmark
    for name in entries if len(held.keys() & TASKS.keys()) == len(TASKS) else ():
        admitted = [seed for experiment in held.values() for seed in experiment.admissions[name]]
        if not any(seed.spec for seed in admitted):
            cause = next((seed.refusal for seed in admitted if seed.refusal), "it gives no policy")
            raise InputError(f"the entry {name!r} can play none of the tasks: {cause}")
    return held, benchmarks


def _shortfalls(tasks: Sequence[Task], limit: int | None) -> list[str]:
    causes = [f"its numbers are of {', '.join(tasks)} alone"] if len(tasks) < len(TASKS) else []
    causes += [f"it played only the first scenes (--limit {limit}), once each"] if limit else []
    return [", and ".join(causes)] if causes else []


def _notes(wanted: Sequence[Experiment]) -> list[str]:
    commands = " and ".join(
        f"cbenv data fetch {experiment.name}" for experiment in wanted if not experiment.has_its_data
    )
    return [f"gaze_likeness needs people's data. Run {commands}, or set CBENV_DATA to where it is."] if commands else []


def _people(held: Mapping[str, Held]) -> dict[str, Any]:
    people = {}
    for key, row in ROWS.items():
        if row.experiment in held and (results := held[row.experiment].results):
            people[key] = {name: results.human[name] for name in row.keys if name in results.human}
    return people
