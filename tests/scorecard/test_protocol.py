"""The protocol's tasks. What is pinned here may change only with its version."""

import copy
import pickle

import numpy as np
import pytest

import cbenv
from cbenv.scorecard import PROTOCOL, TASKS
from cbenv.scorecard.experiments import EXPERIMENTS

HUMAN = {"eye": "human"}


def test_version_1_is_as_it_was_released():
    assert PROTOCOL == 1
    assert {name: (task.id, task.budget, task.arguments) for name, task in TASKS.items()} == {
        "change-blindness": ("cbenv/ChangeBlindness-v1", 65_536, HUMAN),
        "flicker": ("cbenv/Flicker-v1", 262_144, HUMAN | {"report": "button", "disruptor": ("none", "blank")}),
        "visual-search": ("cbenv/VisualSearch-v1", 65_536, HUMAN | {"time_cost_per_s": 0.04}),
        "platformer": ("cbenv/Platformer-v1", 65_536, HUMAN | {"variant": "all", "observe_variant": True}),
        "change-detection": ("cbenv/ChangeDetection-v1", 65_536, HUMAN),
        "search-array": ("cbenv/SearchArray-v1", 65_536, HUMAN),
    }
    played = [(experiment.scenes, experiment.runs) for experiment in EXPERIMENTS]
    assert played == [(200, 1), (100, 1), (300, 1), (8, 4), (1200, 1), (1440, 1), (45, 8), (127, 2)]


@pytest.mark.parametrize("task", TASKS.values())
def test_a_task_gives_training_scenes_singly_and_in_a_batch(task):
    (seen, info), (batch, _) = task.make().reset(seed=3), task.make_vec(2).reset(seed=2)
    assert "transients" in seen and "test" not in info["scene"]
    assert all(np.array_equal(batch[key][1], seen[key]) for key in seen)
    assert pickle.loads(pickle.dumps(task)) is copy.deepcopy(task) is cbenv.scorecard.TASKS[task]


def test_editing_the_arguments_leaves_the_protocol_alone():
    TASKS["flicker"].arguments["eye"] = None
    assert TASKS["flicker"].arguments["eye"] == "human"


def test_flicker_trains_with_and_without_the_blank():
    envs = TASKS["flicker"].make_vec(24)
    envs.reset(seed=0)
    views = envs.step(np.zeros((24, 3), np.float32))[0]["retina"][:, 34:50, 34:50].astype(float)
    assert 6 <= (abs(views.mean(axis=(1, 2)) - 127.5).max(axis=1) < 2).sum() <= 18
