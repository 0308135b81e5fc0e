"""The policy with memory."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.task.registry import ENVIRONMENTS
from cbenv.vision import Retina
from cbenv_agents import PPOGaze
from cbenv_agents.rl.memory.mosaic import Mosaic
from cbenv_agents.rl.saved_model import weights_of
from cbenv_agents.rl.task import Task

policy = pytest.importorskip("cbenv_agents.rl.memory.policy", exc_type=ImportError)


def scrambled_model(env, **settings):
    from stable_baselines3 import PPO

    from cbenv_agents.rl.control.policy import ControlPolicy

    kind = ControlPolicy if env.has_wrapper_attr("stride_px") else policy.MemoryPolicy
    model = PPO(kind, env, n_steps=64, seed=0, policy_kwargs=settings)
    with policy.torch.no_grad():
        for weights in model.policy.parameters():
            weights += 0.1 * policy.torch.randn_like(weights)
    return model


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_the_agent_without_torch_plays_as_the_model_does_in_its_wrappers(env_id):
    arguments = {} if "Search" in env_id else {"time_limit_ms": 6000}
    task = Task.of(env_id, arguments, keeps=0.9)
    model = scrambled_model(task.make_env())
    agent = PPOGaze(weights_of(model, task), deterministic=True)
    in_wrappers, bare = cbenv.run(model, task.make_env(), seed=1), cbenv.run(agent, gym.make(env_id, **arguments), 1)
    assert len(bare.scanpath) > 1
    np.testing.assert_allclose(bare.scanpath.xy, in_wrappers.scanpath.xy, atol=0.01)
    assert agent.maps()["Memory"].std() > 5


def test_the_batch_forgets_when_an_episode_ends_as_single_environments_do():
    from stable_baselines3.common.vec_env import DummyVecEnv

    task = Task.of("VisualSearch", {"max_saccades": 3}, keeps=1.0)
    both, rng = (task.make_vec_env(2), DummyVecEnv([task.make_env] * 2)), np.random.default_rng(0)
    for envs in both:
        envs.seed(4), envs.reset()
    for actions in rng.integers(768, size=(7, 2)):
        (ours, _, ended, infos), (theirs, _, _, their_infos) = (envs.step(actions) for envs in both)
        assert np.array_equal(ours["memory"], theirs["memory"])
        for index in np.flatnonzero(ended):
            assert np.array_equal(*(own[index]["terminal_observation"]["memory"] for own in (infos, their_infos)))


def test_the_mosaic_comes_nearer_the_scene_and_keeps_what_it_saw():
    retina, image, rng = Retina(), cbenv.GeneratedScenes().pair(0).a, np.random.default_rng(0)
    truth = image.reshape(96, 8, 128, 8, 3).mean(axis=(1, 3)).transpose(2, 0, 1)
    mosaic, errors = Mosaic(retina, (128, 96), 1.0), []
    for gaze in [(200, 200), (800, 600), (800, 200), (200, 600), (500, 400)]:
        mosaic.add(retina.view(image, gaze, rng).transpose(2, 0, 1).astype(np.float32), gaze)
        errors.append(abs(mosaic.mean - truth))
    assert errors[-1].mean() < 0.6 * errors[0].mean()
    assert errors[-1][:, 20:30, 20:30].mean() < 1.1 * errors[0][:, 20:30, 20:30].mean()


def test_an_anchored_policys_bonus_is_less_its_divergence_from_the_anchor():
    from scipy import special, stats

    env = Task.of("VisualSearch", {}, keeps=1.0).make_env()
    own = scrambled_model(env, is_anchored=True).policy
    seen = own.obs_to_tensor(env.reset(seed=0)[0])[0]
    p, q = (
        special.softmax(net(seen)[0, :-1].detach().double().numpy()) for net in (own.features_extractor, own.anchor)
    )
    assert own.evaluate_actions(seen, policy.torch.tensor([0]))[2].item() == pytest.approx(-stats.entropy(p, q), 1e-3)
