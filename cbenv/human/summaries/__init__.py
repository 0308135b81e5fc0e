"""Each person's summary statistics in the classic experiments. `python -m cbenv.human.summaries` makes them."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError

FORMAT = 1
ROUDER, WOLFE = "rouder-2008", "wolfe-2010"
DECILES = np.arange(1, 10) / 10
SPLITS = {"train": "odd-numbered ", "test": "even-numbered ", "all": ""}
"""The people that a model may be fitted to, and those that it is then scored on."""


class Summary(NamedTuple):
    credit: str
    people: dict[str, np.ndarray]
    """Under each key, a row for each person who was in that condition."""


def summary(study: str, split: str = "all") -> Summary:
    document = json.loads(Path(__file__).with_name(f"{study}.json").read_text(encoding="utf-8"))
    if document["format"] != FORMAT:
        raise InputError(f"the summary of {study} has format {document['format']}; install cbenv again")
    people = dict[str, list]()
    for person in document["people"]:
        if split == "all" or person["number"] % 2 == (split == "train"):
            for key, value in person["measures"].items():
                people.setdefault(key, []).append(value)
    return Summary(document["credit"], {key: np.array(values) for key, values in people.items()})
