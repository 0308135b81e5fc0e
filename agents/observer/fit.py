"""Fit the observer to the odd-numbered people of both studies. It prints the values for `ObserverParameters`."""

import re
from dataclasses import replace
from tempfile import TemporaryDirectory

import click
import numpy as np

import cbenv
from cbenv.core import Array, commands
from cbenv.scoring.engine.suite import Scores

from .agent import Observer
from .parameters import ObserverParameters

_SEED = 1
"""No report uses this seed."""
_STEP = 0.25
"""The change in a parameter's log from which a slope is taken."""
_DAMPING = 4.0
"""The cost of a change of 1 in a parameter's log."""

_COUNT = click.IntRange(1)

_FIRST_GUESS = ObserverParameters(
    capacity=3.5,
    guess_rate=0.7,
    lapse_rate=0.01,
    item_ms=70.0,
    response_ms=400.0,
    orientation_weight=0.3,
    quitting_margin=0.7,
)


def _search_errors(model: Scores, people: Scores) -> Array:
    """Compare the overall time, the slopes and the overall error rates. Nothing by set size or distribution counts."""
    times, human_times = _values(model, people, r"rt_ms\..*")
    time_error = np.log(times / human_times).mean() / 0.05

    slopes, human_slopes = _values(model, people, r"slope_ms\..*")
    slope_errors = (slopes - human_slopes) / (2 + 0.1 * abs(human_slopes))

    rate_errors = _rate_errors(model, people, r"(miss|false_alarm)_rate\.\w+")
    return np.hstack([time_error, slope_errors, rate_errors])


def _rate_errors(model: Scores, people: Scores, pattern: str = r".*_rate\..*") -> Array:
    rates, human_rates = _values(model, people, pattern)
    return (rates - human_rates) / 0.02


def _values(model: Scores, people: Scores, pattern: str) -> Array:
    """Return the model's values in one row and people's in another, of the scores whose names match a pattern."""
    pairs = []
    for key in filter(re.compile(pattern).fullmatch, people):
        pair = model[key].value, people[key].value
        if None in pair:
            raise cbenv.InputError(f"no trial gave {key}; raise --trials")
        pairs.append(pair)
    return np.array(pairs).T


FITS = {
    "search-array": (
        ("item_ms", "response_ms", "orientation_weight", "quitting_margin", "lapse_rate"),
        _search_errors,
    ),
    "change-detection": (("capacity", "guess_rate"), _rate_errors),
}
"""For each suite, the parameters that it sets and the errors that they reduce."""


def fitted(
    parameters: ObserverParameters,
    suite: str,
    trials: int,
    rounds: int,
    jobs: int,
) -> ObserverParameters:
    """Take damped Gauss-Newton steps in the parameters' logs, all on the same trials. Return the best values met."""
    names, errors_of = FITS[suite]
    squared_errors = {}
    for rounds_left in range(rounds, -1, -1):
        agents = {"observer": Observer(parameters)}
        if rounds_left:
            for name in names:
                agents[f"observer {name}"] = Observer(_scaled(parameters, name, _STEP))
        with TemporaryDirectory() as out:
            results = cbenv.bench(
                suite,
                agents,
                split="train",
                limit=trials,
                seed=_SEED,
                jobs=jobs,
                out=out,
            )

        errors, *varied = (errors_of(scores, results.human) for scores in results.agents.values())
        squared_errors[parameters] = errors @ errors
        click.echo(f"{suite}: squared error {squared_errors[parameters]:.1f} at {_shown(parameters, names)}")

        if rounds_left:
            slopes = (np.array(varied) - errors) / _STEP
            curvature = slopes @ slopes.T + _DAMPING * np.eye(len(names))
            steps = -np.linalg.solve(curvature, slopes @ errors).clip(-2 * _STEP, 2 * _STEP)
            for name, step in zip(names, steps, strict=True):
                parameters = _scaled(parameters, name, step)
    return min(squared_errors, key=squared_errors.__getitem__)


def _scaled(parameters: ObserverParameters, name: str, log_factor: float) -> ObserverParameters:
    value = getattr(parameters, name) * np.exp(log_factor)
    if name.endswith("_rate"):
        value = min(value, 1.0)
    return replace(parameters, **{name: value})


def _shown(parameters: ObserverParameters, names: tuple[str, ...]) -> str:
    return ", ".join(f"{name}={getattr(parameters, name):.3g}" for name in names)


@click.command(cls=commands.Command, help=__doc__)
@click.option(
    "--trials",
    type=_COUNT,
    default=2400,
    show_default=True,
    help="Of each variant in a round.",
)
@click.option("--rounds", type=_COUNT, default=2, show_default=True)
@click.option("--jobs", type=_COUNT, default=1, show_default=True)
def main(trials: int, rounds: int, jobs: int) -> None:
    parameters = _FIRST_GUESS
    for suite, (names, _) in FITS.items():
        parameters = fitted(parameters, suite, trials, rounds, jobs)
        click.echo(_shown(parameters, names))


if __name__ == "__main__":
    main()
