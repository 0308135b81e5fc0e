"""`cbenv train --imitate`, on a simulated viewer who looks at whichever of six spots is red."""

import csv
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv_agents import ImitationGaze
from cbenv_agents.rl.model_files import read_settings
from cbenv_agents.rl.weights import load_weights

training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def viewed(save, tmp_path):
    def write(name, photos, viewers=8):
        rng, rows = np.random.default_rng(photos), ["subject,stimulus,x,y"]
        for photo in range(photos):
            image = np.full((192, 256, 3), 128, np.uint8)
            spots = 8 * np.column_stack([rng.choice(np.arange(1, side - 1, 3), 6, False) for side in (32, 24)])
            for index, (x, y) in enumerate(spots):
                image[y : y + 8, x : x + 8] = (0, 255, 0) if index else (255, 0, 0)
            save(f"{name}/{photo}.png", image)
            for viewer in range(viewers):
                rows += [f"{viewer},{photo},{x},{y}" for x, y in (rng.uniform(64, 160, 2), spots[0] + 4)]
        (tmp_path / name / "gaze.csv").write_text("\n".join(rows))
        return tmp_path / name

    return write


@pytest.mark.slow
def test_the_example_learns_the_viewers_rule_and_it_holds_on_new_photos(viewed, tmp_path):
    command = [sys.executable, EXAMPLES / "imitate.py", "--out", tmp_path / "run"]
    subprocess.run([*command, "--own", viewed("fit", 15), viewed("score", 4, 3)], check=True)
    results = json.loads((tmp_path / "run/scores/results.json").read_text())
    # Choosing among all six spots would give 7 bits.
    assert results["agents"]["mine"]["next_ll"]["value"] > 8 > results["baselines"]["history"]["next_ll"]["value"]


@pytest.mark.slow
def test_fitting_resumes_and_reward_follows_near_the_fit(viewed, tiny_recipes, tmp_path, monkeypatch):
    settings, save_model = {"imitate": "viewing", "data": viewed("fit", 6), "progress": False}, training.save_model

    def die_after_two_rounds(model, path):
        save_model(model, path)
        if len(model.cbenv_rounds) == 3:
            monkeypatch.setattr(training, "save_model", save_model)
            raise KeyboardInterrupt

    monkeypatch.setattr(training, "save_model", die_after_two_rounds)
    with pytest.raises(KeyboardInterrupt):
        training.train("ChangeBlindness", tmp_path / "run", steps=64, **settings)
    saved = read_settings(tmp_path / "run/checkpoint.zip")["cbenv_rounds"]
    with pytest.raises(cbenv.InputError, match="another environment, seed or arguments"):
        training.train("ChangeBlindness", tmp_path / "run", steps=64, kl=1, **settings)
    model = training.PPO.load(training.train("ChangeBlindness", tmp_path / "run", steps=64, **settings))

    with (tmp_path / "run/imitation.csv").open() as file:
        bits = [float(row["held_out_bits"]) for row in csv.DictReader(file)]
    assert (len(bits), bits[:3]) == (5, [row["held_out_bits"] for row in saved])
    reference = model.cbenv_reference["features_extractor.direct.weight"]
    learned = model.policy.features_extractor.direct.weight.detach().numpy()
    assert 0 < abs(reference - learned).max() < 0.2 * abs(reference).max()
    assert "--imitate viewing" in load_weights(tmp_path / "run/policy.npz").command


@pytest.mark.parametrize(
    ("env", "settings", "message"),
    [
        ("ChangeBlindness", {"imitate": "viewing", "data": "few"}, "4 saccades to fit.*at least 30"),
        ("ChangeBlindness", {"imitate": "viewing", "data": "unmatched"}, "stimul|photo"),
        ("VisualSearch", {"imitate": "viewing", "data": "few"}, "replayed in cbenv/FreeViewing"),
        ("ChangeBlindness", {"data": "few"}, "add --imitate"),
        ("ChangeBlindness", {"kl": 1}, "policy to stay near"),
        ("ChangeBlindness", {"imitate": "viewing", "kl": 1}, "add --steps"),
        ("ChangeBlindness", {"steps": 0}, "steps"),
    ],
)
def test_what_cannot_be_imitated_is_refused(env, settings, message, viewed, tiny_recipes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    viewed("few", 2, 2)
    (viewed("unmatched", 2) / "gaze.csv").write_text("stimulus,x,y\nother,10,10\nother,90,90")
    with pytest.raises(cbenv.InputError, match=message):
        training.train(env, "run", progress=False, **settings)
    assert not list(tmp_path.glob("run/*"))


@pytest.mark.parametrize(("suite", "margin"), [("interiors", 0.1), ("osie", 0)])
@pytest.mark.slow
def test_the_shipped_policies_beat_history(suite, margin, data, tmp_path):
    settings = {"split": "dev", "limit": 3, "runs": 1, "next_fixation": True, "progress": False}
    results = cbenv.bench(suite, ["imitation"], data=data(suite), out=tmp_path, **settings)
    assert results.agents["imitation"]["next_ll"].value > results.baselines["history"]["next_ll"].value + margin


def test_free_viewing_pays_no_heed_to_a_change(pair):
    changed = gym.make("cbenv/ChangeBlindness-v1", scenes=[pair], retina_noise=0).reset(seed=0)[0]
    unchanged = changed | {"retina": np.tile(changed["retina"][..., :3], 2)}
    agents = [ImitationGaze(), ImitationGaze()]
    for agent, seen in zip(agents, (changed, unchanged), strict=True):
        agent.act(seen)
    assert not np.array_equal(changed["retina"], unchanged["retina"])
    assert agents[0].priority_map() == pytest.approx(agents[1].priority_map())


@pytest.mark.slow
def test_the_figure_of_reward_and_people_is_drawn(data, tiny_recipes, tmp_path, monkeypatch):
    data("interiors")
    # The script takes a finished run as it is, which saves replaying the whole fitting subset.
    (tmp_path / "imitation-0").mkdir(), (tmp_path / "imitation-0/model.zip").touch()
    shutil.copy(ImitationGaze._shipped["cbenv/VisualSearch-v1"], tmp_path / "imitation-0/policy.npz")
    monkeypatch.setattr(sys, "argv", ["", "--seeds", "1", "--steps", "64", "--images", "2", "--out", str(tmp_path)])
    scores = runpy.run_path(EXAMPLES / "reward_or_people.py")["results"].agents
    assert scores["both 0"]["next_ll"].value > scores["reward 0"]["next_ll"].value + 1
    assert (tmp_path / "reward_or_people.png").stat().st_size > 10_000


@pytest.mark.slow
def test_gaze_under_the_two_eyes_is_set_beside_peoples(data, tiny_recipes, tmp_path, monkeypatch, capsys):
    data("interiors")
    monkeypatch.setattr(sys, "argv", ["", "--seeds", "1", "--steps", "64", "--images", "2", "--out", str(tmp_path)])
    runpy.run_path(EXAMPLES / "human_eye.py", run_name="__main__")
    assert "median 250.0 and" in capsys.readouterr().out  # The default eye's fixations last one step.
    assert (tmp_path / "human_eye.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_head_is_fitted_again_on_the_human_eyes_views(data, hub_model, tiny_recipes, tmp_path, monkeypatch, capsys):
    data("osie"), hub_model()
    few = ["--training-photos", "6", "--scored-photos", "2", "--viewers", "1"]
    monkeypatch.setattr(sys, "argv", ["", *few, "--out", str(tmp_path)])
    runpy.run_path(EXAMPLES / "retina_cost.py", run_name="__main__")
    assert "A - B" in capsys.readouterr().out
    assert cbenv.load_agent(str(tmp_path / "run/model.zip")).env_kwargs["eye"] == "human"
