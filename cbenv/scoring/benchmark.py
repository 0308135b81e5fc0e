"""One benchmark: open a suite, play every agent on its stages, score the trials, and write the files."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..core import AgentError, Eye, InputError, PathLike, arguments, limited_threads, noting
from ..core.digests import digest, users_code_digest
from ..core.job_cache import job_cache
from ..core.version import __version__
from ..files.atomic import write_text
from ..files.privacy import without_folders
from ..files.tables import write_csv
from ..human.gaze_table import GazeTable, TrialKey
from ..human.trackers.reading import Reading
from ..playing.adapters import Policy, WrappedAgent, player_of
from ..playing.environments import cautions, is_same
from ..scenes.datasets import stimuli_of
from .engine import outputs
from .engine.agents import AgentSpec, Rows, public_names, rows_of
from .engine.database import TrialDatabase, open_database
from .engine.groups import RANDOM, conditions_of, form_groups, random_agent, under_rules
from .engine.results import PEOPLE, Results, text_without_folders
from .engine.runner import Plan, play_missing, trials_bar
from .engine.suite import Conditions, Played, Scores, Suite, SuiteOptions, Trials, TrialsByAgent
from .engine.workers import working_on
from .ranges import score_in_range
from .report.page import render_report, summary_of
from .seeds import mean_over_seeds
from .suites.lookup import open_suite, source_of
from .suites.task.suite import TaskSuite

_MOST_TRIALS = 10_000_000
"""Their database alone would take tens of gigabytes."""
_UNEQUAL_EYES = (
    "Agents with unequal eye settings do not make a fair ranking, since a sharper or quicker eye can outweigh a better "
    "policy. cbenv scorecard gives every agent the same eye."
)


def bench(
    suite: str | type,
    agents: Sequence[str] | Mapping[str, Policy] = (),
    *,
    data: PathLike | None = None,
    runs: int | None = None,
    limit: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    executor: Executor | None = None,
    out: PathLike | None = None,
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

    `suite` is a suite, a data set or any task, by name or as a class. With `foveate`, it is any game with pixels, and
    `limit` counts its episodes.

    `agents` is a list of `--agent` texts, or a mapping from names to such texts or to policies. A list under one name,
    or a text with a wildcard, is one row of training seeds. Results hold no absolute path, so an agent that is given
    as one is named by its last part.

    `rules` puts every agent under the task's rules of that name, such as "landing" or "dwell". `next_fixation` also
    scores each agent's map on where people looked next, by teacher forcing. Any further arguments are those of
    `cbenv.human.read_gaze`, for the suites that read your own gaze files.

    With no `out`, the files go to a temporary folder, `results.folder`, which is deleted when Python exits. An
    unfinished run in `out` resumes if it has the same version, settings, modules of yours, weights and stimuli. Code
    and weights are read once, and stimuli that change during a run stop it. In a notebook, reload an edited module.

    Every trial gets a fresh agent, and seeds `agent.rng`, `random`, NumPy and torch. So results do not depend on
    `jobs`, unless an agent keeps state in its module. A trial's `stimulus` and `seed` in trials.csv replay it in
    `cbenv run`, unless it took a person's start and limits.

    `executor` takes the place of `jobs`, and is a Dask client or any `concurrent.futures` executor. Give each worker
    one thread, since a trial seeds the global generators. Workers need the same cbenv, and the data and agents at the
    same paths. Other processors may round differently. We have tried dask-jobqueue's `SLURMCluster` only with a local
    stand-in for `sbatch`.
    """
    settings = dict(env_kwargs or {})
    for key, value in settings.items():
        if key in ("scenes", "render_mode"):
            raise InputError(f"a benchmark sets {key} itself; give your own scenes with --data")
        if isinstance(value, Eye):  # Results store it in this form, and `cbenv watch` must find the same digest.
            settings[key] = value.as_argument()
    if fitting and split not in (None, "all"):
        raise InputError(f"--fitting means --split all, and not {split}; give one of them")
    options = SuiteOptions(
        data=None if data is None else arguments.path("data", data),
        limit=None if limit is None else arguments.whole("limit", limit, 1),
        env_kwargs=settings,
        split="all" if fitting else split,
        saliency=[saliency] if isinstance(saliency, str) else list(saliency),
        reading=Reading.of(reading),
    )

    with job_cache(), working_on(jobs, executor, __name__):
        name, opened = open_suite(suite, options, foveate, next_fixation)
        rows = {} if saliency and not agents else rows_of(agents)
        benchmark = Benchmark(name, opened, options, rows, runs, seed, rules)
        benchmark.parameters.update(fitting=fitting, next_fixation=next_fixation, source=source_of(suite))
        with outputs.results_folder(out, name, benchmark.plan.id, overwrite) as (final, folder):
            with trials_bar(benchmark.plan.size, progress) as bar:
                benchmark.play(folder, bar)
            results = benchmark.score(folder, progress)
    results.folder = final
    return results


class Benchmark:
    """Some agents and their baselines on one suite. Whatever can be refused is refused here, before any trial."""

    def __init__(
        self,
        name: str,
        suite: Suite,
        options: SuiteOptions,
        agents: Rows,
        runs: int | None,
        seed: int,
        rules: str | None = None,
    ):
        runs = arguments.whole("runs", suite.default_runs if runs is None else runs, 1)
        seed = arguments.whole("seed", seed)
        self._name = name
        self._suite = suite
        self._asked = list(agents)
        self._form_rows(agents, rules)

        specs = [spec for seeds in self._rows.values() for spec in seeds]
        self._built = {spec.name: spec.build() for spec in specs}
        self._conditions = {name: self._conditions_of(name) for name in self._rows}

        stimuli = suite._stimuli_digest()
        plan_id = digest(
            [spec.fingerprint() for spec in specs],
            users_code_digest(),
            __version__,
            stimuli,
            [stage.name for stage in suite.stages],
            suite.people_fingerprint,
            list(suite.metrics),
            options.saliency,
            runs,
            seed,
        )
        self.plan = Plan(plan_id, suite.stages, specs, runs, seed)
        if self.plan.size > _MOST_TRIALS:
            raise InputError(
                f"these are {self.plan.size:,} trials, and a benchmark takes {_MOST_TRIALS:,}; lower --runs or --limit"
            )

        self.parameters = {
            "stimuli": text_without_folders(suite.found),
            "runs": runs,
            "limit": options.limit,
            "seed": seed,
            "split": options.split,
            "rules": rules,
            "levels": dict(suite.levels),
            "env": options.env_kwargs,
            "data": options.data.absolute() if options.data else None,
            "stimuli_digest": stimuli,
            "digest_version": 2,  # Earlier releases' digests may differ for the same stimuli.
            "reading": asdict(options.reading) if suite.reads_gaze else {},
        }

    def _form_rows(self, agents: Rows, rules: str | None) -> None:
        """The rows are the suite's baselines, those of any further groups, and then the agents."""
        texts = {RANDOM: RANDOM, **self._suite.baselines}
        usual = [AgentSpec(*item) for item in texts.items()]
        first = {spec.name: [spec] for spec in usual}
        rows = first | agents
        if rules is not None:
            for name, seeds in rows.items():
                rows[name] = [under_rules(self._suite, rules, spec) for spec in seeds]

        built = {name: rows[name][0].build() for name in rows if name in agents}
        random = rows[RANDOM][0].build()
        self._groups, further = form_groups(self._suite, built, random, usual)
        self._baselines = first | {spec.name: [spec] for spec in further}
        self._rows = self._baselines | rows
        for name, seeds in agents.items():
            # `random` may be asked for, so that its trials are written too.
            policies = [spec.policy for spec in seeds]
            is_baseline = name in first and policies == [first[name][0].policy]
            if name in self._baselines and not is_baseline:
                raise InputError(f"the name {name!r} belongs to the suite's baseline; give your policy another")

    def _conditions_of(self, name: str) -> Conditions:
        """The conditions that all of a row's seeds must share."""
        first = None
        for spec in self._rows[name]:
            with noting(f"agent {spec.name!r}"):
                conditions = conditions_of(self._suite, self._built[spec.name])
            first = first or conditions
            for key in first | conditions:
                if not is_same(first.get(key), conditions.get(key)):
                    source = spec.policy if isinstance(spec.policy, str) else spec.name
                    raise InputError(
                        f"agent {name!r}: its seeds differ in {key} ({first.get(key)} against {conditions.get(key)} "
                        f"in {source}), so they are not one method; give each its own row"
                    )
        return conditions

    def play(self, folder: Path, bar: tqdm) -> None:
        """Play the trials that a folder lacks. The caller must have locked the folder."""
        folder.mkdir(exist_ok=True)
        with open_database(folder / outputs.DATABASE) as database, limited_threads():
            try:
                play_missing(self.plan, database, bar)
            except AgentError as error:
                self._write_tables(folder, database)
                if not outputs.is_temporary(folder):
                    error.add_note(f"finished trials are kept in {folder}")
                raise

    def _write_tables(self, folder: Path, database: TrialDatabase) -> None:
        """Write the finished trials of the agents that were asked for. In fixations.csv, an agent is the subject."""
        saved = database.keys()
        rows = []
        scanpaths = {}
        specs = [spec for name in self._asked for spec in self._rows[name]]
        for spec in specs:
            for trial in self.plan.trials(spec):
                if trial.key in saved:
                    measures, scanpath, _ = database[trial.key]
                    row = {
                        "agent": spec.name,
                        "stimulus": trial.stage.name,
                        "trial": trial.run,
                        "seed": trial.seed,
                    }
                    shown = {key: measures[key] for key in measures if not key.startswith("__")}
                    rows.append(row | shown)
                    scanpaths[TrialKey(spec.name, trial.stage.name, str(trial.run))] = scanpath
        write_csv(folder / outputs.TRIALS, rows, outputs.FORMAT)
        GazeTable(scanpaths).save(folder / outputs.FIXATIONS)

    def score(self, folder: Path, progress: bool) -> Results:
        """Score the trials that `play` left in a folder, and write the files."""
        with open_database(folder / outputs.DATABASE) as database, limited_threads():
            trials = {name: self._trials(database, *seeds) for name, seeds in self._rows.items()}
            results = self._results(database, trials, folder, progress)
            if self._suite._stimuli_digest() != self.parameters["stimuli_digest"]:
                database.clear()
                raise InputError("the stimuli changed while they were in use; run the command again")

            self._write_tables(folder, database)
            scores = {PEOPLE: results.human} | results.baselines | results.agents
            outputs.write_resamples(folder / outputs.RESAMPLES, scores)
            self._suite.write_files(folder)
            sections = self._suite.sections(trials, {name: scores[name] for name in trials})
        write_text(folder / outputs.REPORT, render_report(results, sections))
        write_text(folder / outputs.RESULTS, results.to_json())  # Last, since it marks the benchmark as complete.
        results._html = summary_of(results, sections)
        return results

    def _trials(self, database: TrialDatabase, *specs: AgentSpec) -> Trials:
        def read() -> Iterator[tuple[int, Played]]:
            for trial in self.plan.trials(*specs):
                yield trial.stage_index, database[trial.key]

        return Trials(read)

    def _results(
        self,
        database: TrialDatabase,
        trials: TrialsByAgent,
        folder: Path,
        progress: bool,
    ) -> Results:
        suite = self._suite
        by_seed = self._scores_by_seed(database, trials)
        scores = {name: self._over_seeds(*by_seed[name].values()) for name in by_seed}
        seeds = {name: by_seed[name] for name in by_seed if len(by_seed[name]) > 1}
        settings = {}
        for name, specs in self._rows.items():
            settings[name] = self._built[specs[0].name].settings
            if "nss" in suite.metrics:
                has_map = any(played.priority is not None for _, played in trials[name])
                self._conditions[name]["scored_map"] = "its priority map" if has_map else "its blurred fixations"

        trained_on_test = self._trained_on_test()
        results = Results(
            suite=without_folders(self._name),
            agents={name: scores[name] for name in self._asked},
            baselines={name: scores[name] for name in self._baselines} | suite.references(progress),
            human=suite.human(),
            seeds=seeds,
            groups=self._groups,
            conditions=without_folders(self._conditions),
            settings=without_folders(settings),
            parameters=without_folders(self.parameters),
            trained_on_test=trained_on_test,
            notes=[*trained_on_test.values(), *map(text_without_folders, self._notes())],
            metrics=suite.metrics,
            plan=self.plan.id,
            folder=folder,
        )
        eyes = {results.eye_of(group) for group in self._groups if group.agents}
        if len(eyes) > 1:
            results.notes.insert(0, _UNEQUAL_EYES)
        return results

    def _scores_by_seed(self, database: TrialDatabase, trials: TrialsByAgent) -> dict[str, dict[str, Scores]]:
        """For each row, the scores of each of its seeds."""
        suite = self._suite
        rows = {}
        for name, specs in self._rows.items():
            if len(specs) == 1:
                rows[name] = {name: suite.score(trials[name])}
            else:
                rows[name] = {spec.name: suite.score(self._trials(database, spec)) for spec in specs}

        for group in self._groups:
            ending = group.baseline.removeprefix(RANDOM)  # A further group's baselines are numbered.
            copies = {name: name + ending for name in suite.baselines if name + ending in self._baselines}
            baselines = {name: rows[copy][copy] for name, copy in copies.items()}
            for name in {*copies.values(), *group.agents}:
                for scores in rows[name].values():
                    scores.update(suite.against_baselines(scores, baselines))
        return rows

    def _over_seeds(self, *seeds: Scores) -> Scores:
        scores = {}
        for key in seeds[0]:
            if all(key in seed for seed in seeds):
                metric = self._suite.metrics.get(key)
                mean = mean_over_seeds([seed[key] for seed in seeds])
                scores[key] = score_in_range(mean, key, metric.template if metric else "")
        return scores

    def _trained_on_test(self) -> dict[str, str]:
        """A warning for each agent that is scored on stimuli that it trained on."""
        trained = {}
        for name, agent in self._built.items():
            trained[name] = {*agent._trained_on, *player_of(agent)._trained_on}
        if not any(trained.values()):
            return {}
        stages = self._suite.stages
        if isinstance(self._suite, TaskSuite):  # They all show one supply of scenes.
            stages = stages[:1]
        shown = set[str]()
        for stage in stages:
            if hasattr(stage, "make_env"):
                shown.update(stimuli_of(stage.make_env(random_agent())))

        warnings = {}
        for name, seen in trained.items():
            both = sorted(seen & shown)
            if both:
                # An image's id is a digest. A supply of generated scenes has a description.
                what = both[0] if " " in both[0] else f"{len(both)} of the {len(shown)} images"
                warnings[name] = f"{name} trained on {what} that it is scored on, so its scores are not held out."
        return warnings

    def _notes(self) -> Iterator[str]:
        yield from self._suite.notes
        for name, specs in self._rows.items():
            texts = public_names(spec.policy for spec in specs if isinstance(spec.policy, str))
            if len(specs) > 1:
                note = f"{name} is the mean of {len(specs)} seeds, with intervals over seeds and scenes together"
                sources = [f"#{n} is {texts[s.policy]}" for n, s in enumerate(specs) if isinstance(s.policy, str)]
                yield f"{note} ({', '.join(sources)})." if sources else f"{note}."

            agent = self._built[specs[0].name]
            if isinstance(agent, WrappedAgent) and agent.assumed:
                yield f"{agent.assumed}.".replace(next(iter(texts), name), name)
            conditions = self._conditions[name]
            if "env" in conditions:
                for caution in cautions(agent, conditions["env"], conditions):
                    yield f"{name} {caution}."
