"""Make the shipped summaries from the studies' own trials."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from ...core import commands
from ...files.atomic import refuse_to_replace, write_text
from ...files.tables import read_table
from ..locations import data_folder
from . import DECILES, FORMAT, ROUDER, WOLFE

CREDITS = {
    ROUDER: "People: Rouder, Morey, Cowan, Zwilling, Morey & Pratte (2008), PNAS 105, 5975-5979.",
    WOLFE: "People: Wolfe, Palmer & Horowitz (2010), Vision Research 50, 1304-1311, from a copy under CC BY-NC 4.0.",
}
_KINDS = {"RVvGV": "feature", "RVvRHGV": "conjunction", "2_vs_5": "configuration"}
_QUICKEST_MS, _SLOWEST_MS = 200, {"feature": 4000, "conjunction": 4000, "configuration": 8000}

Person = tuple[int, dict[str, Any]]


def change_detectors(folder: Path) -> Iterator[Person]:
    columns, trials = ("N", "ischange", "resp", "RT"), defaultdict(list)
    for row in read_table(folder / "lk2clean.csv", dict.fromkeys(("sub", *columns), ()), ("sub", *columns)):
        trials[int(row.number("sub"))].append(list(map(row.number, columns)))
    for number, rows in sorted(trials.items()):
        (sizes, changes, answers, times_s), own = np.transpose(rows), dict[str, Any]()
        for size in np.unique(sizes).astype(int):
            hits, false_alarms = (answers[(sizes == size) & (changes == change)].mean() for change in (1, 0))
            own |= {f"hit_rate.{size}": hits, f"false_alarm_rate.{size}": false_alarms}
            own[f"capacity.{size}"] = size * (hits - false_alarms)
            own[f"rt_ms.{size}"] = 1000 * times_s[(sizes == size) & (answers == changes)].mean()
        yield number, own


def searchers(folder: Path) -> Iterator[Person]:
    columns, trials = ("size", "target", "error", "rt"), defaultdict(list)
    names = ("subj", "task", *columns)
    for row in read_table(folder / "trials.csv", dict.fromkeys(names, ()), names):
        trials[_KINDS[row.text("task")], int(row.number("subj"))].append(list(map(row.number, columns)))
    for (kind, number), rows in sorted(trials.items()):
        sizes, targets, errors, times = np.transpose([r for r in rows if _QUICKEST_MS <= r[3] <= _SLOWEST_MS[kind]])
        own: dict[str, Any] = {f"error_rate.{kind}": errors.mean()}
        levels = np.unique(sizes).astype(int)
        for is_present, presence, error in ((1, "present", "miss_rate"), (0, "absent", "false_alarm_rate")):
            own[f"{error}.{kind}"] = errors[targets == is_present].mean()
            for size in levels:
                chosen = (targets == is_present) & (sizes == size)
                own[f"{error}.{kind}.{size}"], right = errors[chosen].mean(), times[chosen & (errors == 0)]
                own[f"rt_ms.{kind}.{presence}.{size}"] = right.mean()
                own[f"deciles_ms.{kind}.{presence}.{size}"] = np.quantile(right, DECILES)
            means = [own[f"rt_ms.{kind}.{presence}.{size}"] for size in levels]
            own[f"slope_ms.{kind}.{presence}"] = np.polyfit(levels, means, 1)[0]
        yield number, own


def as_json(study: str, folder: Path) -> str:
    people = [
        json.dumps({"number": number, "measures": {key: np.round(value, 4).tolist() for key, value in own.items()}})
        for number, own in {ROUDER: change_detectors, WOLFE: searchers}[study](folder)
    ]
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
