import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbenv.platformer import generated_level, physics
from cbenv.platformer.enemies import Kind
from cbenv.platformer.game import DAMAGE_POINTS, Game
from cbenv.platformer.physics import ABSENT, JUMP, JUMP_RIGHT, LEFT, NONE, RIGHT

FLAT = "P" + "." * 29 + " " + "#" * 30


@pytest.fixture
def press(make):
    """Play buttons, one a tick, and give the player after each, and the last info."""

    def play(rows, buttons, **arguments):
        env = make(rows, "PlatformerControl-v1", ticks_per_step=1, **arguments)
        env.reset(seed=0)
        players, total, start = [], 0, env.unwrapped.game.player.x
        for button in buttons:
            _, reward, finished, _, info = env.step(np.array([0, 0, button]))
            players.append(env.unwrapped.game.player)
            total += reward
            if finished:
                break
        assert total == pytest.approx((info["score"] - 100_000) / 3000 + 0.01 * (players[-1].x - start))
        return players, info

    return play


@pytest.mark.parametrize(
    ("variant", "held", "height"),
    [("normal", 30, sum(range(11))), ("high_jump", 30, sum(range(16))), ("normal", 3, 10 + 9 + 8 + 2 + 1)],
)
def test_a_jump_is_higher_while_the_button_is_held(press, variant, held, height):
    players, _ = press(FLAT, [JUMP] * held + [NONE] * 40, variant=variant)
    assert 224 - min(player.y for player in players) == height
    assert players[-1].y == 224


def test_the_score_is_time_and_damage(press):
    _, info = press("P.....s........ ###############", [RIGHT] * 99)
    assert (info["outcome"], info["damage"], info["time_ms"]) == ("finished", 1, pytest.approx(56_000 / 24))
    assert info["score"] == pytest.approx(100_000 - 100 * 56 / 24 - 3000)


def test_the_invulnerable_pass_through(press):
    assert press("P.....s..w..... ###############", [RIGHT] * 99, variant="invulnerable")[1]["damage"] == 0


@pytest.mark.parametrize(("variant", "x"), [("small", 128), ("normal", 36)])
def test_only_the_small_fit_a_gap_one_tile_high(press, variant, x):
    assert press("...TT.... P........ #########", [RIGHT] * 60, variant=variant)[0][-1].x == x


def test_the_level_has_a_left_end(press):
    assert press(FLAT, [RIGHT] + [LEFT] * 5)[0][-1].x == 0


@pytest.mark.parametrize(("enemy", "hurts"), [("w", False), ("s", True)])
def test_walkers_can_be_stomped_and_spiky_ones_cannot(press, enemy, hurts):
    _, info = press(f".P..... ....... #{enemy}##### #######", [NONE] * 20)
    assert info["damage"] == hurts


def test_enemies_move_smoothly_and_stay_out_of_walls():
    kinds = set()
    for seed in range(20):
        level = generated_level(seed)
        for offset, period, kind in level.course.enemies[level.first_enemy :]:
            track = level.course.places[offset : offset + period]
            kinds.add(kind)
            x, y = track[track[:, 0] != ABSENT].T
            sides = (0,) if kind == Kind.SHOT else (0, 13)  # A shot starts inside its cannon.
            assert not any(level.tiles[(y + dy) // 16, (x + dx) // 16].any() for dx in sides for dy in (0, 13))
            if kind != Kind.SHOT:
                assert np.abs(track - np.roll(track, 1, axis=0)).max() <= 8
    assert kinds == set(Kind)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 50), st.sampled_from(list(physics.VARIANTS)))
def test_the_player_never_ends_up_in_a_wall(seed, variant):
    game, rng = Game(generated_level(seed), variant), np.random.default_rng(seed)
    for button in rng.choice([NONE, LEFT, RIGHT, JUMP, JUMP_RIGHT], 150, p=[0.05, 0.05, 0.3, 0.1, 0.5]):
        game.advance(np.full(4, button, np.uint8))
        for moment in game.moments:
            x, y, *_ = physics.unpack(moment.word)
            assert not game.level.tiles[
                max(y - game.body.height, 0) // 16 : max(y + 15, 0) // 16, x // 16 : (x + 27) // 16
            ].any()


def test_the_screen_scrolls_with_the_player_in_the_middle(make):
    env = make(FLAT, "PlatformerControl-v1", observation="screen", ticks_per_step=4)
    before, after = env.reset(seed=0)[0]["screen"], env.step(np.array([0, 0, RIGHT]))[0]["screen"]
    assert np.array_equal(before[226:, 16:], after[226:, :-16])  # The ground moves with the walk,
    assert np.array_equal(before[20:80, 2:], after[20:80, :-2])  # the clouds an eighth as far,
    assert np.array_equal(before[200:204, 156:164], after[200:204, 156:164])  # and the face not at all.


@pytest.mark.parametrize("env_id", ["cbenv/Platformer-v1", "cbenv/PlatformerControl-v1"])
@pytest.mark.parametrize("observation", ["screen", "state"])
@pytest.mark.filterwarnings("error")
def test_the_other_observations_pass_both_checkers(env_id, observation):
    from gymnasium.utils.env_checker import check_env

    env = gym.make(env_id, observation=observation).unwrapped
    check_env(env, skip_render_check=True, skip_close_check=True)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(env)


@pytest.mark.parametrize(
    "eyes",
    [
        {},
        {"retina_size": 36},
        {"retina_size": (64, 64), "beta": 0.2},
        {"retina_size": (9, 70)},
        {"retina_size": 200, "beta": 0},
    ],
)
def test_the_retina_sees_the_screen_that_is_drawn(eyes):
    env = gym.make("cbenv/Platformer-v1", retina_noise=0, **eyes).unwrapped
    env.reset(seed=0), env.action_space.seed(0)
    for gaze in [*(env.action_space.sample() for _ in range(30)), np.ones(2), -np.ones(2)]:
        assert np.array_equal(env.step(gaze)[0]["retina"], env.retina.view(env.screen(), env.display.to_pixels(gaze)))


def test_the_control_task_pays_for_progress():
    env = gym.make("cbenv/PlatformerControl-v1")
    before = env.reset(seed=0)[1]["score"]
    _, reward, _, _, info = env.step([0, 0, 2])
    assert reward - (info["score"] - before) / DAMAGE_POINTS == pytest.approx(0.01 * 3 * 4)
