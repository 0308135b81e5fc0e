"""Programs written for a release, and files stored with it, still work. pin.py made the folders beside this file."""

import json
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import gymnasium as gym
import numpy as np
import pytest
from click.testing import CliRunner

import cbenv
from cbenv.cli import main
from cbenv.scorecard.card import read_card
from cbenv.scorecard.training import planned_seeds
from cbenv.scoring.engine.database import open_database
from cbenv.scoring.searchers import read_searches

HERE = Path(__file__).parent
FIRST, SECOND, THIRD = (HERE / version for version in ("0.1.0", "0.2.0", "0.3.0"))
OBSERVED = runpy.run_path(str(HERE / "observed.py"))
LOGITS = dict(np.load(THIRD / "logits.npz"))

pytestmark = pytest.mark.filterwarnings("ignore:.*records no:cbenv.InputWarning")


def pinned(release, name):
    return json.loads((release / f"{name}.json").read_text())


def upgraded(program):
    """After the changelog's upgrade steps."""
    return re.sub(r"(cbenv/\w+)-v0", r"\1-v1", program)


def test_subpackages_need_no_import_of_their_own():
    script = "import cbenv; cbenv.human.read_gaze, cbenv.vision.Retina, cbenv.scoring.metrics, cbenv.rooms.Room"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("case", "before"),
    (pinned(THIRD, "episodes") | pinned(SECOND, "episodes")).items(),
    ids=lambda case: str(case)[:40],
)
def test_a_released_task_plays_the_same_seeded_episodes(case, before):
    now = OBSERVED["episodes"](*json.loads(case))
    assert [rest for _, *rest in now] == [rest for _, *rest in before]
    for (seen, *_), (was, *_) in zip(now, before, strict=True):
        assert seen.keys() == was.keys()
        for key, values in seen.items():
            # Another kind of processor may round a pixel the other way.
            np.testing.assert_allclose(values[1:], was[key][1:], atol=1 if "retina" in key else 0)
            assert values[0] == pytest.approx(was[key][0], abs=0.01)


PROGRAMS = {page.read_text(): page for page in sorted(HERE.glob("*/manual/*"))}
"""One that several releases share runs once."""


@pytest.mark.slow
@pytest.mark.parametrize("page", PROGRAMS.values(), ids=lambda path: f"{path.parts[-3]} {path.stem}")
def test_the_python_of_the_released_manual_runs(page, pair, save, tmp_path):
    save("my_pairs/desk_a.png", pair[0]), save("my_pairs/desk_b.png", pair[1]), save("my_photos/desk.png", pair[0])
    subprocess.run([sys.executable, "-c", upgraded(page.read_text())], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("release", "text"),
    [(release, text) for release in (SECOND, THIRD) for text in pinned(release, "scanpaths")],
    ids=lambda value: getattr(value, "name", value),
)
def test_each_kind_of_saved_agent_looks_where_it_did(release, text, monkeypatch):
    if ".zip" in text or "pretrained" in text:
        pytest.importorskip("sb3_contrib")
    monkeypatch.chdir(release)
    before = pinned(release, "scanpaths")[text]
    if text in ("normalised.zip", "game.zip"):  # The changelog's upgrade step for a stock policy.
        text += ",deterministic=true"
    np.testing.assert_allclose(OBSERVED["scanpath"](text, before["env"]), before["xy"], atol=0.1)


@pytest.mark.parametrize("name", sorted({key.partition(":")[0] for key in LOGITS}))
def test_each_stored_policy_gives_the_same_logits(name, monkeypatch):
    if ".zip" in name or "pretrained" in name:
        pytest.importorskip("sb3_contrib")
    monkeypatch.chdir(THIRD)
    observations = {key.partition(":")[2]: values for key, values in LOGITS.items() if key.startswith(f"{name}:")}
    before = observations.pop("logits")
    # OpenCV 4 and 5 round the unwarped view differently, and a backbone reads that.
    tolerance = 0.02 if "pretrained" in name and cv2.__version__ < "5" else 1e-3
    np.testing.assert_allclose(OBSERVED["logits"](HERE / name, observations), before, atol=tolerance)


def test_training_goes_on_from_a_checkpoint(tmp_path):
    training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    shutil.copy(FIRST / "run/checkpoint.zip", tmp_path)
    training.train("ChangeBlindness", tmp_path, steps=512, env_kwargs=OBSERVED["SMALL"], progress=False)
    first_update = [(folder / "curve.csv").read_text().splitlines()[:2] for folder in (tmp_path, FIRST / "run")]
    assert first_update[0] == first_update[1]
    assert cbenv.load_agent(str(tmp_path / "policy.npz")).env_id == "cbenv/ChangeBlindness-v1"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "task", "settings"),
    [
        ("0.2.0/memory", "ChangeBlindness", {"memory": True}),
        ("0.2.0/near", "ChangeBlindness", {"imitate": "viewing", "data": "photos"}),
        ("0.3.0/memory", "Flicker", {"memory": True, "env_kwargs": OBSERVED["HUMAN"]}),
        ("0.3.0/imitated", "FreeViewing", {"imitate": "viewing", "data": "photos"}),
    ],
)
def test_a_policy_with_memory_goes_on_from_its_checkpoint(run, task, settings, tmp_path, monkeypatch):
    training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    monkeypatch.chdir(tmp_path)
    OBSERVED["make_photos"](Path("photos"))
    shutil.copy(HERE / run / "checkpoint.zip", tmp_path)
    saved_steps = training.PPO.load(HERE / run / "checkpoint.zip").num_timesteps
    model = training.train(task, tmp_path, steps=512, progress=False, **{"env_kwargs": OBSERVED["SMALL"]} | settings)
    assert 0 < saved_steps < training.PPO.load(model).num_timesteps == 512
    if "0.2" in run:  # Those of 0.3 stopped before the curve's first row.
        first_update = [(folder / "curve.csv").read_text().splitlines()[:2] for folder in (tmp_path, HERE / run)]
        assert first_update[0] == first_update[1]


@pytest.mark.parametrize(("release", "first"), [(SECOND, "difference"), (THIRD, "seeds")], ids=["0.2.0", "0.3.0"])
def test_saved_resamples_give_the_same_comparison(release, first):
    arguments = ["compare", str(release / "results"), first, "center"]
    shown = CliRunner().invoke(main, arguments, env={"COLUMNS": "200"}).output
    before = (release / "comparison.txt").read_text()
    # Release 0.3 let intervals leave the metric's range.
    before = re.sub(r"\[-\d{3}%, \+\d{3}%\]", "[-100%, +100%]", before.replace("[-265.9,", "[0.0,"))
    assert shown.split() == before.split()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["0.1.0/results", "0.3.0/results", "0.3.0/viewing-results", "0.3.0/classic-results"])
def test_stored_results_can_be_watched(name, tmp_path):
    folder = shutil.copytree(HERE / name, tmp_path / "results")
    OBSERVED["make_photos"](tmp_path / "photos")
    data = ["--data", str(tmp_path / "photos")] if "viewing" in name else []
    done = CliRunner().invoke(main, ["watch", str(folder), *data])
    assert done.exit_code == 0, done.output
    assert "data:image" in (folder / "watch.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["card/scorecard.json", "leaderboard.json"])
def test_a_card_opens_with_its_own_numbers(name):
    opened = json.loads(read_card(THIRD / name).to_json())
    assert opened["entries"] == json.loads((THIRD / name).read_text())["entries"]


def test_a_card_of_the_first_protocol_is_shown_alone_and_never_joined(tmp_path):
    card = cbenv.scorecard.score([THIRD / "leaderboard.json"], tmp_path / "shown")
    assert card.protocol == 1 and not card.shipped
    assert "0.74" in (tmp_path / "shown/scorecard.html").read_text() and "search_slopes" in str(card)
    with pytest.raises(cbenv.InputError, match="card of protocol 1"):
        cbenv.scorecard.score([THIRD / "leaderboard.json", "random"], tmp_path / "joined")


def test_a_training_record_opens():
    assert planned_seeds(THIRD / "training") == 3


def test_a_minari_set_gives_its_episodes_and_its_environment(monkeypatch, tmp_path):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(shutil.copytree(THIRD / "minari", tmp_path / "minari")))
    dataset = minari.load_dataset("lab/people-v0")
    assert dataset.env_spec.kwargs["id_version"] == 1
    seen, _ = dataset.recover_environment().reset(seed=0)
    assert seen["retina"].shape == dataset[0].observations["retina"].shape[1:]


def test_a_recording_of_answers_is_scored(tmp_path):
    settings = {"data": THIRD / "recording", "limit": 6, "out": tmp_path, "progress": False}
    assert cbenv.bench("change-detection", ["center"], **settings).human["rt_ms.5"].value == 600


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda path: path.name)
def test_results_open(release, tmp_path):
    folder = shutil.copytree(release / "results", tmp_path / "results")
    saved = json.loads((folder / "results.json").read_text())["agents"]
    searches = read_searches(folder / "fixations.csv", folder / "trials.csv")
    assert len(searches) == 2 * 6 * 2
    for agent, scores in saved.items():
        assert np.mean([search.found for search in searches if search.subject == agent]) == scores["hit_rate"]["value"]
    with open_database(folder / "journal.sqlite") as database:
        keys = database.keys()
        kept = [database[key].scanpath.xy.round(3).tolist() for key in keys]
    assert all(search.scanpath.xy.tolist() in kept for search in searches)


@pytest.mark.slow
def test_recordings_are_scored(tmp_path):
    settings = {"runs": 1, "progress": False}
    flicker = cbenv.bench("flicker-gaze", ["center"], data=FIRST / "flicker-recording", out=tmp_path / "a", **settings)
    assert flicker.human["fixation_ms"].value == (25 + 200 + 200 + 500) / 4
    game = cbenv.bench("game-gaze", ["relevance"], data=FIRST / "game-recording", out=tmp_path / "b", **settings)
    assert "64 frames" in game.parameters["stimuli"]
    assert "goal relevance" in game.baselines


def test_a_level_and_a_gaze_table_open():
    env = gym.make("cbenv/Platformer-v1", level=FIRST / "level.txt", pilot="omniscient")
    assert cbenv.run(lambda _: (0, 0), env, seed=0).outcome == "finished"
    ((key, scanpath),) = cbenv.human.read_gaze(FIRST / "gaze.csv").scanpaths.items()
    assert key == ("=p", "desk", "0")
    np.testing.assert_array_equal(scanpath, [[10.5, 20, 200], [300, 40, np.nan]])
