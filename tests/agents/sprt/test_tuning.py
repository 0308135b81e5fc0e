import gymnasium as gym
import numpy as np
import pytest
from click.testing import CliRunner

import cbenv
from cbenv_agents.sprt import SPRTSearcher, fit, tuning
from cbenv_agents.sprt.tuning import Habits


def tuned(tmp_path, rows, *options):
    (tmp_path / "gaze.csv").write_text("\n".join(["subject,stimulus,x,y,duration_ms", *rows]))
    arguments = ["gaze", "--fixations", tmp_path / "gaze.csv", "--pixels-per-degree", "28", *options]
    return CliRunner().invoke(fit.main, list(map(str, arguments)))


def test_habits_leave_out_the_report():
    xy, durations = np.array([[0, 0], [20, 0], [80, 0], [900, 0]], float), np.array([200, 300, 700, 3000.0])
    assert Habits.of([cbenv.Scanpath(xy, np.cumsum(durations) - durations, durations)], 10) == (300, 2)


def test_people_with_no_saccades_are_refused(tmp_path):
    result = tuned(tmp_path, ["s,a,100,100,300", "s,a,200,100,300"])
    assert (result.exit_code, "four or more fixations" in result.output) == (2, True)


def test_a_remedy_says_which_command_has_its_option(tmp_path):
    result = tuned(tmp_path, ["s,a,0.1,0.2,300", "s,a,0.5,0.6,300"])
    assert (result.exit_code, "is an option of `cbenv data convert`" in result.output) == (2, True)


@pytest.mark.slow
def test_it_finds_the_habits_of_a_searcher_with_other_parameters(tmp_path, monkeypatch):
    fewer = {"no_change_threshold": (-5.0, -20.0, -40.0), "temperature": (0.002, 0.01, 1.0)}
    monkeypatch.setattr(tuning, "CANDIDATES", fewer)

    def scanpaths(seeds, **values):
        agent = SPRTSearcher(report="button", **values)
        env = gym.make(agent.env_id, **agent.env_kwargs)
        return [cbenv.run(agent, env, seed).scanpath for seed in seeds]

    people = scanpaths(range(100, 112), no_change_threshold=-40, temperature=0.002)
    rows = [
        f"s,{trial},{x},{y},{ms}"
        for trial, path in enumerate(people)
        for (x, y), ms in zip(path.xy, path.duration_ms, strict=True)
    ]
    last_line = tuned(tmp_path, rows, "--scenes", "6").output.splitlines()[-1]
    values = {name: float(value) for name, value in (pair.split("=") for pair in last_line.split(","))}
    before, after = (Habits.of(scanpaths(range(200, 212), **changes), 28) for changes in ({}, values))
    assert after.gap(Habits.of(people, 28)) < before.gap(Habits.of(people, 28)) / 2
