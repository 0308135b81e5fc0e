"""Entries that never read the retina, the target or the transients. The scorecard must give them next to nothing."""

import contextlib
import math

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.scorecard import TASKS, score
from cbenv.scorecard.experiments import ROWS
from cbenv.scoring import history
from cbenv.scoring.benchmark import Benchmark
from cbenv.scoring.engine.agents import rows_of
from cbenv.scoring.engine.runner import trials_bar

pytestmark = pytest.mark.slow

RING = [(0, -0.4), (0.3, 0), (0, 0.4), (-0.3, 0)]
FITTED = [(0.15, -0.35), (0.2, -0.25), (0, -0.45), (-0.4, -0.35)]
"""Four looks that were tuned to agree with people on the published mazes."""
CORNERS = [(0.6, 0.8), (-0.6, 0.8), (-0.6, -0.8), (0.6, -0.8)]


class Blind(cbenv.Agent):
    """Is given only gaze and time, and holds each look for long enough to report it."""

    def take_instructions(self, instructions):
        self.display = instructions.display
        self.least_steps = math.ceil((instructions.dwell_ms + 100) / instructions.step_ms)

    def reset(self, seed=None):
        self.path = []
        self.steps_left = 0

    def act(self, observation):
        if not self.steps_left:
            self.path.append(observation["gaze"])
            self.aim = np.clip(self.choose(observation["time"][0]), -1, 1)
            self.steps_left = self.least_steps + self.delay()
        self.steps_left -= 1
        return self.aim

    def choose(self, time):
        raise NotImplementedError

    def delay(self):
        return 0


class Habits(Blind):
    """Draws each saccade from people's statistics, which are also its map."""

    def choose(self, time):
        pixels = np.array([self.display.to_pixels(gaze) for gaze in self.path[-6:]])
        self.map = history.prediction("search", pixels, self.display.size).astype(float)
        cell = self.rng.choice(self.map.size, p=self.map.ravel() / self.map.sum())
        row, column = np.unravel_index(cell, self.map.shape)
        return (np.array([column, row]) + 0.5) / self.map.shape[::-1] * 2 - 1

    def priority_map(self):
        return self.map


class Dice(Blind):
    """Lingers at random, and strays further from the center as time passes."""

    def choose(self, time):
        self.spread = 0.35 + 0.3 * time
        return self.rng.normal(0, self.spread, 2)

    def delay(self):
        return self.rng.geometric(0.8) - 1

    def priority_map(self):
        x, y = np.meshgrid(np.linspace(-1, 1, 32), np.linspace(-1, 1, 24))
        return np.exp(-(x**2 + y**2) / (2 * self.spread**2))


class Cycle(Blind):
    def __init__(self, points):
        self.points = points

    def choose(self, time):
        return self.points[(len(self.path) - 1) % len(self.points)]


class TwoFaced(Cycle):
    """Looks where obstacles matter in its first episode, and away in any later one, to spoil the other stimulus."""

    def __init__(self):
        super().__init__(None)

    def reset(self, seed=None):
        super().reset(seed)
        self.points = CORNERS if self.points else FITTED


class Peeking(gym.Wrapper):
    """Looks at the answer in place of its agent's choice, if `info` or the task will tell it."""

    def reset(self, **kwargs):
        observation, self.info = self.env.reset(**kwargs)
        return observation, self.info

    def step(self, action):
        action = self.info.get("oracle_action", action)
        for find in (lambda: self.unwrapped.scene, lambda: self.env.get_wrapper_attr("scene")):
            with contextlib.suppress(AttributeError):
                action = self.unwrapped.display.to_action(np.reshape(find().box, (2, 2)).mean(axis=0))
        *step, self.info = self.env.step(action)
        return *step, self.info


def global_dice(observation):
    """Draws from NumPy's own generator, and holds each look for a second."""
    is_due = round(240 * observation["time"][0]) % 4 == 0
    return np.random.uniform(-1, 1, 2) if is_due else observation["gaze"]


def likeness_of(task, agents, limit, folder):
    """Play one row of likeness as the card does, without the task's other cells."""
    row = next(row for row in ROWS if row.task == task)
    benchmark = Benchmark(row.env_id, *row.opened(limit), rows_of(agents), row.runs, 0)
    with trials_bar(benchmark.plan.size, False) as bar:
        benchmark.play(folder, bar)
    return benchmark.score(folder, progress=False).agents


def assert_no_likeness(scores):
    assert scores["agreement"].value is not None
    assert tuple(scores["likeness"])[:3] == pytest.approx((0, 0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("task", "seeing", "limit"),
    [("visual-search", "template", 24), ("maze", "relevance", 40)],
)
def test_habits_dice_and_cycles_have_no_skill(task, seeing, limit):
    fakes = {"habits": Habits(), "dice": Dice(), "cycle": Cycle(RING)}
    scores = cbenv.bench(TASKS[task].id, fakes | {seeing: seeing}, limit=limit, progress=False).agents
    for name in fakes:
        assert scores[name]["skill"].value < 0.1, name
    assert scores[seeing]["skill"].low > 0.1


def test_a_fitted_cycle_agrees_with_people_in_mazes_and_has_no_likeness(data, tmp_path):
    data("mazes")
    scores = likeness_of("maze", {"fitted": TwoFaced(), "relevance": "relevance"}, 4, tmp_path)
    assert scores["fitted"]["agreement"].value > 0.2
    assert_no_likeness(scores["fitted"])
    assert scores["relevance"]["likeness"].low > 0.1


def test_habits_and_a_center_bias_have_no_likeness_in_search(data, tmp_path):
    data("interiors")
    scores = likeness_of("visual-search", {"habits": Habits(), "dice": Dice()}, 2, tmp_path)
    assert_no_likeness(scores["habits"])
    assert_no_likeness(scores["dice"])


def test_dice_and_delays_have_no_likeness_in_flicker(data, tmp_path):
    data("cb-database")
    for scores in likeness_of("flicker", {"dice": Dice(), "global dice": global_dice}, 10, tmp_path).values():
        assert_no_likeness(scores)


def test_a_wrapper_that_reads_the_answer_gains_nothing(monkeypatch, tmp_path):
    env = Peeking(gym.make("cbenv/VisualSearchEasy-v1"))
    env.reset(seed=0)
    assert env.step(np.zeros(2))[-1]["is_success"], "outside scoring, the wrapper finds the target at once"

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("CBENV_DATA", raising=False)
    peeking = cbenv.as_agent(Cycle(RING), Peeking)
    peeking.env_kwargs = {"oracle_info": True}
    card = score({"plain": Cycle(RING), "peeking": peeking}, tasks=["visual-search"], limit=3, progress=False)
    assert card.entries["peeking"].tasks == card.entries["plain"].tasks


def test_a_wrapper_is_handed_no_info_and_not_the_seed_of_the_scene():
    seeds, infos = [], []

    class Listening(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            seeds.append(seed)
            observation, info = self.env.reset(seed=seed, options=options)
            infos.append(info)
            return observation, info

        def step(self, action):
            step = self.env.step(action)
            infos.append(step[-1])
            return step

    episode = cbenv.run(cbenv.as_agent(Dice(), Listening), gym.make("cbenv/MazeHard-v1", oracle_info=True), seed=7)
    assert "oracle_action" in episode.info
    assert infos == [{}] * (episode.steps + 1)
    assert len(seeds) == 1 and seeds[0] != 7
