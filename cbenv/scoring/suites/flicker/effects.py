"""The `flicker-effects` suite."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ....core import Agent, InputError
from ....playing.rollout import Rollout
from ....task.registry import FLICKER
from ...bootstrap import Estimate
from ...engine.suite import Conditions, Played, Scores, ScoresByRow, Section, Stage, SuiteOptions, Trials, TrialsByAgent
from ...report.examples import example_scanpaths
from .scores import METRICS, flicker_scores, has_button, measure
from .suites import FlickerSuite

_NO_BLANK_S = 0.9
_CENTRAL_S = 4.7
_MARGINAL_S = 10.9


class FlickerEffectsSuite(FlickerSuite):
    """The same pairs with no disruptor, a blank, mudsplashes, a fade, and a change in saccades.

    It gives `median_rt_s.D` and `hit_rate.D` for each disruptor, with the human eye for any agent that asks for no
    other. An agent keeps any rule of reporting that it asks for. Otherwise it gets the button if its first action has a
    third number, and a dwell of 3 s if not.
    """

    default_runs = 1
    disruptors: Sequence[str] = ("none", "blank", "mudsplash", "gradual", "saccade")
    notes = (
        "The people's times are for other scenes, shown for 240 ms with blanks of 80 (Rensink, O'Regan & Clark "
        f"1997, as secondary sources give them). With blanks they needed {_CENTRAL_S} s for objects of central "
        f"interest and {_MARGINAL_S} s for marginal ones. Of the others we know only that they are slower.",
    )

    def __init__(self, options: SuiteOptions):
        if "disruptor" in options.env_kwargs:
            raise InputError("this suite plays every disruptor; leave that out, or score one with the suite flicker")
        super().__init__(options)
        self.found += f", each under {len(self.disruptors)} disruptors"

        pairs = list(product(self.stages, self.disruptors))
        self.stages = [_disrupted(*pair) for pair in pairs]
        self._scenes = dict(enumerate(stage.name for stage, _ in pairs))

        self.metrics = {}
        for key, title in {"median_rt_s": "Time (s)", "hit_rate": "Hits"}.items():
            for disruptor in self.disruptors:
                self.metrics[f"{key}.{disruptor}"] = METRICS[key]._replace(title=f"{title}, {disruptor}")
        self.metrics["false_alarm_rate"] = METRICS["false_alarm_rate"]

    def conditions(self, agent: Agent) -> Conditions:
        return super().conditions(agent) | {"disruptor": "each"}

    def score(self, trials: Trials) -> Scores:
        scores = {"false_alarm_rate": super().score(trials)["false_alarm_rate"]}
        by_scene = trials.table.rename(self._scenes)
        for disruptor, table in by_scene.groupby("disruptor", sort=False):
            under = flicker_scores(table)
            for key in ("hit_rate", "median_rt_s", "false_alarm_rate"):
                scores[f"{key}.{disruptor}"] = under[key]
        return scores

    def human(self) -> Scores:
        blank = Estimate((_CENTRAL_S + _MARGINAL_S) / 2, viewer_range=(_CENTRAL_S, _MARGINAL_S))
        return {"median_rt_s.none": Estimate(_NO_BLANK_S), "median_rt_s.blank": blank}

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
        from .figures import found_under_each

        people = {"none": [_NO_BLANK_S], "blank": [_CENTRAL_S, _MARGINAL_S]}
        return [found_under_each(self.disruptors, trials, people), example_scanpaths(trials, self)]


def _disrupted(stage: Stage, disruptor: str) -> Stage:
    return replace(
        stage.with_arguments(disruptor=disruptor),
        name=f"{stage.name}, {disruptor}",
        task=(FLICKER,),
        defaults={"eye": "human"},
        adapt=_choose_report,
        measure=_measure,
    )


def _choose_report(stage: Stage, agent: Agent, seed: int) -> Stage:
    """An agent that asks for a rule of reporting keeps it. Any other gets the button only if it has one."""
    if {"report", "dwell_ms"} & {*agent.env_kwargs, *stage.arguments}:
        return stage
    with_button = stage.with_arguments(report="button")
    return with_button if has_button(agent, with_button.make_env(agent)) else stage


def _measure(steps: Rollout) -> Played:
    measures, scanpath, _ = measure(steps)
    return Played({"disruptor": steps.viewer.conditions["disruptor"]} | measures, scanpath)
