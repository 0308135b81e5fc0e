"""One benchmark, from its plan to its files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..core import arguments
from ..core.agent import Agent
from ..core.errors import AgentError, InputError
from ..core.threads import limited_threads
from ..files.atomic import write_text
from ..files.privacy import without_folders
from ..playing.adapters import WrappedAgent, player_of
from ..playing.episode import cautions, is_same
from ..playing.referee import naming
from ..scenes.datasets import stimuli_of
from .engine import outputs
from .engine.groups import RANDOM, conditions_of, form_groups, under_rules
from .engine.journal import Journal
from .engine.plan import Entrant, Plan, Task
from .engine.results import NOT_HELD_OUT, PEOPLE, Results, text_without_folders
from .engine.rows import Rows, public_names
from .engine.runner import play_missing
from .engine.suite import Played, Scores, Suite, SuiteOptions, Trials, stimuli_digest
from .engine.workers import Workers
from .ranges import score_in_range
from .report.page import render_report, summary_of
from .seeds import mean_over_seeds
from .suites.photos.next_fixation import WithNextFixation
from .suites.task.suite import TaskSuite


class Benchmark:
    """Whatever can be refused is refused as it is made, before any trial."""

    def __init__(
        self,
        name: str,
        suite: Suite,
        options: SuiteOptions,
        rows: Rows,
        runs: int | None = None,
        seed: int = 0,
        rules: str | None = None,
        fitting: bool = False,
        baselines: Sequence[Entrant] = (),
        source: str | None = None,
    ):
        """`baselines` take the place of the suite's own, with `random` first. `source` finds the suite again."""
        self.name, self._suite, self._asked = name, suite, list(rows)
        fixed = baselines or [Entrant(*own) for own in {RANDOM: RANDOM, **suite.baselines}.items()]
        self._rows = self._with_baselines(rows, fixed, rules, {} if baselines else suite.baselines)
        self._baselines = [name for name in self._rows if name not in rows or name in (own.name for own in fixed)]
        entrants = [entrant for seeds in self._rows.values() for entrant in seeds]
        self._built = {entrant.name: entrant.build() for entrant in entrants}
        self._conditions = {name: self._conditions_of(name, seeds) for name, seeds in self._rows.items()}
        runs, seed = (
            arguments.whole("runs", suite.default_runs if runs is None else runs, 1),
            arguments.whole("seed", seed),
        )
        self.plan = Plan(suite.stages, entrants, runs, seed, suite.people_fingerprint + ",".join(options.saliency))
        self._parameters = {
            "stimuli": text_without_folders(suite.found),
            "runs": runs,
            "limit": options.limit,
            "seed": seed,
            "fitting": fitting,
            "split": options.split,
            "rules": rules,
            **({"next_fixation": True} if isinstance(suite, WithNextFixation) else {}),
            **({"levels": suite.levels} if suite.levels else {}),
            "env": options.env_kwargs,
            "data": options.data and options.data.absolute(),
            "stimuli_digest": self._stimuli_digest(),
            **({"source": source} if source else {}),
            **({"reading": asdict(options.reading)} if suite.reads_gaze else {}),
        }

    def run(self, folder: Path, workers: Workers | None, progress: bool | tqdm) -> Results:
        """Play and score in a folder that the caller has claimed. `progress` may be a bar that several runs share."""
        folder.mkdir(exist_ok=True)
        with closing(Journal(folder / outputs.JOURNAL)) as journal, limited_threads():
            try:
                play_missing(self.plan, journal, workers, progress)
            except AgentError as error:
                outputs.write_trials(folder / outputs.TRIALS, self._finished(journal))
                if not outputs.is_temporary(folder):
                    error.add_note(f"finished trials are kept in {folder}")
                raise
            trials = {name: self._trials(journal, seeds) for name, seeds in self._rows.items()}
            results = self._results(journal, trials, folder, progress is True)
            scores = {name: (results.baselines | results.agents)[name] for name in trials}
            if self._stimuli_digest() != self._parameters["stimuli_digest"]:
                journal.clear()
                raise InputError("the stimuli changed while they were in use; run the command again")
            outputs.write_trials(folder / outputs.TRIALS, self._finished(journal))
            outputs.write_fixations(folder / outputs.FIXATIONS, self._finished(journal))
            outputs.write_resamples(
                folder / outputs.RESAMPLES, {PEOPLE: results.human, **results.baselines, **results.agents}
            )
            self._suite.write_files(folder)
            sections = self._suite.sections(trials, scores)
            write_text(folder / outputs.REPORT, render_report(results, sections))
            write_text(folder / outputs.RESULTS, results.to_json())  # Last, since it marks the benchmark as complete.
        return replace(results, _html=summary_of(results, sections))

    def _stimuli_digest(self) -> str:
        return stimuli_digest(self._suite._suite if isinstance(self._suite, WithNextFixation) else self._suite)

    def _with_baselines(
        self, asked: Rows, fixed: Sequence[Entrant], rules: str | None, repeated: Mapping[str, str]
    ) -> Rows:
        """The suite's baselines, those of any further groups, and then the agents."""
        rows = {entrant.name: [entrant] for entrant in fixed} | dict(asked)
        if rules is not None:
            rows = {name: under_rules(self._suite, rules, seeds) for name, seeds in rows.items()}
        firsts = [replace(seeds[0], name=name) for name, seeds in rows.items() if name in asked]
        self._groups, further = form_groups(self._suite, firsts, rows[RANDOM][0], repeated)
        taken = [own.name for own in fixed if [seed.policy for seed in rows[own.name]] != [own.policy]]
        if taken := taken + [entrant.name for entrant in further if entrant.name in asked]:
            raise InputError(f"the name {taken[0]!r} belongs to the suite's baseline; give your policy another")
        return {own.name: rows[own.name] for own in fixed} | {own.name: [own] for own in further} | rows

    def _conditions_of(self, name: str, seeds: Sequence[Entrant]) -> dict[str, Any]:
        each = []
        for entrant in seeds:
            with naming(entrant.name):
                each.append(conditions_of(self._suite, self._built[entrant.name]))
            if keys := [key for key in each[0] | each[-1] if not is_same(each[0].get(key), each[-1].get(key))]:
                raise InputError(
                    f"agent {name!r}: its seeds differ in {keys[0]} ({each[0].get(keys[0])} against "
                    f"{each[-1].get(keys[0])} in {entrant.source}), so they are not one method; give each its own row"
                )
        return each[0]

    def _results(self, journal: Journal, trials: Mapping[str, Trials], folder: Path, progress: bool) -> Results:
        suite, conditions = self._suite, self._conditions
        each = {
            name: [suite.score(self._trials(journal, [seed])) for seed in seeds] for name, seeds in self._rows.items()
        }
        scores = {name: self._over_seeds(seeds) for name, seeds in each.items()}
        for name in trials if "nss" in suite.metrics else ():
            has_map = any(trial.priority is not None for _, trial in trials[name]())
            conditions[name]["scored_map"] = "its priority map" if has_map else "its blurred fixations"
        return Results(
            suite=without_folders(self.name),
            agents={name: scores[name] for name in self._asked},
            baselines={name: scores[name] for name in self._baselines} | suite.references(progress),
            human=suite.human(),
            groups=self._groups,
            conditions=without_folders(conditions),
            settings={name: without_folders(self._built[seeds[0].name].settings) for name, seeds in self._rows.items()},
            parameters=without_folders(self._parameters),
            notes=list(map(text_without_folders, self._notes())),
            metrics=suite.metrics,
            plan=self.plan.id,
            folder=folder,
            seeds={
                name: {entrant.name: own for entrant, own in zip(seeds, each[name], strict=True)}
                for name, seeds in self._rows.items()
                if len(seeds) > 1
            },
        )

    def _over_seeds(self, seeds: Sequence[Scores]) -> Scores:
        templates = {key: metric.template for key, metric in self._suite.metrics.items()}
        return {
            key: score_in_range(mean_over_seeds([own[key] for own in seeds]), key, templates.get(key, ""))
            for key in seeds[0]
            if all(key in own for own in seeds)
        }

    def _notes(self) -> Iterator[str]:
        yield from _overlaps(self._suite, self._built)
        yield from self._suite.notes
        for name, seeds in self._rows.items():
            agent, given = self._built[seeds[0].name], self._conditions[name]
            if len(seeds) > 1:
                texts = public_names(seed.policy for seed in seeds if isinstance(seed.policy, str))
                listed = ", ".join(
                    f"#{n} is {texts[own.policy]}" for n, own in enumerate(seeds) if isinstance(own.policy, str)
                )
                yield (
                    f"{name} is the mean of {len(seeds)} seeds, with intervals over seeds and scenes together"
                    f"{f' ({listed})' * bool(listed)}."
                )
            if isinstance(agent, WrappedAgent) and agent.assumed:
                yield f"{agent.assumed}.".replace(seeds[0].source, name)
            yield from (
                f"{name} {caution}." for caution in (cautions(agent, given["env"], given) if "env" in given else ())
            )

    def _finished(self, journal: Journal, entrants: Sequence[Entrant] = ()) -> Iterator[tuple[Task, Played]]:
        """By default, those of the agents that were asked for."""
        entrants = entrants or [entrant for name in self._asked for entrant in self._rows[name]]
        tasks = (task for entrant in entrants for task in self.plan.tasks(entrant.name))
        return ((task, journal[task.key]) for task in tasks if task.key in journal)

    def _trials(self, journal: Journal, seeds: Sequence[Entrant]) -> Trials:
        return Trials(lambda: ((task.stage_index, played) for task, played in self._finished(journal, seeds)))


def _overlaps(suite: Suite, agents: Mapping[str, Agent]) -> list[str]:
    """A note for each agent that is scored on stimuli that it trained on."""
    notes, plain = [], Entrant(RANDOM, RANDOM).build()
    trained = {name: {*agent._trained_on, *player_of(agent)._trained_on} for name, agent in agents.items()}
    if not any(trained.values()):
        return []
    # The stages of a task all show one supply of scenes.
    stages: Any = suite.stages[:1] if isinstance(suite, TaskSuite) else suite.stages
    shown = {own for stage in stages if hasattr(stage, "make_env") for own in stimuli_of(stage.make_env(plain))}
    for name, seen in trained.items():
        if both := sorted(seen & shown):
            what = both[0] if " " in both[0] else f"{len(both)} of the {len(shown)} images"
            notes.append(f"{name} trained on {what} {NOT_HELD_OUT}")
    return notes
