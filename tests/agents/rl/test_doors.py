"""A user's policy and a user's data set come in by the same doors as ours."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.human import Dataset, Stimulus, Trial, demonstrations
from cbenv.playing.teacher_forcing import expectations, forced_predictions
from cbenv.wrappers import GazeGrid
from cbenv_agents.rl.model_files import read_settings

rl = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError) and pytest.importorskip("cbenv_agents.rl")
torch = pytest.importorskip("torch")

EXAMPLE = Path(__file__).parents[3] / "examples/custom_network.py"
SMALL = f"{EXAMPLE}:SmallNetwork"
DATA_SET = """
import numpy as np
from cbenv.human import Dataset, Stimulus, Trial

class Spots(Dataset):
    # Simulated viewers go from anywhere to the one bright spot.
    task, credit = "FreeViewing", "Simulated viewers."

    def stimuli(self):
        rng = np.random.default_rng(0)
        for n, image in enumerate(sorted(self.folder.glob("*.png"))):
            spot = np.array(image.stem.split("_")[1:], float)
            trials = [Trial(who, [rng.uniform(0, 240, 2), spot + rng.normal(0, 2, 2)]) for who in range(10)]
            yield Stimulus(image.stem, image, trials, "dev" if n % 4 == 3 else "train")
"""


@pytest.fixture
def spots(save, tmp_path, monkeypatch):
    for n, (x, y) in enumerate(np.random.default_rng(1).integers(20, 220, (12, 2))):
        image = np.full((240, 320, 3), 40, np.uint8)
        image[y - 12 : y + 12, x - 12 : x + 12] = 255
        save(f"spots/{n:02}_{x}_{y}.png", image)
    (tmp_path / "lab_gaze.py").write_text(DATA_SET)
    monkeypatch.chdir(tmp_path)
    return "lab_gaze.py:Spots"


@pytest.mark.slow
def test_an_installed_package_trains_its_policy_on_its_data_set_and_scores_it(spots, cli, tmp_path):
    (package := tmp_path / "package").mkdir()
    (tmp_path / "lab_gaze.py").rename(package / "lab_gaze.py")
    (package / "lab_network.py").write_text(EXAMPLE.read_text())
    (package / "pyproject.toml").write_text(
        '[project]\nname = "lab"\nversion = "1"\n[tool.setuptools]\npy-modules = ["lab_gaze", "lab_network"]\n'
        '[project.entry-points."cbenv.policies"]\nsmall = "lab_network:SmallNetwork"\n'
        '[project.entry-points."cbenv.datasets"]\nspots = "lab_gaze:Spots"\n'
    )
    install = ["install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, package], check=True)
    variables = {"PYTHONPATH": str(tmp_path / "site"), "CBENV_DATA": str(tmp_path)}
    for command in (
        "train FreeViewing --policy small --imitate spots --out run",
        "bench spots --agent run/model.zip --next-fixation --runs 1 --jobs 1 --out scores",
        "data export spots --minari lab/spots-v0",
    ):
        done = cli(*command.split(), **variables, MINARI_DATASETS_PATH=str(tmp_path / "minari"))
        assert done.returncode == 0, done.stderr
    results = json.loads((tmp_path / "scores/results.json").read_text())
    learned, habit = results["agents"]["run/model.zip"], results["baselines"]["history"]
    assert learned["next_ll"]["value"] > habit["next_ll"]["value"] + 2
    assert "Simulated viewers." in results["notes"]
    assert not any("trained on" in note for note in results["notes"])
    assert json.loads(read_settings(tmp_path / "run/model.zip")["cbenv_config"])["policy"] == "small"


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["map", "memory", "conv", "cnn", SMALL])
def test_every_policy_imitates_and_then_trains_near_its_fit(policy, spots, tiny_recipes):
    settings = {"imitate": spots, "data": "spots", "steps": 64, "kl": 0.5, "env_kwargs": {"retina_size": 48}}
    model = rl.train("FreeViewing", "run", policy=policy, progress=False, **settings)
    with Path("run/imitation.csv").open() as file:
        bits = [float(row["fitted_bits"]) for row in csv.DictReader(file)]
    assert abs(bits[0]) < 1 and bits[-1] > bits[0] + 0.1
    assert Path("run/policy.npz").exists() == (policy in ("map", "memory", "conv"))
    notes = cbenv.bench(spots, [str(model)], data="spots", split="all", runs=1, progress=False).notes
    assert f"{model} trained on 9 of the 12 images that it is scored on, so its scores are not held out." in notes


@pytest.mark.slow
def test_a_users_recurrent_network_imitates_and_gets_a_next_fixation_score(spots, tiny_recipes):
    policy = f"{EXAMPLE.with_name('recurrent_network.py')}:Holder"
    model = rl.train("FreeViewing", "run", policy=policy, imitate=spots, data="spots", steps=64, progress=False)
    settings = {"data": "spots", "split": "dev", "next_fixation": True, "runs": 1, "progress": False}
    assert cbenv.bench(spots, {"mine": str(model)}, **settings).agents["mine"]["next_ll"].value > 1


@pytest.mark.slow
def test_a_users_network_resumes_is_evaluated_and_plays_without_its_file(tiny_recipes, tmp_path, monkeypatch, cli):
    from cbenv_agents.rl import checkpoints

    def save_and_stop(model, path, save=checkpoints.save_model):
        save(model, path)
        raise KeyboardInterrupt

    (file := tmp_path / "mine.py").write_text(EXAMPLE.read_text())
    settings = {"policy": f"{file}:SmallNetwork", "steps": 128, "progress": False}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoints, "save_model", save_and_stop)
        rl.train("ChangeBlindness", tmp_path / "run", **settings)
    rl.train("ChangeBlindness", tmp_path / "run", **settings)
    assert (tmp_path / "run/evaluation.csv").read_text().splitlines()[1].startswith("128,2,")
    file.unlink()
    assert "reward" in cli("run", "ChangeBlindness", "--agent", "run/model.zip").stdout


class Cued(cbenv.GazeEnv):
    """Only the cue says which half of a blank display pays."""

    def __init__(self, **settings):
        super().__init__(**{"display_size": (64, 48), "retina_size": 16, "time_limit_ms": 250} | settings)
        self.add_observation("cue", gym.spaces.Box(-1, 1, (1,), np.float32))

    def begin(self, scene):
        self.side = 1 - 2 * (scene % 2)

    def screen(self):
        return np.zeros((48, 64, 3), np.uint8)

    def look(self, point):
        return float((point[0] - 32) * self.side > 0)

    def extra_observations(self):
        return {"cue": np.float32([self.side])}


gym.register("tests/Cued-v0", Cued)


@pytest.mark.slow
def test_our_policy_learns_from_a_cue(tmp_path):
    agent = cbenv.load_agent(
        str(rl.train("tests/Cued-v0", tmp_path, steps=12_000, progress=False).with_name("policy.npz"))
    )
    assert np.mean([cbenv.run(agent, gym.make("tests/Cued-v0"), seed).reward for seed in range(40)]) > 0.85


def test_a_policy_that_ignores_a_cue_says_so(tiny_recipes, tmp_path):
    with pytest.warns(cbenv.InputWarning, match="SmallNetwork never reads the observation's cue"):
        rl.train("tests/Cued-v0", tmp_path, policy=SMALL, progress=False)


class NoForward(rl.GazeNetwork):
    pass


class TooFew(rl.GazeNetwork):
    def __init__(self, observation_space, choices):
        super().__init__(observation_space, choices)
        self.layer = torch.nn.Linear(2, 3)

    def forward(self, observation):
        return self.layer(observation["gaze"]), observation["time"]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (NoForward, "NoForward lacks the method forward"),
        (TooFew, r"TooFew.forward gave \(1, 3\)"),
        ("x", "choose from"),
    ],
)
def test_a_faulty_policy_is_named(policy, message, tiny_recipes, tmp_path):
    with pytest.raises(cbenv.InputError, match=message):
        rl.train("VisualSearch", tmp_path, policy=policy)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"task": "FreeViewing"}, "Mine lacks the method stimuli"),
        ({"stimuli": lambda _: [Stimulus("a", EXAMPLE, [])]}, "Mine.task must be"),
        (
            {"task": "VisualSearch", "stimuli": lambda _: [Stimulus("a", EXAMPLE, [])]},
            "Mine, stimulus 'a': has no target",
        ),
        (
            {"task": "FreeViewing", "stimuli": lambda _: [Stimulus("a", EXAMPLE, [Trial("p", [1, 2, 3])])]},
            r"shape \(3,\)",
        ),
        ({"task": "FreeViewing", "stimuli": lambda _: [1 / 0]}, "Mine.stimuli failed to load: ZeroDivision"),
    ],
)
def test_a_faulty_data_set_is_named(members, message):
    with pytest.raises(cbenv.InputError, match=message):
        cbenv.bench(type("Mine", (Dataset,), members), ["center"])


def test_demonstrations_shuffle_and_come_in_a_policys_cells(spots):
    plain, in_cells = (demonstrations(spots, "spots", "train", wrap=wrap) for wrap in (None, GazeGrid))
    shuffled = list(torch.utils.data.DataLoader(plain, batch_size=None, shuffle=True))
    assert sorted((e.stimulus, e.subject) for e in shuffled) == [(e.stimulus, e.subject) for e in plain]
    for index in (0, 17, -1):
        column, row = ((plain[index].actions[0] + 1) / 2 * (16, 12)).astype(int)
        assert in_cells[index].actions.tolist() == [16 * row + column]
        np.testing.assert_equal(in_cells[index].observations, plain[index].observations)


def test_teacher_forcing_in_a_batch_gives_the_maps_of_one_by_one():
    import stable_baselines3 as sb3

    def wrap(env):
        return cbenv.wrappers.RetinalCells(cbenv.wrappers.StackViews(env, 2))

    env = gym.make("cbenv/FreeViewing-v1", retina_size=36)
    agent, rng = cbenv.as_agent(model := sb3.PPO("MultiInputPolicy", wrap(env), seed=0)), np.random.default_rng(0)
    agent.player.policy.action_net.weight.data += torch.randn_like(model.policy.action_net.weight)
    paths = [(rng.uniform(0, 700, (count, 2)), count, {}) for count in (3, 1, 4)]
    for together, (xy, seed, _) in zip(forced_predictions(agent, env, paths), paths, strict=True):
        np.testing.assert_allclose(together.maps, expectations(agent, env, xy, seed).maps, rtol=1e-3, atol=1e-9)
