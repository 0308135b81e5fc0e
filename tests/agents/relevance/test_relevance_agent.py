import json

import gymnasium as gym
import imageio_ffmpeg
import numpy as np
import pytest

import cbenv
from cbenv_agents import RelevanceAgent


def test_gaze_is_drawn_from_the_mask():
    agent = RelevanceAgent()
    env = gym.make(agent.env_id, level="practice", **agent.env_kwargs)
    observation = env.reset(seed=0)[0]
    for _ in range(10):
        observation = env.step(np.zeros(2))[0]
    agent.reset(seed=0)
    points = (np.array([agent.act(observation) for _ in range(1500)]) + 1) * (160, 120)
    counts = np.histogram2d(points[:, 1], points[:, 0], (15, 20), [(0, 240), (0, 320)])[0]
    mask = agent.priority_map().reshape(15, 16, 20, 16).sum(axis=(1, 3))
    assert sum(rels > 0 for rels in agent.frame.rels.values()) > 1
    np.testing.assert_allclose(counts / 1500, mask / mask.sum(), atol=0.035)


@pytest.mark.slow
def test_gaze_matters_and_the_suite_reports_it(tmp_path):
    agents = ["relevance", "relevance,inhibition=3", "center"]
    results = cbenv.bench("platformer", agents, limit=3, runs=1, out=tmp_path, progress=False)
    damage = {name: scores["damage"].value for name, scores in (results.agents | results.baselines).items()}
    assert damage["omniscient pilot"] == 0
    assert damage["relevance,inhibition=3"] < damage["relevance"] <= min(damage["random"], damage["center"]) / 2
    assert results.agents["relevance"]["rightward_share"].value > 0.5

    saved = json.loads((tmp_path / "results.json").read_text())
    assert {"score", "damage", "orderings_matched"} <= saved["agents"]["center"].keys()
    ratio = {key.partition(".")[2]: score["value"] for key, score in saved["baselines"]["omniscient pilot"].items()}
    for tag, variant, extreme in [
        ("wall_lower", "small", min),
        ("wall_upper", "high_jump", max),
        ("raised_ledge", "high_jump", max),
    ]:
        assert extreme((key for key in ratio if key.startswith(tag)), key=ratio.get) == f"{tag}.{variant}"


@pytest.mark.slow
def test_its_recording_has_every_tick(tmp_path):
    agent = RelevanceAgent()
    cbenv.run(agent, gym.make(agent.env_id, time_limit_ms=500, **agent.env_kwargs), 0, video=tmp_path / "v.mp4")
    meta, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "v.mp4"))
    assert (meta["fps"], len(frames)) == (24, 12 + 36)
    assert len(set(frames[:12])) == 12


@pytest.mark.parametrize("name", ["random", "center", "saliency"])
@pytest.mark.parametrize("env_id", [env_id for env_id in gym.registry if env_id.startswith("cbenv/")])
def test_the_baselines_play_everywhere(name, env_id):
    episode = cbenv.run(cbenv.load_agent(name), gym.make(env_id, max_episode_steps=8), seed=0)
    assert (len(np.unique(episode.scanpath.xy, axis=0)) == 1) == (name == "center")


def test_as_a_teacher_it_inhibits_what_the_learner_looked_at_and_not_what_it_chose():
    agent = RelevanceAgent(inhibition=3)
    env = gym.make(agent.env_id, level="practice", **agent.env_kwargs)
    observation = env.reset(seed=0)[0]
    for _ in range(10):
        observation = env.step(np.zeros(2))[0]
    for seed in range(5):
        agent.reset(seed=seed)
        agent.act(observation)
        first = agent.priority_map()
        agent.act(observation | {"gaze": np.float32([-0.95, -0.95])})  # The sky.
        np.testing.assert_array_equal(agent.priority_map(), first)

    agent.reset(seed=0)
    agent.act(observation | {"gaze": agent.act(observation)})
    assert not np.array_equal(agent.priority_map(), first)


@pytest.mark.slow
def test_its_pupil_has_skill_through_the_retina():
    pytest.importorskip("stable_baselines3")
    results = cbenv.bench("PlatformerEasy", ["relevance_from_pixels"], limit=24, progress=False)
    assert results.agents["relevance_from_pixels"]["skill"].value > 0.3
    assert results.conditions["relevance_from_pixels"]["observation"] == "retina"
