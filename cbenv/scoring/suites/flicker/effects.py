"""The `flicker-effects` suite."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from ....core.agent import Agent
from ....core.errors import InputError
from ....playing.episode import Episode
from ....task.lookup import make_env
from ....task.registry import FLICKER
from ...bootstrap import Estimate
from ...engine.suite import Scores, Section, SuiteOptions, Trials, task_of
from ...report.examples import example_scanpaths
from .scores import METRICS, TrialTable
from .stage import FlickerStage, has_button
from .suites import FlickerSuite

_KEYS = ("hit_rate", "median_rt_s", "false_alarm_rate")
_NO_BLANK_S, _CENTRAL_S, _MARGINAL_S = 0.9, 4.7, 10.9


@dataclass(frozen=True)
class DisruptedStage(FlickerStage):
    def make_env(self, agent: Agent) -> gym.Env:
        """An agent that asks for a rule of reporting keeps it. Any other gets the button only if it has one."""
        env_id = task_of(agent, FLICKER)
        settings = {"eye": "human", **agent.env_kwargs, **self.env_kwargs, "scenes": self.source}
        self._check_can_report(agent, env_id, settings)
        has_rule = "report" in settings or "dwell_ms" in settings
        if not has_rule and has_button(agent, make_env(env_id, settings | {"report": "button"})):
            settings["report"] = "button"
        return make_env(env_id, settings)

    def measures(self, episode: Episode) -> dict[str, Any]:
        return {"disruptor": self.env_kwargs["disruptor"]} | super().measures(episode)


class FlickerEffectsSuite(FlickerSuite):
    """The same pairs with no disruptor, a blank, mudsplashes, a fade, and a change in saccades."""

    default_runs = 1
    disruptors: Sequence[str] = ("none", "blank", "mudsplash", "gradual", "saccade")

    def __init__(self, options: SuiteOptions):
        if "disruptor" in options.env_kwargs:
            raise InputError("this suite plays every disruptor; leave that out, or score one with the suite flicker")
        super().__init__(options)
        self.metrics = {
            f"{key}.{disruptor}": METRICS[key]._replace(title=f"{title}, {disruptor}")
            for key, title in (("median_rt_s", "Time (s)"), ("hit_rate", "Hits"))
            for disruptor in self.disruptors
        } | {"false_alarm_rate": METRICS["false_alarm_rate"]}
        self.stages = [
            DisruptedStage(
                f"{own.name}, {kind}", own.scene, own.source, own.index, {**own.env_kwargs, "disruptor": kind}
            )
            for own in self.stages
            for kind in self.disruptors
        ]
        self.found += f", each under {len(self.disruptors)} disruptors"
        self.notes = [
            "The people's times are for other scenes, shown for 240 ms with blanks of 80 (Rensink, O'Regan & Clark "
            f"1997, as secondary sources give them). With blanks they needed {_CENTRAL_S} s for objects of central "
            f"interest and {_MARGINAL_S} s for marginal ones. Of the others we know only that they are slower."
        ]

    def conditions(self, agent: Agent) -> dict[str, Any]:
        return super().conditions(agent) | {"disruptor": "each"}

    def score(self, trials: Trials) -> Scores:
        scores = {"false_alarm_rate": TrialTable(trials, self.stages).scores()["false_alarm_rate"]}
        for disruptor in self.disruptors:
            own = self._table(trials, disruptor).scores()
            scores |= {f"{key}.{disruptor}": own[key] for key in _KEYS}
        return scores

    def human(self) -> Scores:
        blank = Estimate((_CENTRAL_S + _MARGINAL_S) / 2, viewer_range=(_CENTRAL_S, _MARGINAL_S))
        return {"median_rt_s.none": Estimate(_NO_BLANK_S), "median_rt_s.blank": blank}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        from .figures import found_under_each

        tables = {kind: {name: self._table(own, kind) for name, own in trials.items()} for kind in self.disruptors}
        people = {"none": [_NO_BLANK_S], "blank": [_CENTRAL_S, _MARGINAL_S]}
        return [found_under_each(tables, people), example_scanpaths(trials, self)]

    def _table(self, trials: Trials, disruptor: str) -> TrialTable:
        return TrialTable(lambda: (own for own in trials() if own[1].measures["disruptor"] == disruptor), self.stages)
