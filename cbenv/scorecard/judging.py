"""From the experiments' results to an entry's standing."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.agent import Training
from ..scoring.bootstrap import Estimate
from ..scoring.engine.results import Results
from ..scoring.engine.suite import Scores, Suite, SuiteOptions
from ..scoring.ranges import score_in_range
from ..scoring.seeds import interquartile_mean, mean_over_seeds, overall_mean, stratified
from ..task.gaze_env import gaze_env
from . import measures
from .admission import Admission
from .entries import Entry
from .experiments import Experiment
from .measures import GAZE_LIKENESS, LIKENESS, ROWS, Context, Row
from .protocol import TASKS
from .standing import OPEN, STANDARD, RowStanding, Standing, TaskStanding

_CURVE_POINTS = 16


class Held(NamedTuple):
    """An experiment that has been run."""

    experiment: Experiment
    suite: Suite
    options: SuiteOptions
    admissions: Mapping[str, Sequence[Admission]]
    """For each entry, each seed's."""
    results: Results | None
    """None if no entry could play."""

    def seeds(self, name: str) -> list[Scores | None]:
        """None for a seed that is missing, or could not play."""
        played = []
        if self.results and name in self.results.agents:
            played = list(self.results.seeds.get(name, {name: self.results.agents[name]}).values())
        each = iter(played)
        return [next(each) if admission.spec else None for admission in self.admissions[name]]

    @property
    def context(self) -> Context:
        assert self.results
        return Context(self.results.human, self.suite.each_person, self.results.baselines)


def judge(name: str, entry: Entry, held: Mapping[str, Held], shortfalls: Sequence[str]) -> Standing:
    """`shortfalls` say how the whole card departs from the protocol."""
    skills = {task: _skills(name, run) for task, run in held.items() if task in TASKS}
    rows = {key: _row(row, name, held[row.experiment], skills) for key, row in ROWS.items() if row.experiment in held}
    admissions = [admission for task in skills for admission in held[task].admissions[name]]
    tasks = {task: _task(seeds, held[task].admissions[name]) for task, seeds in skills.items()}

    def mean_of(keys: Sequence[str]) -> Estimate:
        return stratified(overall_mean, [rows[key][0] for key in keys]) if keys else Estimate(None)

    # A seed that cannot play where the others can is as good as missing.
    refusals = {
        task: _refusal(held[task].admissions[name]) for task, standing in tasks.items() if not standing.cannot_play
    }
    gaps = entry.gaps + [f"a seed cannot play {task}, since {reason}" for task, reason in refusals.items() if reason]
    if seen := [key for key, run in held.items() if _trained_on_its_stimuli(name, run)]:
        shortfalls = [*shortfalls, f"it trained on stimuli of {', '.join(seen)} that it is scored on"]
    over = [task for task, standing in tasks.items() if (standing.steps or 0) > TASKS[task].budget]
    trainings = [admission.training for admission in admissions if admission.training]
    notes = [f"is partial and not ranked: {'; '.join(gaps)}. A missing seed counts as 0"] if gaps else []
    notes += [f"is partial and not ranked: {shortfall}" for shortfall in shortfalls]
    if eyes := list(dict.fromkeys(admission.own_eye for admission in admissions if admission.own_eye)):
        notes.append(f"is in the open track, since it needs another eye than the protocol's: it {'; it '.join(eyes)}")
    notes += [
        f"trained for {tasks[task].steps:,} steps on {task}, over the budget of {TASKS[task].budget:,}" for task in over
    ]
    if any(admission.is_assumed for admission in admissions):
        notes.append("has files that record no eye, so they are assumed to have trained with the protocol's")
    notes += [note for run in held.values() for note in _cautions(name, run)]
    return Standing(
        track=OPEN if eyes else STANDARD,
        seeds=entry.seeds,
        skill=stratified(interquartile_mean, list(skills.values())),
        likeness=mean_of([key for key in LIKENESS if key in rows]),
        gaze_likeness=mean_of(list(GAZE_LIKENESS)) if GAZE_LIKENESS.keys() <= rows.keys() else None,
        tasks=tasks,
        rows={key: RowStanding(mean_over_seeds(seeds, is_share=True), shown) for key, (seeds, shown) in rows.items()},
        partial=bool(gaps or shortfalls),
        over_budget=bool(over)
        if over or (trainings and all(training.steps is not None for training in trainings))
        else None,
        learned_from_people=any(training.from_people for training in trainings) if trainings else None,
        notes=notes,
    )


def _cautions(name: str, held: Held) -> Iterator[str]:
    experiment, suite, options = held[:3]
    is_short = options.split != experiment.split or len(suite.stages) < (options.limit or 0)
    if experiment.needs_data and is_short:
        yield (
            f"has a gaze_likeness that does not compare with others', since it rests on {suite.found} of "
            f"{experiment.name}, and the protocol takes {experiment.scenes} from the {experiment.split} split"
        )
    answers = len(gaze_env(experiment.task.make())._answers)
    if answers and not experiment.needs_data and (seeds := list(filter(None, held.seeds(name)))):
        keys = ("answered_rate", "false_alarm_rate", "hit_rate.none", "hit_rate.blank")
        if not any(scores[key].value for scores in seeds for key in keys if key in scores):
            yield f"never answered in {experiment.name}, where an action with an answer has {2 + answers} numbers"


def _trained_on_its_stimuli(name: str, held: Held) -> bool:
    seen = held.results.trained_on_test if held.results else {}
    return any(admission.spec.name in seen for admission in held.admissions[name] if admission.spec)


def _skills(name: str, held: Held) -> list[Estimate]:
    return [
        measures.skill(scores, held.experiment, held.context.baselines) if scores else measures.zero()
        for scores in held.seeds(name)
    ]


def _row(row: Row, name: str, held: Held, skills: Mapping[str, list[Estimate]]) -> tuple[list[Estimate], Scores]:
    """Each seed's likeness, and the measures of those that do the task."""
    own_skills = skills[held.experiment.task]
    seeds = list(zip(held.seeds(name), own_skills, strict=True))
    each = [
        measures.likeness(row, scores, held.context, skill) if scores else measures.zero() for scores, skill in seeds
    ]
    skilled = [scores for scores, skill in seeds if scores and measures.is_skilled(skill)]
    return each, {
        key: score_in_range(mean_over_seeds([scores[key] for scores in skilled]), key, "")
        for key in row.keys
        if skilled
    }


def _task(skills: Sequence[Estimate], admissions: Sequence[Admission]) -> TaskStanding:
    trainings = [admission.training for admission in admissions if admission.training]
    return TaskStanding(
        skill=mean_over_seeds(skills, is_share=True),
        seeds=[round(skill.value or 0.0, 6) for skill in skills],
        cannot_play=""
        if any(admission.spec for admission in admissions)
        else _refusal(admissions) or "it has no policy",
        steps=max((training.steps for training in trainings if training.steps is not None), default=None),
        curves=[_thinned(training) for training in trainings if training.curve],
    )


def _refusal(admissions: Sequence[Admission]) -> str:
    return next((admission.refusal for admission in admissions if admission.refusal), "")


def _thinned(training: Training) -> list[tuple[float, float]]:
    parts = np.array_split(np.array(training.curve), min(_CURVE_POINTS, len(training.curve)))
    return [(float(part[-1, 0]), round(float(part[:, 1].mean()), 3)) for part in parts]
