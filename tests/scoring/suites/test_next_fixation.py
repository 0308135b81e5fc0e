from typing import ClassVar

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.playing.teacher_forcing import expectations
from cbenv.scoring import history, other_viewers

CELLS = (np.stack(np.meshgrid(np.arange(32), np.arange(24)), axis=-1) + 0.5) * 32


def rule(point):
    """A simulated viewer picks evenly among the cells that lie 100 to 200 pixels away."""
    distances = np.linalg.norm(CELLS - point, axis=2)
    return (distances > 100) & (distances < 200)


def walks(count, rng):
    for _ in range(count):
        path = [CELLS[12, 16]]
        while len(path) < 9:
            path.append(rng.choice(CELLS[rule(path[-1])]))
        yield np.array(path)


@pytest.fixture
def study(save, tmp_path):
    rows, paths = ["subject,stimulus,x,y,duration_ms"], list(walks(12, np.random.default_rng(0)))
    for number, path in enumerate(paths):
        save(f"study/{number % 3}.png", np.full((768, 1024, 3), 90, np.uint8))
        rows += [f"p{number // 3},{number % 3}.png,{x},{y},300" for x, y in path]
    (tmp_path / "study/gaze.csv").write_text("\n".join(rows))
    return tmp_path / "study", paths


class KnowsTheRule(cbenv.Agent):
    def act(self, observation):
        self._gaze = (observation["gaze"] + 1) * (512, 384)
        return np.array([0.9, -0.9])

    def priority_map(self):
        return rule(self._gaze)


class Peeks(KnowsTheRule):
    """It would score 9.6 bits if its map were read after it had been moved."""

    def priority_map(self):
        return np.linalg.norm(CELLS - self._gaze, axis=2) < 1


class KnowsItOnFlicker(KnowsTheRule):
    env_id = "cbenv/Flicker-v1"
    env_kwargs: ClassVar = {"step_ms": 100}

    def act(self, observation):
        moves = round(float(observation["time"][0]) * 1e4) % 3 == 0
        return super().act(observation) if moves else observation["gaze"]


@pytest.mark.slow
def test_a_viewer_with_a_known_rule_gets_its_known_score_and_nobody_sees_ahead(study, tmp_path):
    folder, paths = study
    agents = {"rule": KnowsTheRule(), "peeks": Peeks(), "flicker": KnowsItOnFlicker(), "center": "center"}
    results = cbenv.bench("viewing", agents, data=folder, runs=2, next_fixation=True, out=tmp_path / "out")
    known = np.mean([np.log2(0.99 * 768 / rule(point).sum() + 0.01) for path in paths for point in path[:-1]])
    bits = {name: scores["next_ll"].value for name, scores in results.agents.items()}
    assert bits == pytest.approx({"rule": known, "peeks": np.log2(0.01), "flicker": known, "center": None}, abs=1e-3)
    assert results.agents["rule"]["next_auc"].value > 0.9
    assert 0 < results.baselines["history"]["next_ll"].value < known
    assert "expect the next fixation" in (tmp_path / "out/report.html").read_text()
    assert "next" not in (tmp_path / "out/trials.csv").read_text()


@pytest.mark.slow
def test_the_history_model_learns_a_habit():
    rng, size = np.random.default_rng(1), (1024, 768)
    weights, gaps = history.fit(walks(60, rng), size), []
    for path in walks(10, rng):
        for index, cell in history.scored_steps(path, size):
            logits = weights @ history.features(path[:index], size)
            gaps.append((logits[cell] - np.logaddexp.reduce(logits)) / np.log(2) + np.log2(rule(path[index - 1]).sum()))
    assert -0.6 < np.mean(gaps) < 0.1


@pytest.mark.parametrize("text", ["sprt", "strnn", "saliency", "ppo", "template"])
def test_our_agents_take_their_gaze_from_the_observation(text):
    agent = cbenv.load_agent(text)
    settings = {"dwell_ms": 1e9} if agent.env_id == "cbenv/Flicker-v1" else {}
    env, xy = (
        gym.make(agent.env_id or "cbenv/VisualSearch-v1", **{**agent.env_kwargs, **settings}),
        CELLS[[1, 22, 2], [1, 30, 29]],
    )
    maps = expectations(agent, env, xy, seed=0).maps
    np.testing.assert_allclose(env.unwrapped.scanpath.xy[:3], xy, atol=0.01)
    assert len(maps) == 3
    assert not np.array_equal(maps[1], maps[2])


@pytest.mark.slow
def test_people_lie_above_history_on_real_searches(data, tmp_path):
    results = cbenv.bench(
        "interiors", ["center"], data=data("interiors"), runs=1, limit=6, next_fixation=True, out=tmp_path
    )
    bits = [
        row["next_ll"].value for row in (results.baselines["center bias"], results.baselines["history"], results.human)
    ]
    assert bits[0] + 0.5 < bits[1] < bits[2] - 0.3


def test_a_suite_with_no_scanpaths_is_refused():
    with pytest.raises(cbenv.InputError, match="needs people's scanpaths"):
        cbenv.bench("flicker", ["center"], next_fixation=True)


def test_the_other_viewers_powers_are_recovered_from_viewers_who_ignore_habit():
    """Everyone jumps among the same few spots, so `history` deserves little weight beside the others."""
    rng, size = np.random.default_rng(0), (800, 600)
    images = []
    for spots in rng.uniform(0.1, 0.9, (3, 5, 2)) * size:
        seen = [spots[rng.permutation(5)[rng.integers(0, 5, 6)]] + rng.normal(0, 12, (6, 2)) for _ in range(10)]
        images.append(other_viewers.Viewings(list("abcdefghij"), seen, seen))
    blend = other_viewers.fit("viewing", images, size)
    assert abs(blend.history_power) < 0.3 < 0.8 < blend.others_power
    assert blend.blur <= 0.02


@pytest.mark.slow
def test_the_other_viewers_reach_the_fitted_figure_on_osie(data, tmp_path):
    settings = {"data": data("osie"), "split": "dev", "runs": 1, "jobs": 2, "next_fixation": True}
    assert cbenv.bench("osie", ["center"], out=tmp_path, **settings).human["next_ll"].value == pytest.approx(
        2.94, abs=0.05
    )


class KnowsTheDurations(KnowsTheRule):
    """Simulated viewers stay for 130 ms on the left, and for 500 on the right."""

    left_ms, right_ms = 130, 500

    def duration_cdf(self, times_ms):
        return (times_ms >= (self.left_ms if self._gaze[0] < 512 else self.right_ms)).astype(float)


class HasThemBackward(KnowsTheDurations):
    left_ms, right_ms = 500, 130


def test_a_known_rule_of_durations_gets_its_known_score(study, tmp_path):
    folder, paths = study
    rows = [f"p{n // 3},{n % 3}.png,{x},{y},{130 if x < 512 else 500}" for n, xy in enumerate(paths) for x, y in xy]
    (folder / "gaze.csv").write_text("\n".join(["subject,stimulus,x,y,duration_ms", *rows]))
    agents = {"right": KnowsTheDurations(), "wrong": HasThemBackward(), "none": KnowsTheRule()}
    results = cbenv.bench("viewing", agents, data=folder, runs=1, next_fixation=True, out=tmp_path / "out")
    bits = {name: scores["duration_ll"].value for name, scores in results.agents.items()}
    assert bits == pytest.approx({"right": np.log2(0.99 * 22 + 0.01), "wrong": np.log2(0.01), "none": None})
    # Two bins about as likely as each other cost a bit.
    assert results.baselines["history"]["duration_ll"].value == pytest.approx(np.log2(22) - 1.3, abs=0.4)
    assert "saccades and fixations" in (tmp_path / "out/report.html").read_text()
