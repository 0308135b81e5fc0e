"""`cbenv watch`, in a real browser."""

import json
import re
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import cbenv
from cbenv.cli import main

NASTY = '</script><img src=x onerror="throw 1">=1'
OWN_TASK = Path(__file__).parents[1] / "released/own_task.py"


def watch(*arguments):
    return CliRunner().invoke(main, ["watch", *map(str, arguments)])


def embedded(page, name):
    return json.loads(re.search(rf'id="{name}">(.*?)</script>', page.read_text(encoding="utf-8"))[1])


@pytest.fixture
def results(study, tmp_path):
    agents = {NASTY: lambda observation: [0.03, 0]}
    return cbenv.bench("viewing", agents, data=study, runs=2, out=tmp_path / "results", progress=False).folder


@pytest.mark.slow
def test_the_page_is_used_in_a_browser(results, browse):
    assert watch(results).exit_code == 0
    for page in browse(results / "watch.html"):
        assert page.locator("figcaption b").all_inner_texts() == ["People", NASTY]
        page.select_option("#order", label=f"Least like people: {NASTY}")
        names, gaps = zip(*(row.split("\n") for row in page.locator("#list button").all_inner_texts()), strict=True)
        assert names == ("far.png", "near.png") and float(gaps[0]) > 1 > 0.1 > float(gaps[1])

        def corner_is_marked(time_ms, page=page):
            page.fill("#time", str(time_ms))
            pixel = "c => c.getContext('2d').getImageData(c.width * 10 / 160, c.height * 10 / 120, 1, 1).data[0]"
            return page.locator("canvas").first.evaluate(pixel) > 200

        page.wait_for_function("image.complete")
        assert [corner_is_marked(time_ms) for time_ms in (900, 1100)] == [False, True]
        page.click("#play")
        page.wait_for_function("document.getElementById('time').value > 1300")
        page.click("#next")
        assert (page.inner_text("#name"), page.inner_text("#play")) == ("near.png", "Play")
        page.fill("#filter", "FA")
        assert page.inner_text("#name") == "far.png"


@pytest.mark.slow
def test_a_thousand_stimuli(tmp_path, browse):
    small = {"display_size": (160, 120), "time_limit_ms": 600}
    cbenv.bench("FreeViewing", ["center"], limit=1000, env_kwargs=small, out=tmp_path, progress=False)
    assert watch(tmp_path).exit_code == 0
    for page in browse(tmp_path / "watch.html"):
        page.click("#choose-999")
        assert page.inner_text("#name") == "scene 999" and page.locator("canvas").count() == 1


def test_results_say_where_their_stimuli_are_and_older_ones_take_data(results, study, tmp_path):
    assert watch(results).exit_code == watch(results).exit_code == 0
    stimulus = embedded(results / "watch.html", "stimulus-0")
    assert stimulus["people"][1] == {"label": "person 007", "fixations": [500, 388, 0, 2000, 62, 62, 2000, 500]}
    assert stimulus["agents"][0][1]["fixations"][4:6] == [515, 375]

    saved = json.loads((results / "results.json").read_text())
    del saved["parameters"]["data"]
    (results / "results.json").write_text(json.dumps(saved))
    assert (refused := watch(results)).exit_code == 2 and "--data" in refused.output
    assert watch(results, "--data", study.rename(tmp_path / "moved")).exit_code == 0


def test_a_scanpath_that_has_lost_a_row_to_an_edit_is_refused(results):
    table = results / "fixations.csv"
    table.write_text(table.read_text().replace("far.png", "Far.png", 1))
    assert "Far.png" in watch(results).output and not (results / "watch.html").exists()


def test_a_folder_from_the_first_release_is_watched(tmp_path):
    (old,) = Path(__file__).parents[1].glob("released/0.1.0/**/fixations.csv")
    assert watch(old.parent, "--out", tmp_path / "old.html").exit_code == 0
    assert "end its name with .html" in watch(old.parent, "--out", tmp_path / "results.json", "--overwrite").output


def test_another_file_is_not_replaced(results):
    (results / "watch.html").write_text("mine")
    assert watch(results).exit_code == 2 and (results / "watch.html").read_text() == "mine"


def test_peoples_times_sort_real_pairs(data, tmp_path):
    folder = data("cb-database")
    cbenv.bench("cb-database", ["center"], data=folder, limit=2, runs=1, rules="dwell", out=tmp_path, progress=False)
    assert watch(tmp_path, "--data", folder).exit_code == 0
    for entry in embedded(tmp_path / "watch.html", "index")["stimuli"]:
        assert entry["gaps"] == [pytest.approx(60 / cbenv.human.reaction_times_s(folder)[entry["name"]], abs=0.001)]


@pytest.mark.slow
def test_a_scorecards_task_is_watched(tmp_path):
    cbenv.scorecard.score(["center"], tmp_path, tasks=["flicker", "visual-search"], limit=1, progress=False)
    assert [watch(tmp_path / task).exit_code for task in ("flicker-easy", "visual-search-hard")] == [0, 0]


@pytest.mark.slow
def test_a_task_in_a_file_is_found_again_and_a_game_is_refused(tmp_path):
    task = re.search(r"^class (\w+)", OWN_TASK.read_text(), re.MULTILINE)[1]
    cbenv.bench(f"{OWN_TASK}:{task}", ["center"], limit=2, out=tmp_path / "own", progress=False)
    assert watch(tmp_path / "own", "--suite", f"{OWN_TASK}:{task}").exit_code == 0
    short = {"max_episode_steps": 2}
    cbenv.bench("Platformer", ["center"], limit=1, env_kwargs=short, out=tmp_path / "game", progress=False)
    assert "cbenv run --video" in watch(tmp_path / "game").output


@pytest.mark.parametrize("eye", [None, {"landing_error": 0}, cbenv.Eye(landing_error=0)])
def test_a_stimulus_that_has_changed_is_refused_with_any_eye(eye, study, pair, save, tmp_path):
    settings = {"eye": eye, "retina_size": [48, 48], "time_limit_ms": 500}
    out = cbenv.bench("viewing", ["center"], data=study, runs=1, env_kwargs=settings, out=tmp_path / "out").folder
    assert watch(out).exit_code == 0
    assert "were not checked" not in (out / "watch.html").read_text(encoding="utf-8")
    save("study/near.png", pair[1])
    assert (refused := watch(out)).exit_code == 2 and "have changed" in refused.output


@pytest.mark.parametrize(("name", "is_checked"), [("0.1.0/results", False), ("0.3.0/classic-results", False)])
def test_results_of_earlier_releases_open_and_say_if_their_stimuli_were_not_checked(name, is_checked, tmp_path):
    assert watch(Path(__file__).parents[1] / "released" / name, "--out", tmp_path / "old.html").exit_code == 0
    assert ("were not checked" not in (tmp_path / "old.html").read_text(encoding="utf-8")) == is_checked


def edit(folder, change):
    saved = json.loads((folder / "results.json").read_text())
    change(saved)
    (folder / "results.json").write_text(json.dumps(saved))


@pytest.mark.parametrize(
    ("suite", "parameters"),
    [
        ("theirs.py:Task", {}),
        ("viewing", {"source": "theirs:Task"}),
        ("VisualSearch", {"env": {"scenes": "theirs.py:Task"}, "data": None}),
        ("VisualSearch", {"data": "theirs.py:Task"}),
        ("cbenv/VisualSearch-v0", {"data": None}),
    ],
)
def test_results_cannot_run_code_or_borrow_other_scenes(suite, parameters, results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("theirs.py").write_text("open('marker', 'w').close()")
    edit(results, lambda saved: saved.update(suite=suite, parameters=saved["parameters"] | parameters))
    assert watch(results).exit_code == 2 and not Path("marker").exists()


SHADES = """
import numpy as np, cbenv
class Shades(cbenv.GazeEnv):
    answers, factors = ("dark", "light"), {"drawn": (False, True)}
    def begin(self, scene, drawn):
        self.shade = np.random.randint(256) if drawn else 9
    def screen(self):
        return np.full((768, 1024, 3), self.shade, np.uint8)
    def look(self, point):
        self.end(f"saw {self.shade}")
        return 0.0
"""


def test_every_run_lies_over_the_picture_that_it_saw(tmp_path):
    (tmp_path / "shades.py").write_text(SHADES)
    agents = {"mine": lambda observation: [0, 0, -1, 1]}
    cbenv.bench(f"{tmp_path}/shades.py:Shades", agents, limit=2, runs=2, out=tmp_path / "out", progress=False)
    assert watch(tmp_path / "out", "--suite", f"{tmp_path}/shades.py:Shades").exit_code == 0
    page, runs = tmp_path / "out/watch.html", {}
    for number, entry in enumerate(embedded(page, "index")["stimuli"]):
        stimulus = embedded(page, f"stimulus-{number}")
        shade = np.asarray(Image.open(urlopen(stimulus["image"]))).mean()
        runs[entry["name"].partition(", ")[2]] = len(trials := stimulus["agents"][0])
        for trial in trials:
            said, _, seen = trial["label"].partition(", saw ")
            assert said.endswith("answered light") and shade == pytest.approx(int(seen), abs=1)
    assert runs == {"drawn=False": 2, "picture 1, drawn=True": 1, "picture 2, drawn=True": 1}
