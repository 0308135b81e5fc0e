"""Each paper's script runs in its quick mode, and the docs show what the full runs found."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(path for path in (ROOT / "examples/papers").glob("[a-z]*.py") if path.stem != "own_recordings")
DATA = {"sprt_controls": ["cb-database", "interiors"], "sprt_good_searchers": ["interiors"], "strnn_gaze": ["osie"]}
VERDICTS = ("holds", "fails", "inconclusive", "untestable")
PACKAGES = {"strnn": "torch", "sprt_good": "sklearn"}


def findings(path):
    return json.loads(path.read_text(encoding="utf-8"))["findings"]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_the_quick_run_checks_the_same_claims_as_the_full_one(script, data, tmp_path):
    for name in DATA.get(script.stem, []):
        data(name)
    for prefix, package in PACKAGES.items():
        if script.stem.startswith(prefix):
            pytest.importorskip(package)
    subprocess.run([sys.executable, script, "--quick", "--out", tmp_path], check=True)
    quick, full = (findings(folder / f"{script.stem}.json") for folder in (tmp_path, ROOT / "docs/papers"))
    assert [row["claim"] for row in quick] == [row["claim"] for row in full]
    assert [row["ours"] for row in quick] != [row["ours"] for row in full]
    assert all(row["verdict"] in VERDICTS and row["holds"] is (row["verdict"] == "holds") for row in quick)
    assert np.asarray(Image.open(tmp_path / f"{script.stem}.png").convert("L")).std() > 10


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_page_has_every_finding_of_the_full_run(script):
    page = (ROOT / "docs/papers" / f"{script.stem.partition('_')[0]}.md").read_text(encoding="utf-8")
    section = next(part for part in page.split("\n## ") if f"/{script.name}" in part)
    table = re.search(r"\| Verdict \|\n.*\n((?:\|.*\n)+)", section)[1]
    for line, row in zip(table.splitlines(), findings(ROOT / "docs/papers" / f"{script.stem}.json"), strict=True):
        *_, ours, verdict = line.strip("| ").split(" | ")
        assert (re.findall(r"[\d.]+", ours), verdict.strip("*")) == (re.findall(r"[\d.]+", row["ours"]), row["verdict"])


@pytest.mark.slow
def test_earlier_findings_are_kept(tmp_path):
    (tmp_path / "relevance_rooms.json").write_text("mine")
    command = [sys.executable, ROOT / "examples/papers/relevance_rooms.py", "--quick", "--out", tmp_path]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert (finished.returncode, (tmp_path / "relevance_rooms.json").read_text()) == (2, "mine")
    assert "--overwrite" in finished.stderr


@pytest.mark.slow
def test_simulated_observers_get_their_known_verdicts(save, tmp_path):
    """The good ones circle the change and the poor ones keep away, all on the same smooth texture."""
    rng, rows = np.random.default_rng(0), ["subject,stimulus,x,y,duration_ms"]
    for name in range(4):
        a = ndimage.gaussian_filter(rng.normal(size=(300, 400)), 6)
        a = (128 + 40 * a / a.std()).clip(0, 255).astype(np.uint8)
        b = a.copy()
        b[90:110, 290:310] = 255
        save(f"study/{name}_a.png", a), save(f"study/{name}_b.png", b)
        for subject in range(12):
            center, last = ((280, 120), "300,100,3000") if subject < 6 else ((110, 190), "100,200,59000")
            points = [f"{x:.0f},{y:.0f},300" for x, y in rng.normal(center, 30, (8, 2))]
            rows += [f"s{subject},{name},{point}" for point in ("200,150,300", *points, last)]
    (tmp_path / "study/gaze.csv").write_text("\n".join(rows))
    command = [sys.executable, ROOT / "examples/papers/own_recordings.py", "--quick", "--data", tmp_path / "study"]
    subprocess.run([*command, "--out", tmp_path], check=True)
    features, fixations, time, *others = findings(tmp_path / "own_recordings.json")
    assert (features["verdict"], fixations["verdict"], time["verdict"]) == ("holds", "fails", "fails")
    assert len(others) == 5
    assert not any(row["holds"] for row in others[-2:])  # No model knows of those two places.
