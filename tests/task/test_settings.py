"""A setting does what it says, or is refused."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.platformer.catalog import shipped_levels
from cbenv.task.batch import GazeBatch
from cbenv.task.scene_names import index_of, number_or_name
from cbenv.wrappers import vector

IMAGE = np.zeros((40, 40, 3), np.uint8)


def played(envs):
    envs.action_space.seed(0)
    return [envs.reset(seed=0), *(envs.step(envs.action_space.sample()) for _ in range(3))]


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
@pytest.mark.parametrize(
    ("task", "changes"),
    [
        ("ChangeBlindness", {"clutter": 5, "split": "test"}),
        ("ChangeBlindness", {"beta": 0.1, "retina_noise": 0}),
        ("Flicker", {"blank_ms": 50, "disruptor": "mudsplash"}),
        ("VisualSearch", {"scenes": [(IMAGE, (0, 0, 9, 9))], "max_saccades": 2}),
        ("SearchArray", {"step_ms": 40}),
        ("PlatformerControl", {"level": "practice", "variant": "small", "ticks_per_step": 2}),
    ],
)
def test_set_attr_plays_as_the_argument_does(task, changes, mode):
    envs = gym.make_vec(f"cbenv/{task}-v1", 2, mode)
    played(envs)
    for name, value in changes.items():
        envs.set_attr(name, [value] * 2)
    np.testing.assert_equal(played(envs), played(gym.make_vec(f"cbenv/{task}-v1", 2, mode, **changes)))


def test_an_argument_waits_for_the_next_reset_under_wrappers():
    envs = vector.GazeGrid(gym.make_vec("cbenv/FreeViewing-v1", 2, time_limit_ms=600))
    envs.reset(seed=0)
    envs.set_attr("split", ["train", "test"])
    assert envs.get_attr("split") == ("train", "test")
    splits = [envs.step(np.array([0, 0]))[4]["scene"][1].partition("-")[0] for _ in range(3)]
    assert splits == ["train", "train", "test"]


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
@pytest.mark.parametrize(
    ("name", "value"),
    [("cluter", 5), ("clutter", -1), ("retina_size", 32), ("report", "button"), ("display_size", 512)],
)
def test_what_cannot_be_set_is_refused(name, value, mode):
    with pytest.raises(cbenv.InputError, match=name):
        gym.make_vec("cbenv/Flicker-v1", 2, mode).set_attr(name, value)


class Lamp(cbenv.GazeEnv):
    def __init__(self, level=10, side=32, **settings):
        super().__init__(display_size=side, retina_noise=0, **settings)
        self.level = level

    doubled = property(lambda self: 2 * self.level, lambda self, value: setattr(self, "level", value // 2))

    def begin(self, scene):
        pass

    def screen(self):
        return np.full((*self.display.size, 3), self.level, np.uint8)

    def look(self, point):
        return 0.0


def test_a_users_own_attributes_and_properties_are_set():
    envs = GazeBatch(Lamp(), 2)
    envs.set_attr("level", [20, 30])
    assert envs.reset()[0]["retina"][:, 0, 0, 0].tolist() == [20, 30]
    envs.set_attr("doubled", 100)
    assert envs.reset()[0]["retina"][:, 0, 0, 0].tolist() == [50, 50]
    for name in ("side", "beta"):
        with pytest.raises(cbenv.InputError, match=name):
            envs.set_attr(name, 64)


@pytest.mark.parametrize(
    ("task", "settings", "options", "named"),
    [
        ("VisualSearch", {"scenes": [(IMAGE, (0, 0, 9, 9))], "clutter": 5}, {}, "clutter"),
        ("VisualSearch", {"scenes": [(IMAGE, (0, 0, 9, 9))], "split": "test"}, {}, "split"),
        ("VisualSearch", {"scenes": [(IMAGE, (0.1, 0.1, 0.5, 0.5))]}, {}, "pixels"),
        ("FreeViewing", {"scenes": [IMAGE], "split": "test"}, {}, "split"),
        ("Platformer", {"level": "practice", "split": "test"}, {}, "split"),
        ("Platformer", {"level": "practice"}, {"scene": 3}, "scene"),
        ("Platformer", {"level": "practice"}, {"variant": "small"}, "variant"),
        ("ChangeDetection", {}, {"change": "false"}, "change"),
    ],
)
def test_a_setting_that_would_be_ignored_or_misread_is_refused(task, settings, options, named):
    with pytest.raises(cbenv.InputError, match=named):
        gym.make(f"cbenv/{task}-v1", **settings).reset(options=options)


def test_an_eye_keeps_a_given_retina_that_equals_the_default():
    env = gym.make("cbenv/Flicker-v1", eye="human", pixels_per_degree=14, beta=0.02, retina_noise=(4, 0.2))
    assert (env.unwrapped.retina.beta, env.unwrapped.retina.noise) == (0.02, (4, 0.2))


@pytest.mark.parametrize("steps_a_screen", range(1, 31))
def test_change_detection_takes_an_answer_one_step_after_the_probe_at_any_step(steps_a_screen):
    env = gym.make("cbenv/ChangeDetection-v1", step_ms=500 / steps_a_screen, retina_size=4)
    assert cbenv.run(lambda observation: np.float32([0, 0, 1, 0]), env, seed=0).steps == 3 * steps_a_screen + 1


def test_a_number_that_is_also_another_scenes_name_is_refused():
    names = ["1", "2", "3"]
    with pytest.raises(cbenv.InputError, match="'named 1' or 'named 2'"):
        number_or_name(1, names)
    assert (index_of("named 1", names), number_or_name(0, names), number_or_name(3, names)) == (0, 0, "3")


def test_a_level_file_is_named_without_its_folder(tmp_path):
    (tmp_path / "mine.txt").write_text(next(iter(shipped_levels().values())), encoding="utf-8")
    env = gym.make("cbenv/Platformer-v1", level=tmp_path / "mine.txt", observation="state")
    assert env.reset(seed=0)[1]["scene"] == "mine.txt"
