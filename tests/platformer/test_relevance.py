import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import entropy

import cbenv
from cbenv.platformer import frame_relevance, physics
from cbenv.platformer.relevance import PLAYER, solve
from cbenv.platformer.state import Situation

SMALL_LEVELS = {
    "flat": "P.G ###",
    "step": "..G P.# ###",
    "low roof": "BBB ... ... P.G ###",
    "stomp": "P... #... #w.G ####",
    "stomp or be hit": "BBBB .... P... #w.G ##.# ####",
    "unavoidable hit": "BBB ... PsG ###",
}


def enumerate_solutions(situation, slack):
    """Every trajectory that scores within `slack` of the best, found one by one with no merging."""
    start, world, goal_x, _ = situation
    touched = np.zeros(99, bool)

    def extend(path, bound):
        player = physics.unpack(path[-1])
        remaining = -((player.x - goal_x) // 4)
        if len(path) - 1 + remaining + 720 * player.hits > bound or len(path) + remaining > 14:
            return
        if remaining <= 0:
            yield path
            return
        for word in {physics.step(path[-1], button, len(path) - 1, world, touched) for button in range(6)}:
            yield from extend([*path, word], bound)

    bounds = (720 * hits + ticks for hits in (0, 1) for ticks in range(14))
    best = next(bound for bound in bounds if next(extend([start], bound), None))
    return list(extend([start], best + slack))


def first_situation(env):
    return Situation.from_observation(env.reset(seed=0)[0])


@pytest.mark.parametrize("slack", [0, 1, 2])
@pytest.mark.parametrize("name", SMALL_LEVELS)
def test_counts_match_enumeration(make, name, slack):
    situation = first_situation(make(SMALL_LEVELS[name]))
    situation = situation._replace(goal_x=physics.unpack(situation.start).x + 32)
    paths, cells = enumerate_solutions(situation, slack), np.zeros((30, 40))
    for path in paths:
        players = map(physics.unpack, path)
        places = [((player.y - 14) // 8, (player.x + 6 - situation.view_left) // 8) for player in players]
        for before, place in zip([None, *places], places, strict=False):
            cells[place] += place != before
    solutions = solve(situation, slack)
    assert solutions.total == len(paths) > 0
    assert np.array_equal(solutions.cells, cells)
    if name == "stomp or be hit" or (name == "stomp" and slack):
        assert any(physics.unpack(path[-1]).stomped for path in paths)


def test_the_public_function_is_the_divergence_in_bits():
    p, q = np.random.default_rng(0).integers(1, 50, (2, 6, 7))
    q[0, 0] = 0
    assert cbenv.goal_relevance(p, q) == pytest.approx(entropy(q.ravel(), p.ravel(), base=2))
    assert cbenv.goal_relevance(p, 3 * p) == pytest.approx(0, abs=1e-12)
    assert cbenv.goal_relevance(q, p) == np.inf
    for bad in (p[:2], -p, 0 * p):
        with pytest.raises(cbenv.InputError):
            cbenv.goal_relevance(p, bad)


def frames(level, variant, every=1):
    env = gym.make("cbenv/Platformer-v1", level=level, variant=variant, pilot="omniscient", observation="state")
    seen = []
    cbenv.run(lambda observation: seen.append(observation) or (0, 0), env, seed=0)
    return env.unwrapped.game.level, seen[::every]


@pytest.mark.parametrize("slack", [0, 2])
def test_skipping_untouched_objects_changes_nothing(slack):
    skipped = 0
    for observation in frames(8, "normal", every=7)[1]:
        situation, found = Situation.from_observation(observation), frame_relevance(observation, slack)
        prior = solve(situation, slack).distribution
        for number in situation.boxes():
            posterior = solve(situation.without(number), slack).distribution
            assert found.rels[number] == pytest.approx(entropy(posterior.ravel(), prior.ravel(), base=2), abs=1e-12)
            skipped += not found.solutions.touched[number]
        assert found.rels[PLAYER] == pytest.approx(entropy(np.ones(1200), prior.ravel(), base=2))
        assert found.mask().sum() == pytest.approx(sum(found.rels.values()), rel=1e-4)
    assert skipped > 10


@pytest.mark.parametrize("variant", physics.VARIANTS)
def test_what_cannot_be_reached_has_no_relevance(variant):
    highest = {}
    for number in range(1, 9):
        level, observations = frames(number, variant)
        for observation in observations:
            for key, rels in frame_relevance(observation).rels.items():
                tag = level.tags[key] if key != PLAYER else ""
                highest[tag] = max(highest.get(tag, 0), rels)
    assert highest["enclosed_enemy"] == 0
    assert (highest["flying_enemy"] > 0) == (variant == "high_jump")
    assert (highest["reachable_enemy"] > 0) == (variant != "invulnerable")


def test_with_no_way_through_the_search_ends_and_the_wall_is_what_matters(make):
    observation = make("....B... ....B... P...B... ########").reset(seed=0)[0]
    tiles = observation["tiles"].reshape(15, 21)
    wall = tiles.max()
    tiles[:14, (tiles == wall).any(axis=0)] = wall
    found = frame_relevance(observation)
    assert found.solutions.total == 0
    assert found.rels == {wall: pytest.approx(4, abs=2), PLAYER: 0}
