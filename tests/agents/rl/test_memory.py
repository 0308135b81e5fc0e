"""The policy with memory."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.vision import Retina
from cbenv_agents.rl.memory import MosaicPolicy
from cbenv_agents.rl.memory.memory import Memory, SharedMemory
from cbenv_agents.rl.memory.mosaic import Mosaic

policy = pytest.importorskip("cbenv_agents.rl.memory.policy", exc_type=ImportError)


def test_the_batch_forgets_when_an_episode_ends_as_single_environments_do():
    from stable_baselines3.common.vec_env import DummyVecEnv

    from cbenv_agents.rl.training_envs import TrainingEnvs

    task = TrainingEnvs("VisualSearch", {"max_saccades": 3}, is_game=False)
    both, rng = (
        (task.vector(MosaicPolicy, 2), DummyVecEnv([lambda: task.wrapped(MosaicPolicy)] * 2)),
        np.random.default_rng(0),
    )
    for envs in both:
        envs.seed(4), envs.reset()
    for actions in rng.integers(768, size=(7, 2)):
        (ours, _, ended, infos), (theirs, _, _, their_infos) = (envs.step(actions) for envs in both)
        assert np.array_equal(ours["memory"], theirs["memory"])
        for index in np.flatnonzero(ended):
            assert np.array_equal(*(rows[index]["terminal_observation"]["memory"] for rows in (infos, their_infos)))


def test_the_mosaic_comes_nearer_the_scene_and_keeps_what_it_saw():
    retina, image, rng = Retina(), cbenv.GeneratedScenes().pair(0).a, np.random.default_rng(0)
    truth = image.reshape(96, 8, 128, 8, 3).mean(axis=(1, 3)).transpose(2, 0, 1)
    mosaic, errors = Mosaic(retina, (128, 96), 1.0), []
    for gaze in [(200, 200), (800, 600), (800, 200), (200, 600), (500, 400)]:
        mosaic.add(retina.view(image, gaze, rng).transpose(2, 0, 1).astype(np.float32), gaze)
        errors.append(abs(mosaic.mean - truth))
    assert errors[-1].mean() < 0.6 * errors[0].mean()
    assert errors[-1][:, 20:30, 20:30].mean() < 1.1 * errors[0][:, 20:30, 20:30].mean()


def test_with_a_reference_policy_a_kl_penalty_replaces_the_entropy_bonus(scrambled):
    from scipy import stats

    from cbenv_agents.rl import reinforcing, weights

    model, env = scrambled(gym.make("cbenv/VisualSearch-v1"), remembers=True)
    seen = model.policy.obs_to_tensor(env.reset(seed=0)[0])[0]

    def probabilities():
        return model.policy.get_distribution(seen).distribution.probs[0].detach().double().numpy()

    reference, model.cbenv_reference = probabilities(), weights.arrays_of(model.policy)
    model.policy.features_extractor.direct.weight.data *= 0.5
    with reinforcing.kl_penalty(model):
        bonus = model.policy.evaluate_actions(seen, policy.torch.tensor([0]))[2].item()
    assert bonus == pytest.approx(-stats.entropy(probabilities(), reference), 1e-3)


def test_a_shared_memory_goes_its_own_way_where_the_looks_do():
    env = gym.make("cbenv/VisualSearch-v1")
    for last in ([0.5, 0.5], [-0.7, 0.1]):
        seen = [env.reset(seed=0)[0], *(env.step(np.float32(gaze))[0] for gaze in ([0.9, -0.9], last))]
        plain, shared = Memory(Retina()), SharedMemory(Retina())
        np.testing.assert_equal(list(map(shared.see, seen)), list(map(plain.see, seen)))
