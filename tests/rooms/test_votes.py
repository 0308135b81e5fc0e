import math
from itertools import pairwise

import numpy as np
import pytest

from cbenv import InputError, InputWarning, rooms
from cbenv.rooms.features import shortest_path
from cbenv.rooms.room import clearance
from cbenv.rooms.votes import tallied


def box(left, top, right, bottom):
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def test_the_features_of_a_room_that_can_be_measured_by_hand():
    room = rooms.Room((0.1, 0.5), (0.9, 0.5), (), (box(0.2, 0.4, 0.4, 0.8), box(0.6, 0.1, 0.8, 0.2)[::-1]))
    around = math.hypot(0.1, 0.1) + 0.2 + math.hypot(0.5, 0.1)
    first = [math.hypot(0.2, 0.1), math.hypot(0.6, 0.1), 0.08, 0, 0.1, 0.1, around]
    second = [math.hypot(0.6, 0.35), math.hypot(0.2, 0.35), 0.02, 0.3, 0.35, math.hypot(0.1, 0.3), 0.8]
    assert rooms.room_features(room) == pytest.approx(np.transpose([first, second]).ravel(), abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_shortest_path_is_clear_and_no_sampled_path_is_shorter(seed):
    room = rooms.generated_room(seed, "polygons").with_candidate(0)
    path = shortest_path(room)
    along = np.concatenate([np.linspace(a, b, 50) for a, b in pairwise(path)])
    assert min(clearance(point, polygon) for point in along for polygon in room.obstacles) > -1e-5
    lengths = [
        np.hypot(*np.diff(points, axis=0).T).sum()
        for points in (path, *(rooms.sample_path(room, np.random.default_rng(n)) for n in range(9)))
    ]
    assert lengths[0] <= min(lengths[1:]) + 1e-6


def test_voters_who_go_by_size_are_told_from_voters_who_guess():
    pytest.importorskip("sklearn")
    made = [rooms.generated_room(seed) for seed in range(60)]
    by_size = [(2, 8) if rooms.larger(room) else (8, 2) for room in made]
    scores = rooms.score_votes(made, by_size, features=(5, 6), splits=10, paths=5)
    assert (scores["larger"], scores["agreement"]) == (1, pytest.approx(0.8))
    assert scores["svm"] > 0.85 > scores["nearer the midpoint"]
    guesses = np.random.default_rng(0).permutation(by_size)
    scores = rooms.score_votes(made, guesses, features=(5, 6), splits=10, paths=5)
    assert max(scores["svm"], scores["larger"], scores["goal relevance"]) < 0.7


@pytest.mark.parametrize("votes", [[(1, 2)], [(0, 0)] * 2, [(1, -1)] * 2, [(1, "a")] * 2, [(1, np.nan)] * 2])
def test_votes_that_are_not_two_counts_a_room_are_refused(votes):
    with pytest.raises(InputError, match="2 rows of two counts"):
        rooms.score_votes([rooms.generated_room(0)] * 2, votes)


def test_the_votes_on_one_room_are_added_up_whichever_candidate_came_first():
    one, other = map(rooms.generated_room, range(2))
    swapped = rooms.Room(one.start, one.goal, one.obstacles[::-1], one.candidates[::-1])
    found, counts = tallied([one, other, rooms.generated_room(0), swapped], [(1, 0), (2, 3), (10, 20), (100, 200)])
    assert (found, counts.tolist()) == ([one, other], [[211, 120], [2, 3]])


def test_few_rooms_are_scored_without_the_svm():
    made = [rooms.generated_room(seed) for seed in range(3)]
    with pytest.warns(InputWarning, match="needs 5 of each"):
        scores = rooms.score_votes(made * 9, [(0, 1) if rooms.larger(room) else (1, 0) for room in made] * 9, paths=5)
    assert scores["larger"] == 1 and math.isnan(scores["svm"])


def test_a_refusal_names_the_row_or_the_order():
    pandas, made = pytest.importorskip("pandas"), [rooms.generated_room(seed) for seed in range(3)]
    for given, votes, message in [
        (made, [(1, 2), (0, 0), (1, 2)], "row 1 is"),
        (made, [(1, 2, 3)] * 3, r"shape is \(3, 3\)"),
        (made, [(1, 1)] * 3, "tied"),
        (made, pandas.DataFrame([(1, 2)] * 3, index=[2, 0, 1]), "out of order"),
        (range(3), [(1, 2)] * 3, r"rooms\[0\] must be a Room"),
    ]:
        with pytest.raises(InputError, match=message):
            rooms.score_votes(given, votes)


def test_corners_out_of_order_are_refused():
    rooms.Room((0, 0), (1, 1), [[(0.4, 0.4), (0.6, 0.4), (0.5, 0.45), (0.6, 0.6), (0.4, 0.6)]])
    with pytest.raises(InputError, match="in order around it"):
        rooms.Room((0, 0), (1, 1), [[(0.4, 0.4), (0.6, 0.4), (0.4, 0.6), (0.6, 0.6)]])
