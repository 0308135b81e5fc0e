"""What is seen of a task or a stored policy. pin.py stores it, and test_released.py compares later code with it."""

import json
import runpy
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image

import cbenv

SMALL = {"retina_size": 36, "beta": 0.03, "time_limit_ms": 4000}
HUMAN = SMALL | {"eye": "human"}
OWN_TASK = Path(__file__).with_name("own_task.py")


def episodes(name, arguments):
    """Each step's results through several episodes. Of an observation, its mean and a few of its values."""
    env = _make(name, arguments)
    rng = np.random.default_rng(0)
    results = [env.reset(seed=7)]
    for step in range(20):
        if step % 2 == 0:  # Held for two steps, so that a dwell can end a trial.
            shares = rng.random(3)
            gaze = np.resize(np.float32(2 * shares - (1, 1, 1.5)), env.action_space.shape)
            action = (shares * (20, 15, 6)).astype(int) if "Control" in name else gaze
        results.append(env.step(action))
        if any(results[-1][2:4]):
            results[-1] += (np.column_stack([env.unwrapped.scanpath, env.unwrapped.scanpath.start_ms]).tolist(),)
            results.append(env.reset())
    return [[{key: _sample(values) for key, values in seen.items()}, *rest] for seen, *rest in results]


def scanpath(agent_text, env_id):
    """Of a saved agent, or of a game-gaze model."""
    is_model = agent_text.endswith("gaze_model.npz")
    agent = cbenv.load_agent("random" if is_model else agent_text)
    if env_id.startswith("cbenv/"):
        has_deadline = any(name in env_id for name in ("Flicker", "ChangeBlindness", "Platformer"))
        env = gym.make(env_id, **({"time_limit_ms": 4000} if has_deadline else {}) | agent.env_kwargs)
    else:
        game = gym.make(env_id, render_mode="rgb_array")
        env = cbenv.wrappers.Foveate(
            game, retina_size=36, retina_noise=(4, 0.2), gaze_model=agent_text if is_model else None
        )
    return cbenv.run(agent, env, seed=0).scanpath.xy.tolist()


def sb3_policy(path):
    from sb3_contrib import RecurrentPPO
    from stable_baselines3 import PPO

    with zipfile.ZipFile(path) as archive:
        is_recurrent = "recurrent" in json.loads(archive.read("data"))["policy_class"]["__module__"]
    return (RecurrentPPO if is_recurrent else PPO).load(path, device="cpu").policy


def logits(path, observations):
    """A policy's outputs for a batch of observations. Weights see them in order, as the steps of an episode."""
    if path.suffix == ".npz":
        return _played_logits(path, observations)

    import torch

    policy = sb3_policy(path)
    tensors, _ = policy.obs_to_tensor(dict(observations))
    count = len(observations["gaze"])
    with torch.no_grad():
        if hasattr(policy, "lstm_actor"):
            state = torch.zeros(1, count, policy.lstm_actor.hidden_size)
            choice, _ = policy.get_distribution(tensors, (state, state), torch.ones(count))
        else:
            choice = policy.get_distribution(tensors)
    parts = choice.distribution if isinstance(choice.distribution, list) else [choice.distribution]
    return torch.cat([part.logits if hasattr(part, "logits") else part.loc for part in parts], 1).numpy()


def make_photos(folder):
    folder.mkdir()
    Image.linear_gradient("L").save(folder / "desk.png")
    points = np.random.default_rng(0).integers(256, size=(48, 2))
    rows = [f"p{number // 8},desk,{x},{y}" for number, (x, y) in enumerate(points)]
    (folder / "gaze.csv").write_text("\n".join(["subject,stimulus,x,y", *rows]))


def _make(name, arguments):
    if name == "Quiz":
        return runpy.run_path(str(OWN_TASK))[name](**arguments)
    return gym.make(f"cbenv/{name}", **arguments)


def _played_logits(path, observations):
    agent = cbenv.load_agent(f"{path},deterministic=True")
    agent.reset(0)
    rows = []
    for step in range(len(observations["gaze"])):
        action = agent.act({key: values[step] for key, values in observations.items()})
        priority = agent.priority_map().ravel()
        rows.append([*np.log(priority[:: priority.size // 200 + 1] + 1e-12), *action])
    return np.array(rows)


def _sample(values):
    return [round(float(values.mean()), 4), *values.ravel()[:: values.size // 6 + 1].astype(float).round(4).tolist()]
