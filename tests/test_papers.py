"""Each paper's script runs in its quick mode, and the docs show what the full runs found."""

import json
import re
import runpy
import subprocess
import sys
from collections import Counter
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, stats

import cbenv

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(path for path in (ROOT / "examples/papers").glob("[a-z]*.py") if path.stem != "own_recordings")
CENTRAL = runpy.run_path(str(ROOT / "examples/papers/_central.py"))["CENTRAL"]
DATA = {"sprt_saccades": ["interiors"], "sprt_good_searchers": ["interiors"], "strnn_gaze": ["osie"]}
VERDICTS = ("holds", "fails", "inconclusive", "untestable")
PACKAGES = {"strnn": "torch", "sprt_good": "sklearn", "sprt_controls": "pingouin", "sprt_saccades": "pingouin"}


def findings(path):
    return json.loads(path.read_text(encoding="utf-8"))["findings"]


def recorded(paper):
    return [row for path in sorted((ROOT / "docs/papers").glob(f"{paper}_*.json")) for row in findings(path)]


def page(name):
    return " ".join((ROOT / name).read_text(encoding="utf-8").split())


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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "claims"),
    [
        ("sprt_parameters", ["--limit", "8"], ["More varied saccades hurt"]),
        ("strnn_midbrain", ["--limit", "4"], list(CENTRAL["strnn"])[4:6]),
        ("relevance_objects", ["--limit", "5"], list(CENTRAL["relevance"])[1:3]),
        ("conflict_two_neurons", [], list(CENTRAL["conflict"])[:1]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_central_claims_hold_again_from_scratch(name, options, claims, data, tmp_path):
    if name.startswith("sprt"):
        data("cb-database")
    if name.startswith("strnn"):
        pytest.importorskip("torch")
    subprocess.run([sys.executable, ROOT / f"examples/papers/{name}.py", *options, "--out", tmp_path], check=True)
    verdicts = {row["claim"]: row["verdict"] for row in findings(tmp_path / f"{name}.json") if row["central"]}
    assert {claim: verdicts[claim] for claim in claims} == dict.fromkeys(claims, "holds")


def test_a_claim_holds_only_if_its_nulls_fail(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "examples/papers")
    monkeypatch.setattr(sys, "argv", ["sprt_made_up.py", "--out", str(tmp_path)])
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    with matplotlib.rc_context():
        from _experiment import Experiment
        from _intervals import mean_of
        from _rules import above_zero, shuffled

    def rises(values):
        return above_zero("", mean_of(values[1] - values[0]))

    def is_positive(values):
        return above_zero("", mean_of(values[1]))

    experiment, values = Experiment(""), np.random.default_rng(0).normal([[5], [6]], 1, (2, 40))
    for rule, sample in ((rises, values), (is_positive, values), (rises, values[::-1]), (rises, values - [[0], [1]])):
        null = shuffled(lambda rng, rule=rule, sample=sample: rule(rng.permuted(sample, axis=0)))
        experiment.find("Longer fixations help", "", rule(sample), {"a shuffle": null})
    verdicts = [(row["verdict"], row["null_fails"]) for row in experiment.findings]
    assert verdicts == [("holds", True), ("inconclusive", False), ("fails", True), ("inconclusive", True)]
    with pytest.raises(ValueError, match="no null"):
        experiment.find("Another claim", "", rises(values), {})


def test_our_correlation_fails_only_below_the_papers_own_interval(monkeypatch):
    pytest.importorskip("pingouin")
    monkeypatch.syspath_prepend(ROOT / "examples/papers")
    from _gaze_rules import follows_people
    from _intervals import correlation_of

    x, noise = np.random.default_rng(0).normal(size=(2, 64))
    noise -= x * np.polyfit(x, noise, 1)[0]
    assert correlation_of(x, x + noise)[1:] == pytest.approx(stats.pearsonr(x, x + noise).confidence_interval())
    assert follows_people(x, noise, 0.48)[1:] == (False, True)
    assert follows_people(x, noise - x, 0.48)[1:] == (False, False)
    with_an_outlier = np.append(x, 50), np.append(noise, 50)
    assert correlation_of(*with_an_outlier).value > 0.9 > 0.2 > correlation_of(*with_an_outlier, robust=True).value


@pytest.mark.parametrize("paper", CENTRAL)
def test_each_page_opens_with_the_central_claims_as_the_full_runs_found_them(paper):
    rows, text = recorded(paper), page(f"docs/papers/{paper}.md")
    assert all(row["null_fails"] and row["nulls"] for row in rows if row["holds"])
    central, opening = [row for row in rows if row["central"]], text.partition(" ## ")[0]
    assert sorted(row["claim"] for row in central) == sorted(CENTRAL[paper]) and 5 <= len(central) <= 8
    for row in central:
        cells = opening.partition(f"| {row['claim']} (")[2].split(" | ")
        assert (cells[2], cells[4].split()[0].strip("*")) == (row["ours"], row["verdict"])
        assert all(name in cells[3] for name in row["nulls"])
        if row["verdict"] in ("fails", "inconclusive"):
            assert all(number in opening for number in re.findall(r"\d[\d.]*\d", row["cause"]))


def test_the_tallies_are_those_of_the_findings():
    overview, total = page("docs/papers/README.md"), Counter()
    for paper in CENTRAL:
        rows = recorded(paper)
        central, others = (Counter(row["verdict"] for row in rows if row["central"] is kind) for kind in (True, False))
        cells = overview.partition(f"({paper}.md) | ")[2].split(" | ")
        assert cells[1:5] == [str(central[verdict]) for verdict in VERDICTS]
        assert cells[5] == f"{others['holds']} of {others.total() - others['untestable']}"
        total += central
    assert f"{total.total()} central claims, [{total['holds']} hold]" in page("README.md")
    assert f"README.md) and {total['fails']} fail." in page("README.md")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["relevance_rooms.json", "relevance_rooms.png"])
def test_earlier_findings_are_kept(name, tmp_path):
    (tmp_path / name).write_text("mine")
    command = [sys.executable, ROOT / "examples/papers/relevance_rooms.py", "--quick", "--out", tmp_path]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert (finished.returncode, (tmp_path / name).read_text()) == (2, "mine")
    assert "--overwrite" in finished.stderr


@pytest.mark.slow
def test_a_mistyped_folder_costs_no_saved_work(tmp_path):
    (part := tmp_path / f"work/{cbenv.__version__}/own_recordings-0/part").mkdir(parents=True)
    command = [sys.executable, ROOT / "examples/papers/own_recordings.py", "--data", "nowhere", "--overwrite"]
    finished = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True)
    assert (finished.returncode, "nowhere" in finished.stderr, part.exists()) == (2, True, True)


@pytest.mark.slow
def test_simulated_observers_get_their_known_verdicts(save, tmp_path):
    """The good ones circle the change and the poor ones keep away, all on the same smooth texture."""
    pytest.importorskip("pingouin")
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
    (tmp_path / "study/gaze.csv").write_text("\n".join([*rows, "s0,mistyped,200,150,300"]))
    command = [sys.executable, ROOT / "examples/papers/own_recordings.py", "--quick", "--data", tmp_path / "study"]
    printed = subprocess.run([*command, "--out", tmp_path], check=True, stdout=subprocess.PIPE, text=True).stdout
    assert "left out: 1 (such as mistyped)" in printed
    features, fixations, time, *others = findings(tmp_path / "own_recordings.json")
    assert (fixations["verdict"], time["verdict"]) == ("fails", "fails")
    assert features["verdict"] == "inconclusive"  # Any place looks like any other.
    assert len(others) == 6
    assert not any(row["holds"] for row in others[-2:])  # No model knows of those two places.
