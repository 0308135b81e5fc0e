"""From entries to a card."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import InputError, PathLike, arguments
from ..core.digests import digest
from ..core.job_cache import job_cache
from ..core.version import __version__
from ..scoring.benchmark import Benchmark
from ..scoring.engine import outputs
from ..scoring.engine.agents import public_names, seeds_of
from ..scoring.engine.runner import trials_bar
from ..scoring.engine.workers import working_on
from .admission import admit
from .card import CARD, FORMAT, Scorecard, read_card, shipped_card
from .entries import Entry, checked_seeds, read_entry, runs_in
from .experiments import EXPERIMENTS, Experiment
from .judging import Admissions, judge
from .page import FILES, summary_of, write_card
from .protocol import PROTOCOL, TASKS, TRACKS, chosen_tasks

_SEED = 0


def score(
    entries: Mapping[str, Any] | Sequence[PathLike],
    out: PathLike | None = None,
    tasks: Sequence[str] | None = None,
    limit: int | None = None,
    seeds: int | Sequence[int] | None = None,
    *,
    track: str | None = None,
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

    `track` is "reward", "designed" or "fitted". An entry whose files record a later one of those is in that.
    """
    given = _named(entries)
    chosen = chosen_tasks(tasks)
    seeds = checked_seeds(seeds)
    track = arguments.choice("track", track, [None, *TRACKS])
    shortfalls = [f"it was scored on {', '.join(chosen)} alone"] if len(chosen) < len(TASKS) else []
    if limit is not None:
        shortfalls.append(f"it played only the first scenes (--limit {arguments.whole('limit', limit, 1)})")

    files = {name: _card_file(entry) for name, entry in given.items()}
    cards = {name: read_card(file) for name, file in files.items() if file}
    names = public_names(name for name in given if name not in cards)
    saved = _joined(cards, list(names.values()))
    with job_cache(), working_on(jobs, executor, __name__):
        admissions = {}
        for name, public in names.items():
            admissions[public] = _admitted(public, read_entry(public, given[name], chosen, seeds))
        benchmarks, notes = _benchmarks(admissions, limit)
        plan = digest([benchmark.plan.id for benchmark in benchmarks.values()], list(admissions), track, saved)

        with outputs.results_folder(out, "scorecard", plan, overwrite, FILES) as (final, folder):
            results = {}
            size = sum(benchmark.plan.size for benchmark in benchmarks.values())
            with trials_bar(size, progress and bool(size)) as bar:
                for experiment, benchmark in benchmarks.items():
                    bar.set_description_str(experiment.name, refresh=False)
                    benchmark.play(folder / experiment.name, bar)
                    results[experiment[:2]] = benchmark.score(folder / experiment.name, progress=False)

            judged = {name: judge(name, admissions[name], results, track, shortfalls) for name in admissions}
            for entry in judged.values():
                entry["notes"] += notes
            saved |= {"entries": judged | saved["entries"], "plan": plan}
            shipped = shipped_card()
            card = Scorecard(saved, folder, shipped.entries if shipped.protocol == saved["protocol"] else {})
            write_card(card)
    return replace(card, folder=final, _summarize=summary_of)


def _named(entries: Any) -> Mapping[str, Any]:
    if isinstance(entries, str | os.PathLike):
        entries = [entries]
    if isinstance(entries, list | tuple) and all(isinstance(text, str | os.PathLike) for text in entries):
        entries = {os.fspath(text).rstrip("/") or "/": text for text in entries}
    if not isinstance(entries, Mapping) or not entries or not all(isinstance(name, str) and name for name in entries):
        raise InputError("entries must be a list of texts, or a mapping from names, as {'mine': agent}")
    return entries


def _card_file(entry: Any) -> Path | None:
    """Find an entry's scorecard.json, if it is a card or a card's folder."""
    if isinstance(entry, Scorecard):
        return entry.folder / CARD
    if not isinstance(entry, str | os.PathLike):
        return None
    path = Path(entry).expanduser()
    if path.suffix.lower() == ".json" and "=" not in path.name:
        return path
    return path / CARD if os.path.isfile(path / CARD) and not runs_in(path) else None  # noqa: PTH113


def _joined(cards: Mapping[str, Scorecard], new_names: Sequence[str]) -> dict[str, Any]:
    """Begin a card with the entries of saved ones, which must all have its protocol."""
    joined: dict[str, Any] = {"format": FORMAT, "protocol": PROTOCOL, "cbenv": __version__, "notes": []}
    if cards and not new_names:
        joined = dict(next(iter(cards.values())).saved)
    joined["entries"] = {}
    for given, card in cards.items():
        if card.protocol != joined["protocol"]:
            raise InputError(
                f"{card.folder}: is a card of protocol {card.protocol}, and cannot be ranked under protocol "
                f"{joined['protocol']}; open it alone, or score its entries again"
            )
        for name, entry in card.saved["entries"].items():
            if not _card_file(given):  # The card was given a name.
                name = given if len(card.entries) == 1 else f"{given}: {name}"
            if name in joined["entries"] or name in new_names:
                raise InputError(f"{card.folder}: has an entry {name!r}, and so has another; give it as NAME=CARD")
            joined["entries"][name] = entry
    return joined


def _admitted(name: str, entry: Entry) -> Admissions:
    admissions: dict = {}
    tried = []
    for task, policies in entry.items():
        present = {seed: policy for seed, policy in policies.items() if policy is not None}
        admissions[task] = dict.fromkeys(policies)
        for seed, spec in zip(present, seeds_of(name, list(present.values())) if present else (), strict=True):
            admissions[task][seed] = admit(spec, task)
            tried.append(admissions[task][seed])
    if len(entry) == len(TASKS) and not any(admission.spec for admission in tried):
        cause = tried[0].refusal if tried else "it gives no policy"
        raise InputError(f"the entry {name!r} can play none of the tasks: {cause}")
    return admissions


def _benchmarks(entries: Mapping[str, Admissions], limit: int | None) -> tuple[dict[Experiment, Benchmark], list[str]]:
    """Prepare each experiment that some entry plays. Also give notes on the people's data."""
    benchmarks = {}
    missing = sorted({experiment.dataset for experiment in EXPERIMENTS if not experiment.has_its_data})
    commands = "; ".join(f"cbenv data fetch {name}" for name in missing)
    notes = [f"lacks the figures that need people's data: run {commands}"] if missing else []
    for experiment in EXPERIMENTS:
        rows = {}
        for name, admissions in entries.items():
            specs = [seed.spec for seed in admissions.get(experiment.task, {}).values() if seed and seed.spec]
            if specs:
                rows[name] = specs
        if rows and experiment.has_its_data:
            suite, options = experiment.opened(limit)
            runs = 1 if limit else experiment.runs
            benchmarks[experiment] = Benchmark(experiment.env_id, suite, options, rows, runs, _SEED)
            if experiment.has_other_stimuli(suite, options):
                notes.append(f"was not scored on the development split of {experiment.dataset}, as others are")
    return benchmarks, list(dict.fromkeys(notes))
