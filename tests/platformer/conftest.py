import itertools

import gymnasium as gym
import pytest


@pytest.fixture
def level_file(tmp_path):
    """Write a level, given as rows separated by white space."""
    numbers = itertools.count()

    def write(rows):
        path = tmp_path / f"level{next(numbers)}.txt"
        path.write_text("\n".join(rows.split()))
        return path

    return write


@pytest.fixture
def make(level_file):
    """An environment on a level given as rows."""

    def make_env(rows, env_id="Platformer-v1", **arguments):
        return gym.make(f"cbenv/{env_id}", level=level_file(rows), **({"observation": "state"} | arguments))

    return make_env
