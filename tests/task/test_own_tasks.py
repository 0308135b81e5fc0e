"""A user's own task. test_contract.py holds the example to everything that ours promise."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.task.lookup import make_env

EXAMPLE = Path(__file__).parents[2] / "examples/custom_task.py"
FAULTY = """
import numpy as np, cbenv

class NoLook(cbenv.GazeEnv):
    def begin(self, scene): pass
    def screen(self): return np.zeros((768, 1024, 3), np.uint8)

class Whole(NoLook):
    def look(self, point): return 0

class Sideways(Whole):
    def screen(self): return np.zeros((1024, 768, 3), np.uint8)

class Floats(Whole):
    def screen(self): return np.zeros((768, 1024, 3))

class NoReward(Whole):
    def look(self, point): pass

class Raises(Whole):
    def look(self, point): return {}["oops"]

class NoSuper(Whole):
    def __init__(self): pass

class NoTask: pass
"""


class Lamp(cbenv.GazeEnv):
    """Each look makes the screen brighter, in place. The right half ends the episode."""

    scene_count = 3
    stimulus_arguments = ("rise",)

    def __init__(self, rise=10, prize=1.0, **settings):
        super().__init__(**{"display_size": (64, 48), "retina_noise": 0, "time_limit_ms": 1000} | settings)
        self.rise, self.prize = rise, prize
        self.add_observation("cue", gym.spaces.Box(0, 9, (1,), np.float32))

    def begin(self, scene, level=0):
        self.image, self.number = np.full((48, 64, 3), level, np.uint8), scene

    def screen(self):
        return self.image

    def look(self, point):
        self.image += self.rise
        if point[0] > 32:
            self.end("right", is_success=True)
        return self.prize * (point[0] > 32)

    def extra_observations(self):
        return {"cue": np.float32([self.number])}


def test_three_methods_make_a_whole_environment():
    env = Lamp()
    observation, info = env.reset(seed=0, options={"scene": 2, "level": 100, "start": (16, 12)})
    assert (observation["cue"], observation["gaze"].tolist(), info["scene"]) == (2, [-0.5, -0.5], "2")
    steps = [env.step(np.float32([-0.5, 0])) for _ in range(4)]
    assert [np.unique(step[0]["retina"]).tolist() for step in steps] == [[110], [120], [130], [140]]
    assert [step[0]["time"][0] for step in steps] == [0.25, 0.5, 0.75, 1]
    assert steps[-1][1:] == (0, True, False, {"scene": "2", "outcome": "miss", "is_success": False})
    np.testing.assert_array_equal(env.scanpath, [[16, 12, 250], [16, 24, 1000]])
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(2))
    with pytest.raises(cbenv.InputError, match="one of scene, start, level"):
        env.reset(options={"colour": 1})
    assert str(cbenv.run(lambda _: (0.5, 0), env)) == "right, fixations 2, reward 1.00"


def test_an_undeclared_argument_is_a_rule():
    env = Lamp(5, prize=3, beta=0.1)
    assert (env.conditions_of("rules")["prize"], env.conditions_of("rules")["time_limit_ms"]) == (3, 1000)
    assert "rise" not in env.conditions
    assert env.viewing_arguments() == {"beta": 0.1}


def test_a_class_is_scored_on_each_of_its_scenes(tmp_path):
    agents = {"right": lambda _: (0.5, 0), "odd": lambda seen: (seen["cue"][0] % 2 - 0.5, 0)}
    results = cbenv.bench(Lamp, agents, env_kwargs={"prize": 2}, out=tmp_path, progress=False)
    means = {name: [estimate.value for estimate in scores.values()] for name, scores in results.agents.items()}
    assert means == {"right": [2, 1, 2], "odd": [2 / 3, 1 / 3, 2]}
    assert (results.suite, list(results.agents["odd"])) == ("Lamp", ["reward", "success_rate", "fixations"])


@pytest.mark.slow
def test_every_command_takes_a_file(cli, tmp_path):
    shutil.copy(EXAMPLE, tmp_path / "mine.py")
    task = "mine.py:OddOneOut"
    assert "discs" in cli("list", task).stdout.partition("Stimuli")[2]
    assert "random on 7:" in cli("run", task, "--agent", "random", "--scene", 7, "--video", "x.mp4").stdout
    assert (tmp_path / "x.mp4").stat().st_size > 10_000
    for jobs, name in ((1, task), (2, task), (2, "mine:OddOneOut")):
        scored = cli("bench", name, "--agent", "center", "--limit", 8, "--jobs", jobs, "--out", f"{jobs}{name[4]}")
        assert scored.returncode == 0, scored.stderr
    assert len({(tmp_path / out / "trials.csv").read_text() for out in ("1.", "2.", "2:")}) == 1
    assert "data:image" in (tmp_path / "2./report.html").read_text()


@pytest.mark.slow
def test_a_policy_trained_on_it_beats_random(cli, tmp_path):
    pytest.importorskip("stable_baselines3")
    task, small = (
        f"{EXAMPLE}:OddOneOut",
        ["--set", "display_size=(384,288)", "--set", "time_limit_ms=1000", "--set", "discs=1"],
    )
    assert cli("train", task, "--out", "run", "--steps", 6144, "--set", "retina_size=48", *small).returncode == 0
    cli("bench", task, "--agent", "run/model.zip", *small, "--limit", 80, "--out", "scores")
    results = json.loads((tmp_path / "scores/results.json").read_text())
    assert results["agents"]["run/model.zip"]["reward"]["low"] > results["baselines"]["random"]["reward"]["high"]
    assert "run it on" in cli("run", "Flicker", "--agent", "run/policy.npz").stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("faulty.py:NoLook", "NoLook lacks the method look"),
        ("faulty.py:Sideways", r"Sideways.screen returned uint8 of the shape \(1024, 768, 3\).*\(768, 1024, 3\)"),
        ("faulty.py:Floats", "Floats.screen returned float64"),
        ("faulty.py:NoReward", "the reward from NoReward.look must be a number, not None"),
        ("faulty.py:Raises", r"Raises raised KeyError: 'oops' \(faulty.py, line 21\)"),
        ("faulty.py:NoSuper", r"NoSuper.__init__ must call super"),
        ("faulty.py:NoTask", "NoTask is not a task"),
        ("faulty.py:Absent", "defines no 'Absent'"),
        ("faulty.py", "as faulty.py:Class"),
        ("broken.py:Task", r"broken.py:Task' failed to load: ModuleNotFoundError.*nowhere.*\(broken.py, line 1\)"),
        ("CartPole-v1", "CartPole.* is not a cbenv.GazeEnv"),
    ],
)
def test_a_faulty_task_gets_one_line_with_its_class_and_the_cause(name, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "faulty.py").write_text(FAULTY), (tmp_path / "broken.py").write_text("import nowhere")
    for use in (lambda: cbenv.run(lambda _: (0, 0), make_env(name, {})), lambda: cbenv.bench(name, ["center"])):
        with pytest.raises(cbenv.InputError, match=message) as caught:
            use()
        assert "\n" not in str(caught.value)
