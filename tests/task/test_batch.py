"""A batch gives what single environments give, through any autoreset, thread count or wrapper."""

import copy
import dataclasses
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import cbenv
from cbenv import wrappers
from cbenv.task.batch import GazeBatch
from cbenv.task.registry import TIER_IDS

CASES = [
    ("ChangeBlindness", {"time_limit_ms": 2500, "change_size": 200, "catch_rate": 0.2}),
    ("ChangeBlindness", {"time_limit_ms": 3000, "disruptor": "mudsplash", "display_size": (200, 150)}),
    ("ChangeBlindness", {"report": "button", "retina_noise": 0, "retina_size": (30, 21)}),
    ("Flicker", {"time_limit_ms": 2100, "dwell_ms": 500, "pixels_per_degree": 150}),
    ("Flicker", {"max_episode_steps": 5, "step_ms": 100}),
    ("VisualSearch", {"max_saccades": 4}),
    ("Platformer", {"time_limit_ms": 1200}),
    ("Platformer", {"time_limit_ms": 1200, "observation": "state", "level": "meadow"}),
    ("PlatformerControl", {"time_limit_ms": 700}),
    ("ChangeBlindness", {"time_limit_ms": 2500, "crowding": 1}),
    ("ChangeBlindness", {"time_limit_ms": 2500, "eye": "human"}),
    (
        "Flicker",
        {"time_limit_ms": 250, "eye": "human", "step_ms": 25, "image_ms": 50, "blank_ms": 25, "report": "button"},
    ),
    ("Flicker", {"time_limit_ms": 1500, "eye": {"hold_deg": 15, "crowding": 0}, "disruptor": "none"}),
    ("VisualSearch", {"max_saccades": 3, "eye": "human", "step_ms": 100}),
    ("PlatformerControl", {"time_limit_ms": 700, "eye": "human"}),
]


def both(name, mode, threads=1, layers=(), **arguments):
    """The batch, and Gymnasium's own loop over single environments."""
    batch = gym.make_vec(f"cbenv/{name}-v1", 4, autoreset_mode=mode, num_threads=threads, **arguments)
    assert isinstance(batch, GazeBatch)
    for layer in layers:
        batch = getattr(wrappers.vector, layer)(batch)
    plain = [getattr(wrappers, layer) for layer in layers]
    return batch, gym.make_vec(f"cbenv/{name}-v1", 4, "sync", {"autoreset_mode": mode}, plain, **arguments)


def known(info):
    """Without the entries that the masks say are absent, which may hold anything."""
    pairs = ((key, values, info[f"_{key}"]) for key, values in info.items() if key[0] != "_")
    return {key: known(values) if isinstance(values, dict) else list(values[mask]) for key, values, mask in pairs}


def assert_same_play(batch, singles, seed, midway=lambda envs: None):
    assert (batch.observation_space, batch.action_space) == (singles.observation_space, singles.action_space)
    steps, endings = [(batch.reset(seed=seed), singles.reset(seed=seed))], 0
    batch.action_space.seed(seed)
    for step in range(30):
        if step == 7:
            midway(batch), midway(singles)
        actions = batch.action_space.sample()
        steps.append((batch.step(actions), singles.step(actions)))
        endings += (is_over := steps[-1][0][2] | steps[-1][0][3]).sum()
        if batch.metadata["autoreset_mode"] is AutoresetMode.DISABLED and is_over.any():
            steps.append(tuple(env.reset(options={"reset_mask": is_over.copy()}) for env in (batch, singles)))
    assert endings > 4
    # Compared only now, so that a later step would be caught writing over an earlier one.
    for (*ours, our_info), (*theirs, their_info) in steps:
        np.testing.assert_equal(ours, theirs)
        np.testing.assert_equal(known(our_info), known(their_info))
        assert ours[0] in batch.observation_space
    batch.close()


@pytest.mark.parametrize(("mode", "threads"), list(zip(AutoresetMode, (1, 3, 2), strict=True)))
@pytest.mark.parametrize(("name", "arguments"), CASES)
def test_a_batch_plays_as_single_environments_do(name, arguments, mode, threads):
    assert_same_play(*both(name, mode, threads, **arguments), seed=threads)


@pytest.mark.parametrize("env_id", TIER_IDS)
def test_a_tiers_batch_plays_as_single_environments_do_when_the_difficulty_changes(env_id):
    def change(envs):
        envs.set_attr("difficulty", ["hard", "easy", ("easy", "medium", "hard"), None])

    name = env_id.removeprefix("cbenv/").removesuffix("-v1")
    mode = list(AutoresetMode)[list(TIER_IDS).index(env_id) % 3]
    batch, singles = both(name, mode, 2, time_limit_ms=1500, oracle_info=True)
    assert_same_play(batch, singles, 0, change)
    assert [env._info().get("difficulty") for env in batch.envs][::3] == ["hard", None]


def test_a_batch_takes_a_users_pairs_and_photos(pair, save, tmp_path):
    save("pairs/x_a.png", pair[0]), save("pairs/x_b.png", pair[1])
    photo = save("photos/x.png", cbenv.GeneratedScenes().pair(0, (320, 240)).a)
    small = {"display_size": (320, 240)}
    for scenes in (tmp_path / "pairs", [pair, pair[1::-1]], cbenv.PhotoScenes(photo.parent)):
        assert_same_play(*both("ChangeBlindness", "NextStep", 2, scenes=scenes, time_limit_ms=2500, **small), 0)
    assert_same_play(*both("VisualSearch", "SameStep", scenes=[(photo, (9, 9, 99, 99))], **small), 0)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("case", "layers"),
    [
        (0, ["RelativeSaccades", "StackViews"]),
        (2, ["GazeGrid", "RetinaOnly"]),
        (3, ["HeldGaze", "RetinalCells"]),
        (5, ["RetinalCells", "RetinaOnly", "StackViews"]),
        (8, ["HeldGaze", "RetinalCells"]),
        (3, ["HeldGaze", "Unwarped", "GazeGrid"]),
        (10, ["Unwarped", "RetinaOnly"]),
        (13, ["AtariLike", "StackViews"]),
        (12, ["HeldGaze", "StackViews", "AtariLike"]),
    ],
)
def test_the_batched_wrappers_do_what_the_plain_ones_do(case, layers, mode):
    assert_same_play(*both(CASES[case][0], mode, 2, layers, **CASES[case][1]), seed=5)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda batch: pickle.loads(pickle.dumps(batch))])
def test_a_copy_goes_on_as_the_batch_does(clone):
    batch, actions = gym.make_vec("cbenv/Flicker-v1", 3, num_threads=2), np.zeros((3, 2), np.float32)
    batch.reset(seed=0), batch.step(actions)
    twin, expected = clone(batch), [batch.step(actions) for _ in range(3)]
    batch.reset(), batch.close()
    assert data_equivalence([twin.step(actions) for _ in range(3)], expected, exact=True)


def test_a_batch_draws_what_a_single_environment_draws():
    batch, singles = both("ChangeBlindness", "NextStep", render_mode="rgb_array")
    for env in (batch, singles):
        env.reset(seed=0), env.step(np.full((4, 2), 0.5, np.float32))
    np.testing.assert_equal(batch.render(), singles.render())


def test_bad_actions_are_refused_before_anything_moves():
    batch = gym.make_vec("cbenv/Flicker-v1", 2)
    with pytest.raises(gym.error.ResetNeeded):
        batch.step(np.zeros((2, 2)))
    batch.reset(seed=0)
    for actions in (np.zeros((3, 2)), np.zeros((2, 3)), [[0, 0], [0, np.nan]], np.zeros(2)):
        with pytest.raises(ValueError, match=r"action"):
            batch.step(actions)
    assert batch.get_attr("time_ms") == (0, 0)


def test_stable_baselines_gets_what_its_own_loop_would_give():
    env_id = "cbenv/ChangeBlindness-v1"
    own_loop = pytest.importorskip("stable_baselines3.common.env_util").make_vec_env
    from cbenv_agents.rl import make_vec_env

    ours = make_vec_env(env_id, 3, seed=4, time_limit_ms=2000, wrappers=[wrappers.vector.RetinalCells])
    theirs = own_loop(partial(gym.make, env_id, time_limit_ms=2000), 3, 4, wrapper_class=wrappers.RetinalCells)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    for actions in np.random.default_rng(0).integers(441, size=(12, 3)):
        steps = [(dict(seen), *rest) for seen, *rest in (ours.step(actions), theirs.step(actions))]
        for info in (*steps[0][3], *steps[1][3]):
            info.get("episode", {}).pop("t", None)
        np.testing.assert_equal(*steps)
    assert "terminal_observation" in steps[0][3][0]


class Counter(cbenv.GazeEnv):
    """Its state has the names that our own tasks give to what a batch shares."""

    def __init__(self, **settings):
        super().__init__(display_size=(64, 48), time_limit_ms=1000, **settings)
        self.level, self.scenes = {"looks": 0}, []

    def begin(self, scene):
        self.scenes.append(scene)

    def screen(self):
        return np.full((48, 64, 3), self.level["looks"], np.uint8)

    def look(self, point):
        self.level["looks"] += 1
        return 0.0


def test_each_environment_has_its_own_state_whatever_its_name():
    batch = GazeBatch(Counter(), 3)
    batch.reset(seed=0), batch.step(batch.action_space.sample())
    assert batch.get_attr("level") == ({"looks": 1},) * 3
    assert [len(scenes) for scenes in batch.get_attr("scenes")] == [1, 1, 1]


@pytest.mark.parametrize("layers", [(), ("HeldGaze", "RetinalCells")])
def test_a_changed_retina_is_used(layers):
    batch, singles = both("Flicker", AutoresetMode.SAME_STEP, layers=layers, time_limit_ms=3000)
    for env in (batch.unwrapped.envs[1], singles.envs[1].unwrapped):
        env.retina = dataclasses.replace(env.retina, beta=0.1, noise=0)
    assert_same_play(batch, singles, seed=0)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("name", "layers"), [("VisualSearch", ()), ("Flicker", ("HeldGaze",)), ("Platformer", ())])
def test_a_partial_reset_does_not_give_back_the_users_edits(name, layers, mode):
    batch, _ = both(name, mode, layers=layers)
    batch.reset(seed=0)
    seen = batch.step(batch.action_space.sample())[0]
    before = copy.deepcopy(seen)
    for values in seen.values():
        values[:] = 0
    after = batch.reset(options={"reset_mask": np.array([True, False, False, False])})[0]
    np.testing.assert_equal(*({key: values[1:] for key, values in seen.items()} for seen in (after, before)))


@pytest.mark.parametrize("as_files", [False, True])
def test_environments_that_show_one_pair_share_its_memory(pair, save, tmp_path, as_files):
    save("pairs/x_a.png", pair[0]), save("pairs/x_b.png", pair[1])
    scenes = tmp_path / "pairs" if as_files else [pair[:2]]
    batch = gym.make_vec("cbenv/ChangeBlindness-v1", 16, scenes=scenes, catch_rate=0.3)
    batch.reset(seed=0)
    sums = {id(image.sums) for env in batch.envs for image in env._screens()}
    assert len(sums) == 2
