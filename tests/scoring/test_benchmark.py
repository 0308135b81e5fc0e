import csv
import json
import signal
import sqlite3
import time
from contextlib import closing

import numpy as np
import openpyxl
import pytest
from scipy import stats

import cbenv
from cbenv.scenes.datasets import stimulus_ids
from cbenv.scoring import Estimate, Metric, Played, Stage
from cbenv.scoring.comparison import compare
from cbenv.scoring.engine.outputs import IN_RESULTS
from cbenv.watching.page import write_page

POLICY = """
import os, pathlib, time, numpy as np, cbenv

class Policy(cbenv.Agent):
    def reset(self):
        with open("played.txt", "a") as log:
            log.write("x")
        self.fails = os.path.getsize("played.txt") > 4 and os.environ.get("FAULT")
        is_nearly_over = os.path.getsize("played.txt") > 14  # On a busy machine, the signal may come late.
        time.sleep(float(os.environ.get("PAUSE", 0)) * (30 if is_nearly_over else 1))
    def act(self, observation):
        if self.fails == "raise":
            raise KeyError("oops")
        if self.fails == "exit":
            os._exit(1)
        return {"nan": [np.nan, 0], "shape": [0, 0, 0]}.get(self.fails) or np.random.uniform(-1, 1, 2)
"""
COMMAND = ("bench", "flicker", "--agent", "policy.py:Policy", "--limit", 8, "--runs", 2, "--set", "time_limit_ms=9000")


@pytest.fixture(autouse=True)
def policy(tmp_path, monkeypatch):
    (tmp_path / "policy.py").write_text(POLICY)
    monkeypatch.chdir(tmp_path)


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def outputs(folder):
    return [(folder / name).read_bytes() for name in ("results.json", "trials.csv", "fixations.csv")]


def played(tmp_path):
    return (tmp_path / "played.txt").stat().st_size if (tmp_path / "played.txt").exists() else 0


def quick_bench(agents=("center",), **arguments):
    return cbenv.bench("flicker", agents, **({"limit": 2, "runs": 1, "progress": False} | arguments))


@pytest.fixture
def database(pair, save, tmp_path):
    """A small made-up folder in the CB Database's layout, to test the arithmetic on."""
    book = openpyxl.Workbook()
    book.active.append(["Image no.", "Reaction Time"]), book.active.append([None, "RT_Left", "RT_Right"])
    for scene in range(1, 8):
        book.active.append([scene, 3.0 * scene, 2.0 + scene**2])
        for side in "LR" if scene < 7 else "":
            save(f"cb/Images/0{scene}_{side}_filler_present_cup.png", pair[0])
            save(f"cb/Images/0{scene}_{side}_filler_absent_cup.png", pair[1])
            save(f"cb/Masks/{scene}_{side}_filler_mask.png", ~pair[2])
    book.save(tmp_path / "cb/times.xlsx")
    return tmp_path / "cb"


def test_the_scores_follow_from_the_trials(database, tmp_path):
    cbenv.bench("cb-database", ["random"], data=database, runs=3, out="out", env_kwargs={"time_limit_ms": 9000})
    results, trials = json.loads((tmp_path / "out/results.json").read_text()), rows(tmp_path / "out/trials.csv")
    scores = {name: score["value"] for name, score in results["agents"]["random"].items()}
    times = np.array([float(trial["rt_s"]) for trial in trials])
    hits = np.array([trial["outcome"] == "hit" for trial in trials])
    people = np.log([[3.0 * scene, 2.0 + scene**2] for scene in range(1, 7)])
    r = stats.pearsonr(*people.T).statistic

    assert (results["format"], results["suite"], len(trials)) == (1, "cb-database", 36)
    assert 0 < hits.mean() < 1
    assert (times[~hits] == 9).all()
    assert scores == pytest.approx(
        {
            "hit_rate": hits.mean(),
            "false_alarm_rate": 0,
            "median_rt_s": np.median(times),
            "median_mean_rt_s": np.median(times.reshape(12, 3).mean(axis=1)),
            "first_saccade_hit_rate": np.mean(times == 0.5),
            "fixation_ms": 500,
            "reward": hits.mean() - 0.01 * times.mean(),
            "r_log_rt": stats.pearsonr(np.log(times).reshape(6, 6).mean(axis=1), people.mean(axis=1)).statistic,
        }
    )
    assert results["human"]["median_rt_s"]["value"] == pytest.approx(np.median(np.exp(people)))
    assert results["human"]["r_log_rt"]["value"] == pytest.approx(np.sqrt(2 * r / (1 + r)))
    assert results["conditions"]["random"]["time_limit_ms"] == 9000
    assert len(rows(tmp_path / "out/fixations.csv")) == sum(2 * times + hits)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_benchmark_resumes_to_the_same_numbers(cli, tmp_path, stop):
    process = cli(*COMMAND, "--jobs", 2, "--out", "broken", wait=False, PAUSE="0.3")
    while played(tmp_path) < 9 and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(stop)
    errors = process.communicate(timeout=30)[1]  # Returns only once the workers have gone too.
    assert not (tmp_path / "broken/results.json").exists()
    assert "Traceback" not in errors

    before = played(tmp_path)
    assert cli(*COMMAND, "--jobs", 2, "--out", "broken").returncode == 0
    assert 0 < played(tmp_path) - before < 14
    assert cli(*COMMAND, "--jobs", 1, "--out", "whole").returncode == 0
    assert outputs(tmp_path / "broken") == outputs(tmp_path / "whole")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "jobs", "message"),
    [
        ("raise", 1, "KeyError: 'oops' (policy.py, line 13)"),
        ("nan", 2, "NaN"),
        ("shape", 1, "two numbers"),
        ("exit", 2, "died"),
    ],
)
def test_a_failing_agent_is_reported_with_its_trial(cli, tmp_path, fault, jobs, message):
    failed = cli(*COMMAND, "--jobs", jobs, "--out", "out", FAULT=fault)
    error = failed.stderr.splitlines()[-1]
    assert failed.returncode == 2
    assert message in error
    assert "agent 'policy.py:Policy', scene 'test-" in error or fault == "exit"
    kept, before = len(rows(tmp_path / "out/trials.csv")), played(tmp_path)
    assert kept >= 2
    assert cli(*COMMAND, "--jobs", 1, "--out", "out").returncode == 0
    assert played(tmp_path) - before == 16 - kept


def test_other_results_are_not_replaced_unasked(tmp_path):
    quick_bench(out="out")
    before = outputs(tmp_path / "out")
    with pytest.raises(cbenv.InputError, match="--overwrite"):
        quick_bench(out="out", seed=1)
    assert outputs(tmp_path / "out") == before
    quick_bench(out="out", seed=1, overwrite=True)
    assert outputs(tmp_path / "out") != before
    folders = [quick_bench(seed=seed, out=IN_RESULTS).folder.as_posix() for seed in (0, 1, 0)]
    assert folders == ["results/flicker", "results/flicker-2", "results/flicker"]


def test_python_writes_nothing_into_the_working_folder_unasked(tmp_path):
    results = quick_bench()
    card = cbenv.scorecard.score(["center"], tasks=["visual-search"], limit=1, progress=False)
    assert [path.name for path in tmp_path.iterdir()] == ["policy.py"]
    assert (results.folder / "fixations.csv").exists() and (card.folder / "scorecard.html").exists()


def test_overwritten_results_outlive_a_benchmark_that_fails(tmp_path):
    quick_bench(out="out")
    before = outputs(tmp_path / "out")
    for _ in range(2):
        with pytest.raises(cbenv.AgentError):
            quick_bench({"broken": lambda _: None}, out="out", overwrite=True)
        assert outputs(tmp_path / "out") == before
    assert quick_bench(out="out", seed=1, overwrite=True).folder.name == "out"
    assert outputs(tmp_path / "out") != before
    assert not any(path.is_dir() for path in (tmp_path / "out").iterdir())


def test_no_file_of_the_results_holds_an_absolute_path(pair, save, tmp_path, monkeypatch):
    save("pairs/desk_a.png", pair[0]), save("pairs/desk_b.png", pair[1])
    for name in ("one", "two", "work"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "mine.py").write_text("def look(observation): return [0, 0]")
    monkeypatch.chdir(tmp_path / "work")
    texts = [f"{tmp_path}/{name}/mine.py:look" for name in ("one", "two")]
    agents = {**dict(zip(texts, texts, strict=True)), "seeds": texts}
    results = quick_bench(agents, data=tmp_path / "pairs", out="out")
    write_page(results.folder, None, None, None, False)
    assert list(results.agents) == ["one/mine.py:look", "two/mine.py:look", "seeds"]
    assert [path.name for path in results.folder.iterdir() if bytes(tmp_path) in path.read_bytes()] == []


class Trained(cbenv.Agent):
    def __init__(self, stimuli):
        self._trained_on = stimuli

    def act(self, observation):
        return [0, 0]


def test_every_output_says_that_an_agent_trained_on_the_stimuli(pair, save, tmp_path):
    seen = stimulus_ids([save("pairs/desk_a.png", pair[0]), save("pairs/desk_b.png", pair[1])])
    agent = cbenv.as_agent(Trained(seen), wrap=lambda env: env)
    results = quick_bench({"mine": agent, "center": "center"}, data="pairs", out="out")
    pages = [write_page(results.folder, None, None, None, False), results.folder / "report.html"]
    texts = [
        str(results),
        results._repr_html_().partition("<details")[0],
        str(compare(results.folder, "mine", "center")),
    ]
    assert all("mine trained on" in text for text in [*texts, *(page.read_text("utf-8") for page in pages)])
    assert "trained on" not in str(compare(results.folder, "center", "random"))

    saved = json.loads((results.folder / "results.json").read_text())
    assert list(saved.pop("trained_on_test")) == ["mine"]
    (results.folder / "results.json").write_text(json.dumps(saved))  # As release 0.3 stored it.
    assert "mine trained on" in str(compare(results.folder, "mine", "center"))


class Counting:
    """A user's stage, which has no environment."""

    name = "counting"

    def fingerprint(self):
        return ""

    def play(self, agent, seed):
        return Played({"steps": 7}, cbenv.Scanpath(np.zeros((1, 2)), np.zeros(1), np.ones(1)))


def count_steps(steps):
    episode = steps.finish()
    return Played({"steps": episode.steps}, episode.scanpath)


def test_a_users_suite_takes_our_stage_or_any_like_it_and_gets_pairs_or_a_table():
    class Mine(cbenv.scoring.Suite):
        def __init__(self, options):
            self.metrics = {"steps": Metric("Steps", "{:.0f}", "")}
            self.stages = [
                Stage("short", "FreeViewing", {"time_limit_ms": 600, "step_ms": 200}, count_steps),
                Counting(),
            ]

        def score(self, trials):
            pairs = [(index, played.measures["steps"]) for index, played in trials()]
            assert pairs == list(trials.table.steps.items()) == [(0, 3), (1, 7)]
            return {"steps": Estimate(trials.table.steps.mean())}

    assert cbenv.bench(Mine, ["center"], progress=False).agents["center"]["steps"].value == 5


def test_an_edited_agent_is_not_given_the_old_ones_trials(tmp_path):
    quick_bench(["policy.py:Policy"], out="out")
    (tmp_path / "out/results.json").unlink()
    (tmp_path / "policy.py").write_text("def Policy(observation): return [0, 0]")
    quick_bench(["policy.py:Policy"], out="out")
    assert {row["x"] for row in rows(tmp_path / "out/fixations.csv")} == {"512.0"}


def test_a_newer_journal_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(cbenv.InputError, match="upgrade"):
        quick_bench(out=tmp_path)


@pytest.mark.slow
def test_policies_from_python_run_in_other_processes():
    policies = {"mine": lambda observation: np.random.uniform(-1, 1, 2)}
    assert quick_bench(policies, jobs=2, out="two").agents == quick_bench(policies, out="one").agents


def test_names_stay_text(pair, save, tmp_path):
    for name in ("=1+1", "<script>"):
        save(f"pairs/{name}_a.png", pair[0]), save(f"pairs/{name}_b.png", pair[1])
    quick_bench({r"_$\bad$<b>": "center"}, data="pairs", out="out")
    report = (tmp_path / "out/report.html").read_text()
    assert "&lt;script&gt;" in report
    assert not any(text in report for text in ("<script", "<b>", 'src="http'))
    for table in ("trials.csv", "fixations.csv"):
        assert {row["stimulus"] for row in rows(tmp_path / "out" / table)} == {"'=1+1", "<script>"}
