"""Small files of the kinds that trackers and labs produce. `expected.json` says what each one means."""

import csv
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from cbenv.cli import main
from cbenv.scenes.sources import open_scenes

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8"))
COLUMNS = ("subject", "stimulus", "x", "y", "start_ms", "duration_ms")


def cases(with_pairs):
    return pytest.mark.parametrize(
        "case", [case for case in CASES if ("pairs" in case) == with_pairs], ids=lambda case: case["path"]
    )


def agrees(cell, value):
    return value in (None, cell) if isinstance(value, str | None) else abs(float(cell or "nan") - value) <= 0.6


@cases(with_pairs=False)
def test_a_gaze_file_is_read_as_it_is_meant(case, tmp_path):
    """A file that cannot be read unaided is refused for the right cause, and then read with its `remedy`."""
    path, out = FOLDER / case["path"], tmp_path / "out.csv"
    command = ["data", "convert", str(path), "--out", str(out), *case.get("options", [])]
    if "refuse" in case:
        refusal = CliRunner().invoke(main, command)
        assert refusal.exit_code == 2
        assert any(word.lower() in refusal.output.replace(str(path), "").lower() for word in case["refuse"])
    if "rows" not in case:
        return
    assert CliRunner().invoke(main, command + case.get("remedy", [])).exit_code == 0
    rows = list(csv.DictReader(out.read_text("utf-8").splitlines()))
    trials = {(row["subject"], row["stimulus"], row["trial"]) for row in rows}
    assert (len(rows), len(trials)) == (len(case["rows"]), case.get("trials", len(trials)))
    for expected in case["rows"]:
        matches = [row for row in rows if all(map(agrees, map(row.get, COLUMNS), expected))]
        assert matches, expected
        rows.remove(matches[0])


@cases(with_pairs=True)
def test_a_folder_gives_its_pairs_and_their_whole_change(case):
    scenes = open_scenes(FOLDER / case["path"])
    mask = scenes.pair(0, (320, 240)).mask
    assert scenes.count == case["pairs"]
    assert all(mask[y, x] for x, y in case["inside"])
    assert mask.mean() < 0.2
