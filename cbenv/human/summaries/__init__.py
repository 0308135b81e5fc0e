"""Each person's summary statistics in the classic experiments. `python -m cbenv.human.summaries` makes them."""

import json
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core import Array

FORMAT = 1
ROUDER = "rouder-2008"
WOLFE = "wolfe-2010"
DECILES = np.arange(1, 10) / 10
SPLITS = {"train": "odd-numbered ", "test": "even-numbered ", "all": ""}
"""The people that a model may be fitted to, and those that it is then scored on."""


class Summary(NamedTuple):
    credit: str
    people: dict[str, Array]
    """Under each key, a row for each person who was in that condition."""


def summary(study: str, split: str = "all") -> Summary:
    """Read the shipped statistics of a study's people, or of one of the `SPLITS`."""
    document = json.loads(Path(__file__).with_name(f"{study}.json").read_bytes())
    people = defaultdict(list)
    for person in document["people"]:
        part = "train" if person["number"] % 2 else "test"
        if split in ("all", part):
            for key, value in person["measures"].items():
                people[key].append(value)
    return Summary(document["credit"], {key: np.array(values) for key, values in people.items()})
