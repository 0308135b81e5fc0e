"""PPO's arguments, the curriculum, and repeating a run from its config.toml."""

import tomllib

import numpy as np
import pytest

import cbenv
from cbenv_agents.rl.model_files import open_model
from cbenv_agents.rl.weights import load_weights

training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)

SMALL = {"n_envs": 2, "n_steps": 16, "batch_size": 16}


@pytest.mark.slow
def test_a_config_gives_the_same_weights_from_another_folder(cli, pair, save, tmp_path):
    save("pairs/desk_a.png", pair[0])
    save("pairs/desk_b.png", pair[1])
    options = ["--scenes", "pairs", "--steps", 64, "--seed", 3, "--policy", "recurrent", "--ppo", "gamma=0.4"]
    options += ["--set", "time_limit_ms=2000"]
    options += [word for key, value in SMALL.items() for word in ("--ppo", f"{key}={value}")]
    assert cli("train", "ChangeBlindnessEasy", *options, "--out", "runs/first").returncode == 0
    config = tmp_path / "runs/first/config.toml"
    assert str(tmp_path) not in config.read_text()

    first = load_weights(tmp_path / "runs/first/policy.npz").arrays
    for name, changed in {"same": {}, "other": {"ppo": {"gamma": 0.9}}}.items():
        training.train(out=tmp_path / name, config=config, progress=False, **changed)
        again = load_weights(tmp_path / name / "policy.npz").arrays
        assert all(np.array_equal(first[key], again[key]) for key in first) == (name == "same")


def test_ppo_gets_the_users_arguments_and_the_config_has_all(tmp_path, tiny_recipes):
    given = SMALL | {"learning_rate": 0.01, "clip_range": 0.1, "target_kl": 0.5}
    model, _, _ = open_model(training.train("MazeEasy", tmp_path, ppo=given, progress=False))
    assert (model.n_envs, model.n_steps, model.target_kl, model.gamma) == (2, 16, 0.5, 0.9)
    assert (model.lr_schedule(0.3), model.clip_range(1)) == (0.01, 0.1)
    stored = tomllib.loads((tmp_path / "config.toml").read_text())
    assert stored["policy"] == "conv"
    assert stored["ppo"].items() >= (given | {"gamma": 0.9}).items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stpes = 10", "stpes"),
        ('steps = "many"', "steps"),
        ("steps = 1.5", "steps"),
        ("seed = true", "seed"),
        ('memory = "no"', "memory must be true or false"),
        ("policy = 3", "polic"),
        ("ppo = 3", "ppo must be a table"),
        ("[ppo]\ngama = 0.5", "gama"),
        ('[ppo]\ngamma = "high"', "gamma"),
        ("[ppo]\nn_epochs = 1.5", "n_epochs"),
        ("[ppo]\nnormalize_advantage = 2", "normalize_advantage"),
        ("[env_kwargs]\nlook = 2", "look"),
        ('curriculum = ["easy", "brutal"]', "brutal"),
        ("format = 99", "newer"),
        ("steps = ", "not TOML"),
    ],
)
def test_a_faulty_config_is_refused_before_any_work(text, message, tmp_path):
    (tmp_path / "config.toml").write_text(f'env = "MazeEasy"\n{text}\n')
    with pytest.raises(cbenv.InputError, match=message):
        training.train(out=tmp_path / "run", config=tmp_path / "config.toml", progress=False)
    assert not list(tmp_path.glob("run/[!.]*"))


def test_the_curriculum_widens_the_mix_of_tiers(tmp_path, tiny_recipes, monkeypatch):
    seen = []
    keep = training.PPO._update_info_buffer

    def note(model, infos, dones):
        seen.append({info["difficulty"] for info in infos})
        keep(model, infos, dones)

    monkeypatch.setattr(training.PPO, "_update_info_buffer", note)
    training.train("MazeHard", tmp_path, steps=192, curriculum="easy,medium,hard", ppo=SMALL, progress=False)
    thirds = [set().union(*seen[start : start + 32]) for start in (0, 32, 64)]
    assert thirds == [{"easy"}, {"easy", "medium"}, {"easy", "medium", "hard"}]


def test_a_task_with_no_tiers_has_no_curriculum(tmp_path):
    with pytest.raises(cbenv.InputError, match="no tiers"):
        training.train("FreeViewing", tmp_path, curriculum="easy,hard")
