"""`cbenv scorecard`"""

import re
from pathlib import Path
from shlex import quote
from typing import Any

import click

from ..scorecard.protocol import TASKS, TRACKS, chosen_tasks
from . import options

_tasks = click.option(
    "--task",
    "tasks",
    type=click.Choice(TASKS),
    multiple=True,
    help="Only this task. May be repeated.",
)


@click.group()
def scorecard() -> None:
    """Train and score under one protocol, for numbers that labs can compare."""


@scorecard.command()
@click.option("--policy", metavar="NAME", help="One from cbenv list, or file.py:Class.  [default: conv]")
@click.option("--seeds", type=click.IntRange(1, 1000), default=3, help="How many, counted from 0.")
@options.path("--out", required=True, help="The folder to write, as TASK/SEED/model.zip.")
@_tasks
@click.option("--imitate", metavar="DATASET", help="On this data set's task, first fit the policy to its people.")
@options.workers
@options.overwrite
def train(out: Path, tasks: tuple[str, ...], **settings: Any) -> None:
    """Train a policy on each task, within the budgets. The same command resumes after an interruption."""
    from ..scorecard import training

    training.train(out=out, tasks=chosen_tasks(tasks or None), **settings)
    click.echo(f"Score it with: cbenv scorecard score {quote(str(out))}")


@scorecard.command()
@click.argument("entries", metavar="ENTRY...", nargs=-1, required=True)
@click.option("--track", type=click.Choice(TRACKS), help="For entries whose files record none.  [default: designed]")
@_tasks
@options.count("--limit", help="Only the first N scenes of each task, for a quick, partial card.")
@options.workers
@options.path("--out", help="The folder to write.  [default: results/scorecard]")
@options.overwrite
def score(
    entries: tuple[str, ...],
    tasks: tuple[str, ...],
    out: Path | None,
    **settings: Any,
) -> None:
    """Write a card with each entry's skill and likeness. The same command resumes after an interruption.

    ENTRY is a folder laid out as TASK/SEED/model.zip, any agent that `cbenv bench` takes, or a saved card.
    NAME=ENTRY gives it a name, in which any comma, slash or equals sign must be in parentheses.
    """
    from ..scorecard import scoring
    from ..scorecard.page import PAGE
    from ..scoring.engine.outputs import IN_RESULTS

    named = dict(map(_name_and_entry, entries))
    if len(named) < len(entries):
        raise click.UsageError("Two entries have one name; write them as NAME=ENTRY.")
    card = scoring.score(named, tasks=tasks or None, out=out or IN_RESULTS, **settings)
    click.echo(f"\n{card}\n\nCard: {card.folder / PAGE}")


def _name_and_entry(text: str) -> tuple[str, str]:
    """Split NAME=ENTRY. An agent's settings and a folder's name may have an equals sign too."""
    named = re.fullmatch(r"((?:[^=,/\\(]|\([^)]*\))+)=(.+)", text)
    if named and not Path(text).exists():
        return named[1], named[2]
    return text.rstrip("/") or text, text
