"""The protocol's tasks. What is pinned here may change only with its version."""

import copy
import pickle

import numpy as np
import pytest

import cbenv
from cbenv.scorecard import PROTOCOL, TASKS
from cbenv.scorecard.experiments import EXPERIMENTS


def test_version_2_is_as_it_was_released():
    assert PROTOCOL == 2
    assert {name: (task.id, task.budget) for name, task in TASKS.items()} == {
        "change-blindness": ("cbenv/ChangeBlindnessHard-v1", 262_144),
        "flicker": ("cbenv/FlickerHard-v1", 1_048_576),
        "visual-search": ("cbenv/VisualSearchHard-v1", 262_144),
        "platformer": ("cbenv/PlatformerHard-v1", 262_144),
        "maze": ("cbenv/MazeHard-v1", 262_144),
    }
    assert TASKS["maze"].ids == {tier: f"cbenv/Maze{tier.title()}-v1" for tier in ("easy", "medium", "hard")}
    assert [experiment.runs for experiment in EXPERIMENTS] == [1] * 15 + [1, 1, 4, 8, 4] + [1] * 3


@pytest.mark.parametrize("task", TASKS.values())
def test_a_task_gives_training_scenes_singly_and_in_a_batch(task):
    (seen, info), (batch, _) = task.make().reset(seed=3), task.make_vec(2).reset(seed=2)
    assert "transients" in seen and "test" not in str(info["scene"])
    assert all(np.array_equal(batch[key][1], seen[key]) for key in seen)
    assert pickle.loads(pickle.dumps(task)).ids == copy.deepcopy(task).ids == cbenv.scorecard.TASKS[task].ids
    assert set(task.make_vec(24).reset(seed=0)[1]["difficulty"]) == {"easy", "medium", "hard"}


def test_editing_the_arguments_leaves_the_protocol_alone():
    TASKS["flicker"].arguments["difficulty"] = "easy"
    assert TASKS["flicker"].arguments["difficulty"] == ("easy", "medium", "hard")
