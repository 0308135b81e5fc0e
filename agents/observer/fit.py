"""Fit the observer to the odd-numbered people of both studies. It prints the values for `ObserverParameters`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from tempfile import TemporaryDirectory

import click
import numpy as np

import cbenv
from cbenv.core import commands
from cbenv.scoring.engine.suite import Scores

from .agent import Observer
from .parameters import ObserverParameters

_SEED, _STEP, _DAMPING = 1, 0.25, 4.0
"""A seed that no report uses; the change in a parameter's log that gives a slope; and the cost of a change of 1."""


_FIRST_GUESS = {
    "capacity": 3.5,
    "guess_rate": 0.7,
    "lapse_rate": 0.01,
    "item_ms": 70.0,
    "response_ms": 400.0,
    "orientation_weight": 0.3,
    "quitting_margin": 0.7,
}


def _search_errors(own: Scores, people: Scores) -> list[float]:
    """The slopes, the overall time, and the overall rates of errors. Nothing by set size, and no distribution."""
    slopes = [(_value(own, key), _value(people, key)) for key in people if key.startswith("slope_ms.")]
    times = [
        np.mean([np.log(_value(own, key) / _value(people, key)) for key in people if key.startswith("rt_ms.")]) / 0.05
    ]
    times += [(mine - theirs) / (2 + 0.1 * abs(theirs)) for mine, theirs in slopes]
    rates = (key for key in people if key.startswith(("miss_rate.", "false_alarm_rate.")) and key.count(".") == 1)
    return [*times, *((_value(own, key) - _value(people, key)) / 0.02 for key in rates)]


def _memory_errors(own: Scores, people: Scores) -> list[float]:
    return [(_value(own, key) - _value(people, key)) / 0.02 for key in people if "_rate." in key]


FITS: Mapping[str, tuple[tuple[str, ...], Callable[[Scores, Scores], list[float]]]] = {
    "search-array": (("item_ms", "response_ms", "orientation_weight", "quitting_margin", "lapse_rate"), _search_errors),
    "change-detection": (("capacity", "guess_rate"), _memory_errors),
}


def fitted(start: ObserverParameters, suite: str, trials: int, rounds: int, jobs: int) -> ObserverParameters:
    """By damped Gauss-Newton steps in the parameters' logs, all on the same trials. It gives the best that it met."""
    (names, errors_of), latest, met = FITS[suite], start, {}
    for rounds_left in range(rounds, -1, -1):
        variants = {"": latest} | {name: _scaled(latest, {name: _STEP}) for name in names if rounds_left}
        agents = {f"observer {name}": Observer(own) for name, own in variants.items()}
        with TemporaryDirectory() as out:
            results = cbenv.bench(suite, agents, split="train", limit=trials, seed=_SEED, jobs=jobs, out=out)
        errors, *others = (np.array(errors_of(own, results.human)) for own in results.agents.values())
        met[latest] = errors @ errors
        click.echo(f"{suite}: squared error {met[latest]:.1f} at {_shown(latest, names)}")
        if rounds_left:
            slopes = (np.array(others) - errors) / _STEP
            steps = -np.linalg.solve(slopes @ slopes.T + _DAMPING * np.eye(len(names)), slopes @ errors)
            latest = _scaled(latest, dict(zip(names, steps.clip(-2 * _STEP, 2 * _STEP), strict=True)))
    return min(met, key=met.__getitem__)


def _scaled(parameters: ObserverParameters, logs: Mapping[str, float]) -> ObserverParameters:
    values = {name: float(getattr(parameters, name) * np.exp(log)) for name, log in logs.items()}
    return replace(parameters, **{name: min(own, 1.0) if "rate" in name else own for name, own in values.items()})


def _value(scores: Scores, key: str) -> float:
    if (value := scores[key].value) is None:
        raise cbenv.InputError(f"no trial gave {key}; raise --trials")
    return value


def _shown(parameters: ObserverParameters, names: tuple[str, ...]) -> str:
    return ", ".join(f"{name}={getattr(parameters, name):.3g}" for name in names)


@click.command(cls=commands.Command, help=__doc__)
@click.option("--trials", type=click.IntRange(1), default=2400, show_default=True, help="Of each variant in a round.")
@click.option("--rounds", type=click.IntRange(1), default=2, show_default=True)
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True)
def main(trials: int, rounds: int, jobs: int) -> None:
    parameters = ObserverParameters(**_FIRST_GUESS)
    for suite, (names, _) in FITS.items():
        parameters = fitted(parameters, suite, trials, rounds, jobs)
        click.echo(_shown(parameters, names))


if __name__ == "__main__":
    main()
