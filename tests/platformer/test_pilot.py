import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.platformer.physics import ABSENT, VARIANTS
from cbenv.platformer.pilot import MEMORY_TICKS, _is_noticed, believed_world

SKY = np.array([-1.0, -1.0])


def ticks(env, gaze):
    """Each tick's word and buttons, and the tick after which each object had been touched."""
    env.reset(seed=0)
    game, moments, touched, done = env.unwrapped.game, [], {}, False
    while not done:
        done = any(env.step(gaze)[2:4])
        moments += game.moments[1:]
        touched = dict.fromkeys(np.flatnonzero(game.touched).tolist(), game.tick) | touched
    return moments, touched


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_omniscient_pilot_finishes_everything_undamaged(variant):
    arguments = {"variant": variant, "pilot": "omniscient", "observation": "state"}
    generated = gym.make("cbenv/Platformer-v1", **arguments)
    episodes = [cbenv.run(lambda _: SKY, generated, 0, options={"scene": scene}) for scene in range(100)]
    for level in [*range(1, 9), "practice"]:
        episodes.append(cbenv.run(lambda _: SKY, gym.make("cbenv/Platformer-v1", level=level, **arguments), 0))
    assert {(episode.outcome, episode.info["damage"]) for episode in episodes} == {("finished", 0)}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_pilot_that_sees_nothing_still_finishes(variant):
    env = gym.make("cbenv/Platformer-v1", variant=variant, observation="state")
    assert {cbenv.run(lambda _: SKY, env, seed).outcome for seed in range(25)} == {"finished"}


def test_a_pilot_in_a_dead_end_runs_out_of_time(make):
    trap = " ".join(["......" + "B" * 21 + "....", *["." * 26 + "B...."] * 1, "P" + "." * 25 + "B....", "#" * 31])
    assert cbenv.run(lambda _: SKY, make(trap, time_limit_ms=15_000), 0).outcome == "timed_out"


@pytest.mark.parametrize("symbol", ["s", "w", "B"])
def test_an_unseen_object_has_no_effect_until_it_is_touched(make, symbol):
    rows = "........................ P....##.........{}....... ########################"
    env = make(rows.format(symbol))
    (present, touched), (absent, _) = ticks(env, SKY), ticks(make(rows.format(".")), SKY)
    met_at = touched[len(env.unwrapped.game.level.tags) - 1]
    assert met_at > 40
    assert [moment.button for moment in present[:met_at]] == [moment.button for moment in absent[:met_at]]
    assert present != absent

    seen, _ = ticks(env, np.array([0.4, 0.8]))
    assert [moment.button for moment in seen[:met_at]] != [moment.button for moment in absent[:met_at]]
    assert (seen[-1].damage, seen[-1].tick) == (0, absent[-1].tick)


def test_the_chance_of_noticing_falls_with_distance():
    boxes = np.array([[100 + gap, 100, 114 + gap, 114] for gap in (0, 20, 40, 120)])
    shares = [
        np.mean([_is_noticed(box, box, 100.0, 107.0, seed, 6 * (seed % 7)) for seed in range(4000)]) for box in boxes
    ]
    np.testing.assert_allclose(shares, np.exp(-(np.array([0, 1, 2, 6]) ** 2) / 2), atol=0.025)


def test_what_is_known_of_an_enemy_goes_stale(make):
    """The pilot keeps running to the right, so the enemy behind it is never touched."""
    env = make("..s......P" + "." * 30 + " " + "#" * 40)
    env.reset(seed=0)
    env.step(np.array([-0.7, 0.8]))
    game, enemy = env.unwrapped.game, np.array([env.unwrapped.game.level.first_enemy])
    known_until = env.unwrapped._pilot.known_until
    foreseen = (
        believed_world(game.level.course, game.level.tiles, game.state[0], enemy, known_until, game.tick).tracks[
            :, 0, 0
        ]
        != ABSENT
    )
    assert np.flatnonzero(foreseen).tolist() == list(range(MEMORY_TICKS - 6 + 1))
