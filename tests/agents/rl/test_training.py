"""`cbenv train`"""

import csv
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.core.threads import limited_threads
from cbenv.files.claims import claimed_folder
from cbenv.wrappers import HeldGaze, RelativeSaccades
from cbenv_agents.rl.curve import EpisodesByUpdate
from cbenv_agents.rl.interface import RECIPES
from cbenv_agents.rl.weights import load_weights

training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)

checkpoints = pytest.importorskip("cbenv_agents.rl.checkpoints")
save_model = checkpoints.save_model
EASY = {"retina_size": 36, "retina_noise": 0, "clutter": 6, "change_size": 150, "display_size": (256, 192)}
SETTINGS = [word for key, value in EASY.items() for word in ("--set", f"{key}={value}")]


def curve(folder):
    with (folder / "curve.csv").open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


@pytest.mark.slow
def test_killed_training_resumes_and_learns_and_its_model_just_works(cli, tmp_path):
    command = ("train", "ChangeBlindness", "--out", "run", "--steps", 8192, *SETTINGS)
    running, folder = cli(*command, wait=False), tmp_path / "run"
    while not ((folder / "curve.csv").exists() and (folder / "checkpoint.zip").exists()):
        assert running.poll() is None, running.stderr.read()
        time.sleep(0.05)
    running.kill(), running.communicate()
    saved = checkpoints.read_settings(folder / "checkpoint.zip")
    assert 0 < saved["num_timesteps"] < 8192
    with pytest.raises(cbenv.InputError, match="another environment, seed or arguments"):
        training.train("ChangeBlindness", folder, seed=1, env_kwargs=EASY)

    resumed = cli(*command)
    assert resumed.returncode == 0, resumed.stderr
    assert f" {saved['num_timesteps']}/8192" in resumed.stderr.strip().splitlines()[0]
    rows = curve(folder)
    # An update whose episodes the kill cut short has no row.
    later = [*range(saved["num_timesteps"] + 2048, 8192, 2048), 8192]
    assert [row["steps"] for row in rows] == [*(row["steps"] for row in saved["cbenv_curve"]), *later]
    assert rows[-1]["length"] < 0.8 * rows[0]["length"]
    assert {path.name for path in folder.glob("[!.]*")} == {
        "config.toml",
        "model.zip",
        "policy.npz",
        "curve.csv",
        "curve.png",
        "evaluation.csv",
    }

    assert "retina_size=(36, 36)" in cli("run", "ChangeBlindness", "--agent", "run/model.zip").stdout
    agents = [str(folder / "model.zip"), str(folder / "policy.npz")]
    results = cbenv.bench("flicker", agents, limit=3, out=tmp_path / "scores", progress=False)
    of_model, of_weights = results.agents.values()
    assert of_model["reward"] == of_weights["reward"]
    with pytest.raises(cbenv.InputError, match="already exists"):
        training.train("ChangeBlindness", folder, env_kwargs=EASY)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", RECIPES)
def test_every_environment_trains_and_a_seed_fixes_the_result(env_id, tiny_recipes, tmp_path):
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        training.train(env_id, tmp_path / name, seed=seed, env_kwargs={"retina_size": 36}, progress=False)
    a, b, c = (load_weights(tmp_path / name / "policy.npz").arrays["priority.weight"] for name in "abc")
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)
    assert cbenv.load_agent(str(tmp_path / "a/model.zip")).env_id == env_id


def test_a_policy_asks_for_the_ticks_that_it_trained_with(tiny_recipes, tmp_path):
    training.train("PlatformerControl", tmp_path, env_kwargs={"ticks_per_step": 4, "variant": "small"}, progress=False)
    assert cbenv.load_agent(str(tmp_path / "policy.npz")).env_kwargs == {"ticks_per_step": 4}
    with pytest.raises(cbenv.InputError, match=r"is a folder; give .*model\.zip"):
        cbenv.load_agent(str(tmp_path))


@pytest.mark.slow
def test_a_model_that_has_just_learned_scores_as_its_zip_does(tmp_path):
    env = gym.make("cbenv/Flicker-v1", retina_size=36)
    model = training.PPO("MultiInputPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)
    cbenv.save_agent(model, tmp_path / "model.zip")
    agents, settings = {"live": model, "zip": str(tmp_path / "model.zip")}, {"limit": 2, "runs": 1, "progress": False}
    results = cbenv.bench("flicker", agents, out=tmp_path / "scores", **settings)
    assert results.agents["live"] == results.agents["zip"]
    assert results.conditions["live"]["env"] == "cbenv/Flicker-v1"
    with pytest.raises(cbenv.InputError, match="'part' cannot be copied"):
        cbenv.bench("flicker", {"part": model.policy}, out=tmp_path / "part", **settings)


@pytest.mark.parametrize("wrapper", [HeldGaze, RelativeSaccades])
def test_a_zip_that_needs_a_wrapper_is_not_played_without_it(wrapper, tmp_path):
    env = wrapper(gym.make("cbenv/Flicker-v1", retina_size=36))
    training.PPO("MultiInputPolicy", env, n_steps=64).save(tmp_path / "model.zip")
    with pytest.raises(cbenv.InputError, match="the same wrappers as wrap="):
        cbenv.load_agent(str(tmp_path / "model.zip"))


def test_training_can_start_from_earlier_weights(tiny_recipes, tmp_path):
    training.train("VisualSearch", tmp_path / "a", progress=False)
    training.train("VisualSearch", tmp_path / "b", seed=1, start=tmp_path / "a/policy.npz", progress=False)
    a, b = (load_weights(tmp_path / name / "policy.npz").arrays["look.weight"] for name in "ab")
    assert 0 < np.abs(a - b).max() < 0.03
    with pytest.raises(cbenv.InputError, match="does not fit"):
        training.train("PlatformerControl", tmp_path / "c", start=tmp_path / "a/policy.npz")


def test_training_takes_threads_a_device_and_a_tensorboard_log(tiny_recipes, tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    training.train("Platformer", tmp_path, steps=128, jobs=2, device="auto", tensorboard=True, progress=False)
    assert "train/value_loss" in EventAccumulator(str(tmp_path / "tensorboard")).Reload().Tags()["scalars"]
    for device in ("cuda:99", "meta", "gpu"):
        with pytest.raises(cbenv.InputError, match="--device cpu"):
            training.train("Platformer", tmp_path / "other", device=device)


@pytest.mark.parametrize("env_id", ["ChangeBlindness", "VisualSearch"])
def test_the_network_makes_no_tensor_off_its_device(env_id, monkeypatch):
    """torch's meta device stands in for a GPU: it refuses to mix with tensors that were left on the processor."""
    from cbenv_agents.rl import PriorityMapPolicy

    torch, envs = training.torch, training.TrainingEnvs(env_id, {}, False).vector(training.find_policy("map"), 2)
    model = training.PPO(PriorityMapPolicy, envs, n_steps=8, batch_size=16, policy_kwargs={"direct": True})
    seen = {key: values.to("meta") for key, values in model.policy.obs_to_tensor(envs.reset())[0].items()}
    monkeypatch.setattr(torch.Tensor, "cpu", lambda tensor: torch.zeros(tensor.shape))  # A meta tensor has no values.
    model.policy.features_extractor.to("meta")(seen).sum().backward()
    assert model.policy.features_extractor.near.weight.grad.device.type == "meta"


def test_a_model_on_the_batch_is_scored_with_its_wrappers_and_eyes():
    from cbenv_agents.rl import make_vec_env

    envs = make_vec_env("Flicker", 2, 0, wrappers=[cbenv.wrappers.vector.GazeGrid], retina_size=36, time_limit_ms=1000)
    agent = cbenv.as_agent(training.PPO("MultiInputPolicy", envs, n_steps=8, batch_size=16).learn(16))
    assert (agent.env_id, agent.env_kwargs) == ("cbenv/Flicker-v1", {"retina_size": (36, 36)})
    path = cbenv.run(agent, gym.make(agent.env_id, time_limit_ms=1000, **agent.env_kwargs), 0).scanpath
    np.testing.assert_allclose(path.xy[1:] % 64, 32, atol=0.01)


class Interrupted(Exception):
    pass


def interrupted(monkeypatch, *values, **named):
    """Train until the first checkpoint is saved."""

    def save_and_stop(model, path):
        save_model(model, path)
        raise Interrupted

    with monkeypatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(checkpoints, "save_model", save_and_stop), patch.setattr(training, "save_model", save_and_stop)
        training.train(*values, **named, progress=False)


def test_a_resumed_run_refuses_another_start_and_records_its_own(tiny_recipes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    starts = [
        training.train("VisualSearch", tmp_path / str(n), seed=n, progress=False).with_name("policy.npz")
        for n in (1, 2)
    ]
    interrupted(monkeypatch, "VisualSearch", tmp_path / "run", steps=128, start=starts[0])
    with pytest.raises(cbenv.InputError, match="--start is not as it was"):
        training.train("VisualSearch", tmp_path / "run", steps=128, start=starts[1])
    training.train("VisualSearch", tmp_path / "run", steps=128, progress=False)
    assert load_weights(tmp_path / "run/policy.npz").command.endswith("--start 1/policy.npz")


def test_a_resumed_run_refuses_other_images_or_a_corrected_gaze_table(tiny_recipes, pair, save, tmp_path, monkeypatch):
    for name in "xy":
        save(f"study/{name}_a.png", pair[0]), save(f"study/{name}_b.png", pair[1])
    rows = "".join(f"p{n % 2},{name},{n * 37 % 60},{n * 53 % 120}\n" for name in "xy" for n in range(40))
    (table := tmp_path / "study/gaze.csv").write_text(f"subject,stimulus,x,y\n{rows}")
    imitating = {"imitate": "flicker-gaze", "data": table.parent}
    rewarded = {"steps": 128, "env_kwargs": {"scenes": str(table.parent)}}
    for folder, arguments in (("people", imitating), ("reward", rewarded)):
        interrupted(monkeypatch, "ChangeBlindness", tmp_path / folder, **arguments)

    table.write_text(table.read_text().replace(",37,", ",38,"))
    with pytest.raises(cbenv.InputError, match="the people's gaze is not as it was"):
        training.train("ChangeBlindness", tmp_path / "people", **imitating)
    save("study/y_b.png", pair[1][::-1])
    with pytest.raises(cbenv.InputError, match="stimuli is not as it was"):
        training.train("ChangeBlindness", tmp_path / "reward", **rewarded)


def test_a_second_training_is_refused_the_folder(tmp_path):
    with claimed_folder(tmp_path), ThreadPoolExecutor(1) as other_job:
        refusal = other_job.submit(training.train, "VisualSearch", tmp_path, overwrite=True).exception()
    assert "another job is writing there" in str(refusal)


@pytest.mark.slow
def test_the_weights_do_not_depend_on_the_threads(tmp_path, tiny_recipes):
    for count in (1, 2):
        with limited_threads(count):
            training.train("ChangeBlindness", tmp_path / str(count), steps=128, memory=True, jobs=count, progress=False)
            assert training.torch.get_num_threads() == count
    np.testing.assert_equal(*(load_weights(tmp_path / f"{count}/policy.npz").arrays for count in (1, 2)))


def test_the_curve_counts_long_episodes_as_much_as_short_ones():
    """Half of all episodes succeed at once, and the others fail after 40 steps. An update has 5."""
    rng, episodes, rows = np.random.default_rng(0), EpisodesByUpdate(2000), []
    left = lengths = rng.choice([1, 40], 2000)
    for step in range(1, 61):
        left = left - 1
        ending = ({"episode": {"r": 0, "l": length}, "is_success": length == 1} for length in lengths)
        episodes.add([{} if steps else info for steps, info in zip(left, ending, strict=True)])
        lengths = np.where(left, lengths, rng.choice([1, 40], 2000))
        left = np.where(left, left, lengths)
        if step % 5 == 0:
            episodes.end_update(step)
            rows += episodes.whole_rows()
    assert (rows[0]["steps"], rows[0]["is_success"]) == (5, pytest.approx(0.5, abs=0.03))
