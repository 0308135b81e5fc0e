"""Answers and factors."""

import csv
from collections import Counter
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import norm

import cbenv
from cbenv.flicker.envs import ChangeBlindnessEnv, FlickerEnv
from cbenv.task.batch import GazeBatch
from cbenv.task.lookup import make_env
from cbenv.wrappers import GazeGrid, RelativeSaccades, vector

CUEING = f"{Path(__file__).parents[2]}/examples/custom_experiment.py:Cueing"


class Quiz(cbenv.GazeEnv):
    answers = ("a", "b", "c")
    factors = {"size": (1, 2, 3), "side": ("left", "right")}  # noqa: RUF012

    def __init__(self, **settings):
        super().__init__(display_size=(640, 48), retina_size=8, **settings)

    def begin(self, scene, size, side):
        self.heard = []

    def screen(self):
        return np.zeros((48, 640, 3), np.uint8)

    def look(self, point):
        self.heard.append((self.answer, round(point[0])))
        return 0.0


def test_the_largest_number_above_zero_is_the_answer():
    (env := Quiz()).reset()
    for numbers in ([], [-1, 0, -1], [0.2, 0.9, 0.5], [0, 0, 0.1]):
        env.step(np.float32([0, 0, *numbers]))
    assert [answer for answer, _ in env.heard] == [None, None, "b", "c"]
    with pytest.raises(ValueError, match="3 for the answers"):
        env.step(np.float32([0, 0, 1]))


def test_wrappers_and_the_batch_keep_every_answer():
    env, batch = GazeGrid(RelativeSaccades(Quiz())), vector.GazeGrid(GazeBatch(Quiz(), 4))
    env.reset(), batch.reset()
    assert [env.step([0, choice])[4]["answer"] for choice in range(4)] == ["", "a", "b", "c"]
    assert batch.step(np.column_stack([[0] * 4, range(4)]))[4]["answer"].tolist() == ["", "a", "b", "c"]


def test_an_answer_during_a_saccade_is_judged_at_the_landing():
    (env := Quiz(eye=cbenv.Eye(landing_error=0), step_ms=25)).reset()
    env.step(np.float32([0.5, 0, 1, 0, 0])), env.step(np.float32([0.5, 0])), env.step(np.float32([0.5, 0]))
    assert env.heard == [(None, 320), ("a", 480), (None, 480)]


def test_factors_are_balanced_and_follow_no_simple_rule():
    env = Quiz()
    infos = [env.reset(options={"scene": scene})[1] for scene in range(600)]
    assert set(Counter((info["size"], info["side"]) for info in infos[:6]).values()) == {1}
    assert set(Counter((info["size"], info["side"]) for info in infos).values()) == {100}
    assert 0.4 < np.mean([info["side"] == "left" for info in infos[::2]]) < 0.6
    assert env.reset(options={"size": 3})[1]["size"] == 3


class Unsure(cbenv.Agent):
    """Names the color, but a fifth of the time the wrong one."""

    def act(self, observation):
        view = observation["retina"].astype(float)
        redness = (view[..., 0] - view[..., 1]).mean()
        is_green = (redness < 0) != (self.rng.random() < 0.2)
        return np.float32([0, 0, not is_green, is_green])


def test_a_benchmark_gives_each_measure_by_level_beside_peoples(tmp_path):
    rows = [
        f"p{n % 2},{cue},250,green,{int(n > 1)},{300 + 100 * (cue == 'invalid')}"
        for cue in ("valid", "invalid")
        for n in range(8)
    ]
    (table := tmp_path / "people.csv").write_text("\n".join(["subject,cue,delay_ms,answer,correct,rt_ms", *rows]))
    results = cbenv.bench(CUEING, {"unsure": Unsure()}, data=table, limit=60, out=tmp_path / "out", progress=False)
    with (tmp_path / "out/trials.csv").open() as file:
        trials = [row for row in csv.DictReader(file) if row["cue"] == "valid"]
    said = Counter((row["answer"], row["outcome"]) for row in trials)
    hits, signals = said["green", "right"], said["green", "right"] + said["red", "wrong"]
    alarms, noises = said["green", "wrong"], said["green", "wrong"] + said["red", "right"]
    scores = results.agents["unsure"]
    assert (len(trials), scores["hit_rate.valid"].value) == (30, pytest.approx(hits / signals))
    assert scores["d_prime.valid"].value == pytest.approx(
        norm.ppf((hits + 0.5) / (signals + 1)) - norm.ppf((alarms + 0.5) / (noises + 1))
    )
    assert scores["rt_ms.750"].value == 250
    assert results.baselines["random"]["d_prime"].low < 0 < results.baselines["random"]["d_prime"].high
    assert [results.human[key].value for key in ("rt_ms.valid", "rt_ms.invalid", "success_rate")] == [300, 400, 0.75]
    assert "cue=invalid" in str(results) and "By delay_ms" in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
def test_training_learns_to_answer(tmp_path):
    rl = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    weights = str(rl.train(CUEING, tmp_path / "run", steps=30_000, progress=False).with_name("policy.npz"))
    results = cbenv.bench(CUEING, {"trained": weights}, progress=False)
    assert results.agents["trained"]["success_rate"].value >= 0.9


@pytest.mark.parametrize("kind", [FlickerEnv, ChangeBlindnessEnv])
def test_a_subclasss_own_screen_is_what_the_retina_sees(kind):
    class Cued(kind):
        def screen(self):
            image = super().screen().copy()
            image[284:484, 412:612] = 0
            return image

    seen, plain = (cls(retina_noise=0) for cls in (Cued, kind))
    views = [env.reset(seed=0)[0]["retina"].astype(int) for env in (seen, plain, GazeBatch(Cued(retina_noise=0), 1))]
    assert not views[0][35:49, 35:49].any() and np.array_equal(views[0], views[2][0])
    assert abs(views[0] - views[1])[:10].mean() < 3


class OwnSearch(Quiz):
    answers, factors = (), {}

    def __init__(self, **settings):
        cbenv.GazeEnv.__init__(self, time_limit_ms=500, **settings)
        self.add_observation("target", gym.spaces.Box(0, 255, (72, 72, 3), np.uint8))

    def begin(self, scene):
        pass

    def screen(self):
        return np.zeros((768, 1024, 3), np.uint8)

    def look(self, point):
        return 0.0

    def extra_observations(self):
        return {"target": np.zeros((72, 72, 3), np.uint8)}


@pytest.mark.parametrize("agent", ["template", "ppo", "imitation", "sprt"])
def test_an_agent_plays_any_task_that_gives_what_it_needs(agent, tmp_path):
    assert cbenv.bench(OwnSearch, [agent], limit=1, out=tmp_path, progress=False).agents[agent]["fixations"].value >= 1


@pytest.mark.parametrize(("agent", "lack"), [("template", "the observation 'target'"), ("difference", "width, 6")])
def test_an_agent_says_what_a_task_lacks(agent, lack):
    with pytest.raises(cbenv.InputError, match=lack):
        cbenv.run(cbenv.load_agent(agent), Quiz())


def test_a_screen_in_blocks_is_seen_as_the_whole_one_is():
    class Whole(Quiz):
        def screen(self):
            blocks = np.random.default_rng(0).integers(256, size=(3, 5, 3), dtype=np.uint8)
            return blocks.repeat(16 // self.screen_pixel_size, 0).repeat(128 // self.screen_pixel_size, 1)

    whole, coarse = (type("Own", (Whole,), {"screen_pixel_size": size})(retina_noise=0, beta=0) for size in (1, 2))
    np.testing.assert_array_equal(whole.reset(seed=0)[0]["retina"], coarse.reset(seed=0)[0]["retina"])
    np.testing.assert_array_equal(whole.draw(), coarse.draw())


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["map", "memory"])
def test_our_policies_read_transients_and_answer_as_their_twins_do(policy, tmp_path):
    rl = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    model = rl.train(CUEING, tmp_path, policy=policy, steps=2048, env_kwargs={"eye": "human"}, progress=False)
    from stable_baselines3 import PPO

    env = make_env(CUEING, {"eye": "human"})
    twin, network = cbenv.load_agent(str(model.with_name("policy.npz"))), PPO.load(model).policy
    assert twin.act(env.reset(seed=0)[0]).shape == (4,)
    seen = rl.find_policy(policy).wrap(env).reset(seed=0)[0]
    cells = network.get_distribution(network.obs_to_tensor(seen)[0]).distribution[0].probs[0].detach().numpy()
    np.testing.assert_allclose(twin._probabilities.ravel(), cells, rtol=0.02)
    assert "alert.weight" in twin._given.arrays


@pytest.mark.parametrize(
    ("row", "cause"), [(",valid,250,1,300", "subject is missing"), ("p,valid,250,1,-1", "below 0")]
)
def test_a_bad_row_of_peoples_trials_is_refused(row, cause, tmp_path):
    (table := tmp_path / "people.csv").write_text(f"subject,cue,delay_ms,correct,rt_ms\n{row}\n")
    with pytest.raises(cbenv.InputError, match=f"line 2: .*{cause}"):
        cbenv.bench(CUEING, ["random"], data=table, limit=1, out=tmp_path / "out")
