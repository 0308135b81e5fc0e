"""The priority-map policy, in torch and in NumPy."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.files.stored_arrays import load_arrays, save_arrays
from cbenv.task.registry import CHANGE_DETECTION, ENVIRONMENTS, SEARCH_ARRAY
from cbenv.vision import Retina
from cbenv.wrappers import RetinalCells
from cbenv_agents import CenterGaze, PPOGaze, RandomGaze
from cbenv_agents.rl import SavedModel, ppo
from cbenv_agents.rl.card import env_card
from cbenv_agents.rl.map.network import patch_samplers, place_features, spread_of
from cbenv_agents.rl.weights import weights_of

SPREAD = spread_of(Retina())


def scrambled_model(env):
    """With every weight random, so that each layer matters."""
    sb3, torch = pytest.importorskip("stable_baselines3"), pytest.importorskip("torch")
    from cbenv_agents.rl import PriorityMapPolicy

    model = sb3.PPO(PriorityMapPolicy, env, n_steps=64, seed=0)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights += 0.1 * torch.randn_like(weights)
    return model


@pytest.mark.parametrize("remembers", [False, True])
@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        *((env_id, {}) for env_id in ENVIRONMENTS if env_id not in (CHANGE_DETECTION, SEARCH_ARRAY)),
        ("cbenv/Platformer-v1", {"variant": "small", "observe_variant": True}),
    ],
)
def test_a_bare_network_on_a_bare_environment_plays_as_its_model_in_wrappers(env_id, settings, remembers, scrambled):
    arguments = settings | {"retina_size": (60, 48)} | ({} if "Search" in env_id else {"time_limit_ms": 4000})
    model, wrapped = scrambled(gym.make(env_id, **arguments), remembers)
    player = PPOGaze(weights_of(model, env_card(wrapped)), deterministic=True)
    in_wrappers = cbenv.run(SavedModel(model, deterministic=True), wrapped, seed=1)
    bare = cbenv.run(player, gym.make(env_id, **arguments), seed=1)
    assert len(bare.scanpath) > 1
    np.testing.assert_allclose(bare.scanpath.xy, in_wrappers.scanpath.xy, atol=0.01)
    np.testing.assert_equal(bare.info, in_wrappers.info)
    assert player.maps()["Memory"].std() > 5 if remembers else "Memory" not in player.maps()
    if settings:
        with pytest.warns(cbenv.InputWarning), pytest.raises(cbenv.AgentError, match="observe_variant"):
            cbenv.run(player, gym.make(env_id, retina_size=(60, 48)), 1)


def test_the_map_is_the_models_chances_laid_over_the_display(tmp_path):
    env = RetinalCells(gym.make("cbenv/ChangeBlindness-v1"))
    model = scrambled_model(env)
    cbenv.save_agent(model, tmp_path / "own.zip")
    observation, _ = env.reset(seed=0, options={"start": (256, 384)})
    chances = model.policy.get_distribution(model.policy.obs_to_tensor(observation)[0]).distribution.probs[0]
    agent = cbenv.load_agent(str(tmp_path / "own.zip"))
    agent.act(observation)
    shares = agent.priority_map() / agent.priority_map().sum()
    edge = Retina().display_edges((256, 384), (21, 21))[0][15]
    assert shares[:, : round(edge / 8)].sum() == pytest.approx(chances.reshape(21, 21)[:, :15].sum().item(), abs=0.02)


def test_places_are_where_the_retina_says():
    gaze, retina = np.array([0.5, -0.8]), Retina()
    features = place_features(gaze[None], (21, 21), SPREAD)[0]
    middles = np.stack(np.meshgrid(*[4 * np.arange(21) + 2] * 2), axis=-1)
    points = retina.to_display(middles, (gaze + 1) / 2 * retina.display_size)
    np.testing.assert_allclose(features[1:3].transpose(1, 2, 0), 2 * points / retina.display_size - 1, atol=1e-5)
    xs, ys = retina.display_edges((gaze + 1) / 2 * retina.display_size, (21, 21))
    assert np.corrcoef(np.exp(features[0]).ravel(), np.outer(np.diff(ys), np.diff(xs)).ravel())[0, 1] > 0.999


def test_a_cells_patch_is_the_target_sized_part_of_the_display_around_it():
    gaze, retina = np.array([0.3, -0.2]), Retina()
    point = (gaze + 1) / 2 * retina.display_size
    x, y = np.meshgrid(np.arange(1024), np.arange(768))
    view = retina.view(np.dstack([x // 4, y // 4, 0 * x]).astype(np.uint8), point)
    across, down = patch_samplers(gaze[None], (21, 21), SPREAD)
    xs, ys, _ = 4 * (down[0] @ view.transpose(2, 0, 1) @ across[0].T) + 2
    middles = retina.to_display(np.repeat(4 * np.arange(3, 18) + 2, 2).reshape(-1, 2), point)
    # Each half of a target of 72 pixels has its middle 18 from the cell's.
    np.testing.assert_allclose(xs[20, 6:36], (middles[:, :1] + np.array([-18, 18])).ravel(), atol=4)
    np.testing.assert_allclose(ys[6:36, 20], (middles[:, 1:] + np.array([-18, 18])).ravel(), atol=4)


def test_the_policy_names_the_wrapper_that_it_needs():
    with pytest.raises(cbenv.InputError, match="RetinalCells"):
        scrambled_model(gym.make("cbenv/ChangeBlindness-v1"))


@pytest.mark.slow
@pytest.mark.parametrize("env_id", PPOGaze._shipped)
def test_the_shipped_policy_beats_the_baselines_on_test_scenes(env_id):
    env, episodes = gym.make(env_id, split="test"), 10 if "Platformer" in env_id else 60
    trained, *baselines = (
        np.mean([cbenv.run(agent, env, seed).reward for seed in range(episodes)])
        for agent in (PPOGaze(), RandomGaze(), CenterGaze())
    )
    assert trained > max(baselines) + 0.1


@pytest.mark.slow
def test_the_shipped_policies_need_no_torch():
    script = (
        "import sys; sys.modules['torch'] = sys.modules['tomli_w'] = None; import cbenv, gymnasium as gym\n"
        "cbenv.run(cbenv.load_agent('ppo'), gym.make('cbenv/VisualSearch-v1'))\n"
        "from cbenv.cli import main; main(['train', 'Flicker', '--out', 'never'])"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (finished.returncode, finished.stderr.count("\n")) == (2, 1)
    assert 'pip install "cbenv[train]"' in finished.stderr


@pytest.mark.parametrize(
    ("env", "error", "message"),
    [
        ({"id": "cbenv/Flicker-v1"}, cbenv.InputError, "cbenv train"),
        ({"id": "cbenv/VisualSearch-v1", "retina_size": 64}, cbenv.AgentError, "retina_size"),
    ],
)
def test_the_shipped_policies_say_what_they_cannot_play(env, error, message):
    with pytest.raises(error, match=message):
        cbenv.run(PPOGaze(), gym.make(**env))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"task": '{"format": 5}'}, "newer"), ({"task": "["}, "damaged"), ({"near.weight": [1.0]}, "damaged")],
)
def test_weights_that_cannot_be_used_are_refused(change, message, tmp_path):
    kind = "a priority-map policy"
    arrays = load_arrays(ppo.Path(ppo.__file__).with_name("platformer.npz"), kind)
    save_arrays(tmp_path / "bad.npz", kind, arrays | change)
    with pytest.raises(cbenv.InputError, match=rf"bad\.npz.*{message}"):
        PPOGaze(tmp_path / "bad.npz")


def test_another_shape_of_retina_gets_a_warning():
    with pytest.warns(cbenv.InputWarning, match="beta=0.02 but gets 0.01"):
        cbenv.run(PPOGaze(), gym.make("cbenv/VisualSearch-v1", beta=0.01))
