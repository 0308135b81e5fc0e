"""A result belongs to the code, weights and stimuli that made it, and to nothing that came before or after."""

import csv
import importlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import cbenv
from cbenv.files.claims import claimed_folder
from cbenv.scoring.engine.outputs import IN_RESULTS

AGENT = """
import pathlib, numpy as np, cbenv
{top}

class Policy(cbenv.Agent):
    def __init__(self, file=None):
        self.x = {x}
    def reset(self):
        {reset}
    def act(self, observation):
        return np.array([{act}, 0])
"""
TASK = """
import pathlib, numpy as np, cbenv

class Task(cbenv.GazeEnv):
    def __init__(self, scenes=None, table=None):
        super().__init__(display_size=(64, 48), time_limit_ms=250)
        self.reward = float(table.sum() if scenes is None else sum(len(p.read_text()) for p in scenes.iterdir()))
    def begin(self, scene): pass
    def screen(self): return np.zeros((48, 64, 3), np.uint8)
    def look(self, point): return self.reward
"""
LEFT, RIGHT = {256.0}, {768.0}
"""Where the gazes -0.5 and 0.5 land."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    yield
    for name in ("mine", "helper", "helper.place"):
        sys.modules.pop(name, None)


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def write_agent(x="-0.5", top="", reset="pass", act="self.x"):
    write("mine.py", AGENT.format(x=x, top=top, reset=reset, act=act))


def bench(agents="center", suite="flicker", **arguments):
    usual = {"limit": 4, "runs": 1, "progress": False, "env_kwargs": {"time_limit_ms": 1000}}
    return cbenv.bench(suite, agents, **usual | arguments)


def looks(*agents, **arguments):
    with (bench(*agents, **arguments).folder / "fixations.csv").open() as file:
        return {float(row["x"]) for row in csv.DictReader(file)} - {512}


def test_code_that_is_saved_during_a_benchmark_waits_for_the_next():
    edit = "[p.write_text(p.read_text().replace('-0.' + '5', '+0.5')) for p in pathlib.Path().glob('*.py')]"
    write_agent("-0.5", reset=edit)
    assert looks("mine.py:Policy") == LEFT
    assert looks("mine.py:Policy") == RIGHT


@pytest.mark.parametrize(
    ("setting", "written"),
    [
        (",file=~/x.txt", {"x": "0", "act": "float(pathlib.Path('x.txt').read_text())"}),
        (",file=weights", {"x": "0", "act": "float(pathlib.Path('weights/x.txt').read_text())"}),
        ("", {"x": "float(pathlib.Path('x.txt').read_text())"}),
        ("", {"top": "X = float(np.loadtxt('x.txt'))", "x": "X"}),
        ("", {"top": "import helper", "x": "0", "act": "helper.X"}),
        (",file=helper.py:X", {"x": "0", "act": "float(pathlib.Path('helper.py').read_text()[4:])"}),
    ],
)
def test_an_unfinished_run_is_not_resumed_after_a_change_to_what_its_agent_reads(setting, written, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write_agent(**written)
    for x, place in ((-0.5, LEFT), (0.5, RIGHT)):
        write("x.txt", f"{x:+}"), write("weights/x.txt", f"{x:+}"), write("helper.py", f"X = {x:+}")
        assert looks(f"mine.py:Policy{setting}", out="out") == place
        Path("out/results.json").unlink()
        sys.modules.pop("helper", None)


def test_a_finished_run_plays_again_and_an_unfinished_one_resumes():
    write_agent(reset="open('log', 'a').write('x')", act="float(pathlib.Path('x.txt').read_text())")
    for x, place in ((-0.5, LEFT), (0.5, RIGHT)):
        write("x.txt", str(x))
        assert looks("mine.py:Policy", out="out") == place
    Path("out/results.json").unlink()
    os.utime("mine.py")
    assert looks("mine.py:Policy", out="out") == RIGHT
    assert Path("log").read_text() == 8 * "x"


def test_results_of_a_module_are_not_replaced_by_those_of_its_edit():
    write_agent()
    module = importlib.import_module("mine")
    assert looks({"mine": module.Policy()}, out="out") == LEFT
    write_agent("0", act="+0.5")
    with pytest.raises(cbenv.InputError, match="holds results for other"):
        bench({"mine": importlib.reload(module).Policy()}, out="out")


@pytest.mark.slow
def test_a_scripts_own_policy_has_one_digest_in_every_process():
    script = AGENT.format(top="", x="{'a', 'b', 'c'}", reset="pass", act="-0.5")
    script += "from cbenv.core.digests import state_digest\nprint(state_digest(Policy()))"

    def digest(source):
        write("script.py", source)
        return subprocess.run([sys.executable, "script.py"], capture_output=True, check=True).stdout

    assert digest(script) == digest(script) != digest(script.replace("-0.5", "+0.5"))


@pytest.mark.parametrize("data", ["pairs", "pairs.csv"])
def test_replaced_images_are_played_anew(pair, save, data):
    write("pairs.csv", "a,b\npairs/x_a.png,pairs/x_b.png\n")
    rates = []
    for top in (50, 0):
        changed = pair[0].copy()
        changed[top : top + 20, 70:90] = 0
        save("pairs/x_a.png", pair[0]), save("pairs/x_b.png", changed)
        rates.append(bench(suite="ChangeBlindness", data=data).agents["center"]["success_rate"].value)
    assert rates == [1, 0]


def test_an_own_tasks_files_and_arrays_count_by_their_content():
    write("task.py", TASK)

    def reward(**arguments):
        return bench(suite="task.py:Task", **{"env_kwargs": {}} | arguments).agents["center"]["reward"].value

    for text in ("a", "abc"):
        write("scenes/one.txt", text)
        assert reward(data="scenes") == len(text)
    # NumPy leaves the middle of a long array out of its repr.
    assert [reward(env_kwargs={"table": np.eye(1, 5000, 2500) * height}) for height in (1, 2)] == [1, 2]


@pytest.mark.parametrize("suite", ["ChangeBlindness", "flicker"])
def test_images_that_change_during_a_benchmark_stop_it_before_anything_is_mixed(pair, save, suite):
    save("pairs/x_a.png", pair[0]), save("pairs/x_b.png", pair[1])
    Image.fromarray(pair[1][::-1]).save("other.png")
    write_agent(reset="pathlib.Path('pairs/x_b.png').write_bytes(pathlib.Path('other.png').read_bytes())")
    with pytest.raises(cbenv.InputError, match="changed while they were in use"):
        bench("mine.py:Policy", suite, data="pairs", out="out")
    assert not Path("out/results.json").exists()


def test_a_folder_has_one_writer():
    with claimed_folder(Path("results/flicker")), ThreadPoolExecutor(1) as other_job:
        refusal = other_job.submit(bench, out="results/flicker", overwrite=True).exception()
        assert "another job is writing there" in str(refusal)
        assert other_job.submit(bench, out=IN_RESULTS).result().folder == Path("results/flicker-2")
    assert [path.name for path in Path("results").glob("*/.*")] == []


def test_too_many_trials_are_refused_at_once():
    with pytest.raises(cbenv.InputError, match="8,000,000,000 trials"):
        bench(runs=10**9)


@pytest.mark.slow
def test_a_full_disk_is_one_line_and_the_benchmark_goes_on_afterwards(cli):
    command = "bench", "flicker", "--agent", "center", "--limit", 30, "--runs", 1, "--jobs", 1
    full = cli(*command, most_file_bytes=30_000)
    assert (full.returncode, "Traceback" in full.stderr) == (2, False)
    assert "journal.sqlite: the disk took no more" in full.stderr.splitlines()[-1]
    assert cli(*command).returncode == 0


def test_our_tasks_are_scored_on_their_test_scenes():
    held_out, seen = (bench(suite="VisualSearch", env_kwargs=settings) for settings in ({}, {"split": "train"}))
    assert "test split" in held_out.parameters["stimuli"]
    assert "train split" in seen.parameters["stimuli"]
    assert held_out.plan != seen.plan


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["difference", "sprt"])
def test_an_agent_that_mudsplashes_mislead_says_so(agent):
    with pytest.warns(cbenv.InputWarning, match="misled by disruptor=mudsplash"):
        results = bench(agent, limit=1, env_kwargs={"time_limit_ms": 600, "disruptor": "mudsplash"})
    assert f"{agent} is misled by disruptor=mudsplash, and may do worse than random." in results.notes


def test_a_trial_has_one_thread_and_the_process_is_left_as_it_was():
    import cv2
    from threadpoolctl import threadpool_info, threadpool_limits

    def threads():
        return {cv2.getNumThreads(), *(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")}

    def policy(observation):
        return np.array([-0.5 if threads() == {1} else 0.5, 0])

    with threadpool_limits(2):
        before = threads()
        assert looks(policy, limit=1) == LEFT
        assert threads() == before != {1}


def test_an_agent_is_made_twice_and_each_trial_still_starts_afresh():
    write_agent(
        "(open('made', 'a').write('x'), [-0.5])[1]", act="self.x.pop() if self.x else -0.5", reset="assert self.x"
    )
    assert (looks("mine.py:Policy"), Path("made").read_text()) == (LEFT, "xx")


def test_an_agent_that_is_made_at_random_is_made_for_each_trial():
    write_agent("np.random.uniform(-1, 1)")
    assert len(looks("mine.py:Policy")) == 4
