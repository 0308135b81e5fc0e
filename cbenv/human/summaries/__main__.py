"""Make the shipped summaries from the studies' own trials."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from ...core import commands
from ...files.atomic import refuse_to_replace, write_text
from ...files.tables import read_table
from ..locations import data_folder
from . import DECILES, FORMAT, ROUDER, WOLFE

CREDITS = {
    ROUDER: "People: Rouder, Morey, Cowan, Zwilling, Morey & Pratte (2008), PNAS 105, 5975-5979.",
    WOLFE: "People: Wolfe, Palmer & Horowitz (2010), Vision Research 50, 1304-1311, from a copy under CC BY-NC 4.0.",
}
_SEARCHES = {"RVvRHGV": "conjunction", "2_vs_5": "configuration", "RVvGV": "feature"}
_QUICKEST_MS = 200

Person = tuple[int, dict[str, Any]]
"""A person's number, and their measures."""


def change_detectors(folder: Path) -> Iterator[Person]:
    """Measure each person's rates, capacity (Cowan's K) and reaction time, at each set size."""
    table = _read(folder / "lk2clean.csv", "sub", "N", "ischange", "resp", "RT")
    for number, person in table.groupby("sub"):
        measures = {}
        for size, trials in person.groupby("N"):
            false_alarms, hits = trials.groupby("ischange").resp.mean()
            measures[f"hit_rate.{size}"] = hits
            measures[f"false_alarm_rate.{size}"] = false_alarms
            measures[f"capacity.{size}"] = size * (hits - false_alarms)
            measures[f"rt_ms.{size}"] = 1000 * trials.RT[trials.resp == trials.ischange].mean()
        yield number, measures


def searchers(folder: Path) -> Iterator[Person]:
    """Measure each person's errors, reaction times and slopes, without the quickest and slowest trials."""
    table = _read(folder / "trials.csv", "task", "subj", "size", "target", "error", "rt")
    table["search"] = table.task.map(_SEARCHES)
    for (search, number), person in table.groupby(["search", "subj"]):
        slowest_ms = 8000 if search == "configuration" else 4000
        kept = person[person.rt.between(_QUICKEST_MS, slowest_ms)]
        measures = {f"error_rate.{search}": kept.error.mean()}
        for target, presence, error in ((1, "present", "miss_rate"), (0, "absent", "false_alarm_rate")):
            condition = kept[kept.target == target]
            measures[f"{error}.{search}"] = condition.error.mean()
            means = {}
            for size, trials in condition.groupby("size"):
                times = trials.rt[trials.error == 0]
                means[size] = times.mean()
                measures[f"{error}.{search}.{size}"] = trials.error.mean()
                measures[f"rt_ms.{search}.{presence}.{size}"] = means[size]
                measures[f"deciles_ms.{search}.{presence}.{size}"] = np.quantile(times, DECILES)
            measures[f"slope_ms.{search}.{presence}"] = np.polyfit(list(means), list(means.values()), 1)[0]
        yield number, measures


def _read(path: Path, *columns: str) -> pd.DataFrame:
    rows = read_table(path, dict.fromkeys(columns, ()), columns)
    table = pd.DataFrame(row.cells for row in rows)
    for column in set(columns) - {"task"}:
        table[column] = pd.to_numeric(table[column])
    return table


def as_json(study: str, folder: Path) -> str:
    """Write a study's summary, with one line for each person."""
    measure = change_detectors if study == ROUDER else searchers
    people = []
    for number, measures in measure(folder):
        rounded = {key: np.round(value, 4).tolist() for key, value in measures.items()}
        people.append(json.dumps({"number": int(number), "measures": rounded}))
    return f'{{"format": {FORMAT}, "credit": "{CREDITS[study]}", "people": [\n' + ",\n".join(people) + "\n]}\n"


@click.command(cls=commands.Command, help=__doc__)
@click.argument("study", type=click.Choice(list(CREDITS)))
@click.option("--data", type=Path, help="The folder with lk2clean.csv or trials.csv.  [default: $CBENV_DATA/STUDY]")
@click.option("--out", type=Path, required=True)
@commands.overwrite
def main(study: str, data: Path | None, out: Path, overwrite: bool) -> None:
    refuse_to_replace(out, overwrite)
    write_text(out, as_json(study, data_folder(study, data)))


if __name__ == "__main__":
    main()
