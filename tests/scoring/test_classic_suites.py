"""The classic experiments' suites, and their people."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import linregress

import cbenv
from cbenv.human import summaries
from cbenv.human.summaries.__main__ import as_json
from cbenv.scoring.engine.suite import SuiteOptions
from cbenv.scoring.suites.lookup import open_suite

PUBLISHED = {
    "change-detection": {
        **{"hit_rate.2": 0.959, "hit_rate.5": 0.877, "hit_rate.8": 0.790},
        **{"false_alarm_rate.2": 0.068, "false_alarm_rate.5": 0.249, "false_alarm_rate.8": 0.373},
        **{"capacity.2": 1.78, "capacity.5": 3.14, "capacity.8": 3.34},
    },
    "search-array": {
        **{"slope_ms.feature.present": 1.0, "slope_ms.feature.absent": -0.7, "miss_rate.feature": 0.025},
        **{"slope_ms.conjunction.present": 9.2, "slope_ms.conjunction.absent": 26.1, "miss_rate.conjunction": 0.031},
        **{"slope_ms.configuration.present": 43.1, "slope_ms.configuration.absent": 95.3},
        **{"miss_rate.configuration": 0.045, "false_alarm_rate.configuration": 0.014},
    },
}


def bench(suite, agent, out, **settings):
    results = cbenv.bench(suite, {"it": agent}, out=out, progress=False, **settings)
    with (out / "trials.csv").open() as file:
        return results.agents["it"], list(csv.DictReader(file))


@pytest.mark.parametrize("suite", PUBLISHED)
def test_the_peoples_rows_are_the_studies(suite):
    people = open_suite(suite, SuiteOptions(limit=1))[1].human()
    for key, value in PUBLISHED[suite].items():
        assert people[key].value == pytest.approx(value, abs={"slope": 0.05, "capac": 0.006}.get(key[:5], 0.001)), key
        assert people[key].viewer_range[0] < people[key].low < people[key].high < people[key].viewer_range[1]


@pytest.mark.parametrize("study", [summaries.ROUDER, summaries.WOLFE])
def test_the_shipped_summaries_come_from_the_raw_trials(data, study):
    shipped = json.loads(Path(summaries.__file__).with_name(f"{study}.json").read_text())
    assert json.loads(as_json(study, data(study))) == shipped


def test_the_people_split_into_odd_and_even():
    counts = [len(summaries.summary(summaries.ROUDER, split).people["capacity.5"]) for split in summaries.SPLITS]
    assert counts == [11, 12, 23]


def test_an_agent_that_never_answers_has_no_capacity(tmp_path):
    scores = bench("change-detection", "center", tmp_path, limit=12)[0]
    assert [scores[key].value for key in ("capacity.8", "answered_rate", "hit_rate.8")] == [0, 0, None]


def test_a_guesser_has_no_capacity(tmp_path):
    scores, trials = bench("change-detection", "random", tmp_path, limit=90)
    said = {
        change: np.mean(
            [row["answer"] == "different" for row in trials if (row["set_size"], row["change"]) == ("5", change)]
        )
        for change in ("True", "False")
    }
    assert scores["capacity.5"].value == pytest.approx(5 * (said["True"] - said["False"]))
    assert scores["capacity.5"].low < 0 < scores["capacity.5"].high


def test_slopes_are_those_of_the_mean_right_times(tmp_path):
    scores, trials = bench("search-array", "observer", tmp_path, limit=48)
    right = [
        row for row in trials if (row["kind"], row["presence"], row["outcome"]) == ("configuration", "absent", "right")
    ]
    means = [np.mean([float(row["rt_ms"]) for row in right if row["set_size"] == str(n)]) for n in (3, 6, 12, 18)]
    assert scores["slope_ms.configuration.absent"].value == pytest.approx(linregress((3, 6, 12, 18), means).slope)
    assert "How are its times distributed" in (tmp_path / "report.html").read_text()


def test_each_pair_is_played_under_each_disruptor_with_the_button_and_the_eye(tmp_path):
    scores, trials = bench("flicker-effects", "observer", tmp_path, limit=3, env_kwargs={"time_limit_ms": 3000})
    assert [row["disruptor"] for row in trials] == ["none", "blank", "mudsplash", "gradual", "saccade"] * 3
    assert scores["median_rt_s.none"].value < 3 == scores["median_rt_s.gradual"].value
    conditions = json.loads((tmp_path / "results.json").read_text())["conditions"]["it"]
    assert (conditions["eye"], conditions["report"]) == ("human", "button")


class Presser(cbenv.Agent):
    def act(self, observation):
        return np.array([0, 0, 1], np.float32)


@pytest.mark.parametrize(
    ("agent", "report"),
    [
        ("sprt,control=derivative", "gaze"),
        ("sprt", "button"),
        ("sprt,report=button", "button"),
        ("center", "gaze"),
        ("observer", "button"),
        (Presser, "button"),
    ],
)
def test_only_an_agent_with_a_button_is_given_one(agent, report):
    suite = open_suite("flicker-effects", SuiteOptions(limit=1))[1]
    assert suite.conditions(cbenv.load_agent(agent) if isinstance(agent, str) else agent())["report"] == report


@pytest.mark.parametrize(("suite", "agent"), [("flicker", "strnn"), ("flicker-effects", "sprt")])
def test_an_agent_that_reports_by_gaze_is_refused_the_button(suite, agent, tmp_path):
    with pytest.raises(cbenv.InputError, match="never press the button"):
        cbenv.bench(suite, [agent], limit=1, env_kwargs={"report": "button"}, out=tmp_path)


def people_suite(folder, titles, changed, unchanged, **options):
    """Two people see each set size with and without a change. The cells follow `subject` and `set_size`."""
    rows = [f"{who},{size},{cells}" for who in "ab" for size in (2, 5, 8) for cells in (changed, unchanged)]
    (folder / "people.csv").write_text("\n".join([f"subject,set_size,{titles}", *rows]))
    return open_suite("change-detection", SuiteOptions(folder / "people.csv", limit=1, **options))[1]


@pytest.mark.parametrize(
    ("titles", "changed", "unchanged"),
    [
        ("change,correct,answer,rt_ms", "True,1,different,800", "False,1,same,800"),
        ("Change,Correct,resp,RT", "1,TRUE,Different,800", "0,TRUE,Same,800"),
        ("change,correct,RT (s)", "yes,correct,0.8", "no,correct,0.8"),
    ],
)
def test_a_table_of_people_reads_the_same_however_it_is_titled_and_spelled(titles, changed, unchanged, tmp_path):
    people = people_suite(tmp_path, titles, changed, unchanged).human()
    assert [people[f"{key}.5"].value for key in ("capacity", "hit_rate", "false_alarm_rate", "rt_ms")] == [5, 1, 0, 800]


def test_a_table_with_no_answers_has_no_share_answered_and_names_what_was_not_read(tmp_path):
    suite = people_suite(tmp_path, "change,correct,key", "True,0,f", "False,1,f")
    people = suite.human()
    assert [people[key].value for key in ("answered_rate", "capacity.5", "hit_rate.5")] == [None, 0, 0]
    assert "not read: key" in " ".join(suite.notes)


@pytest.mark.parametrize("title", ["rt", "rt_ms"])
def test_seconds_are_not_taken_for_milliseconds(title, tmp_path):
    with pytest.raises(cbenv.InputError, match="in seconds"):
        people_suite(tmp_path, f"change,correct,{title}", "True,1,0.8", "False,1,0.9")


def test_a_split_of_the_published_people_is_refused_beside_ones_own(tmp_path):
    with pytest.raises(cbenv.InputError, match="--split"):
        people_suite(tmp_path, "change,correct", "True,1", "False,1", split="test")


@pytest.mark.slow
def test_training_learns_to_hold_a_display_across_the_mask(tmp_path):
    rl = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    # Without the human eye, which it must then play under.
    model = rl.train("ChangeDetection", tmp_path / "run", steps=30_000, progress=False)
    with pytest.warns(cbenv.InputWarning, match="asks for crowding=0"):
        assert bench("change-detection", str(model), tmp_path / "out", limit=120)[0]["success_rate"].low > 0.55
