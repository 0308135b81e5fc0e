"""Vector environments give what single ones do."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from cbenv.task.registry import ENVIRONMENTS

IDS = list(ENVIRONMENTS)

# With -c there is no main script for a child to import, as in a notebook.
SB3_SCRIPT = """
import sys, cbenv, numpy as np
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

for env_id in sys.argv[2:]:
    seen = []
    for settings in ({}, {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": sys.argv[1]}}):
        envs = make_vec_env(env_id, 2, seed=3, **settings)
        envs.reset(), envs.action_space.seed(0)
        seen.append([envs.step(np.array([envs.action_space.sample()] * 2))[0]["retina"] for _ in range(15)])
        envs.close()
    assert np.array_equal(*seen) and not np.array_equal(*seen[0][0]), env_id
"""


@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("env_id", IDS)
def test_gymnasium_batches_match_single_environments(env_id, mode):
    short = {"max_saccades": 3} if "VisualSearch" in env_id else {"time_limit_ms": 1000}
    envs, single = gym.make_vec(env_id, 2, mode, **short), gym.make(env_id, **short)
    envs.reset(seed=5), envs.action_space.seed(0), single.reset(seed=6)
    is_over, endings = False, 0
    for _ in range(20):
        actions = envs.action_space.sample()
        batch, rewards, *_ = envs.step(actions)
        observation, reward, *ends, _ = (single.reset()[0], 0, False, {}) if is_over else single.step(actions[1])
        assert np.array_equal(batch["retina"][1], observation["retina"])
        assert rewards[1] == reward
        is_over, endings = any(ends), endings + any(ends)
    assert endings
    envs.close()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "ids"), [("fork", IDS), ("forkserver", IDS[:1]), pytest.param("spawn", IDS[::4], marks=pytest.mark.slow)]
)
def test_stable_baselines_subprocesses_match_its_single_process(method, ids):
    pytest.importorskip("stable_baselines3")
    subprocess.run([sys.executable, "-c", SB3_SCRIPT, method, *ids], check=True, timeout=300)
