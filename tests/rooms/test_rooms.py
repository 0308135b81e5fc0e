import math

import numpy as np
import pytest
from matplotlib.path import Path

import cbenv
from cbenv.rooms import Room, generated_room, larger, nearer_midpoint, obstacle_relevance, path_counts, sample_path
from cbenv.rooms.relevance import BRANCH, _nearest, crossed_cells


def box(left, top, right, bottom):
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def densely(path):
    return np.linspace(path[:-1], path[1:], 400, axis=1).reshape(-1, 2)


@pytest.mark.parametrize("shapes", ["rectangles", "polygons"])
def test_paths_join_start_and_goal_and_keep_out_of_obstacles(shapes):
    rng, probes = np.random.default_rng(0), np.random.default_rng(1).random((4000, 2))
    for seed in range(10):
        room = generated_room(seed, shapes)
        polygons = [*room.obstacles, *room.candidates]
        assert len(room.candidates) == 2
        assert len(polygons) <= 10
        assert np.sum([Path(polygon).contains_points(probes) for polygon in polygons], axis=0).max() == 1
        path = sample_path(Room(room.start, room.goal, polygons), rng, backward=seed % 2 == 1)
        np.testing.assert_allclose(path[[0, -1]], [room.start, room.goal], atol=1e-6)
        assert max(map(math.dist, path, path[1:])) <= BRANCH + 1e-6
        assert not any(Path(polygon).contains_points(densely(path)).any() for polygon in polygons)


def test_the_kernels_match_plain_numpy():
    rng = np.random.default_rng(0)
    xs, ys = rng.random((2, 500), np.float32)
    for x, y in rng.random((50, 2), np.float32):
        distances = np.hypot(xs - x, ys - y)
        assert distances[_nearest(xs, ys, x, y)] <= 1.002 * distances.min()
    path = sample_path(Room((0.1, 0.1), (0.9, 0.8)), rng)
    exact, found = np.histogram2d(*densely(path).T[::-1], 32, [(0, 1)] * 2)[0] > 0, crossed_cells(path, 32)
    assert not (found & ~exact).any()
    assert found.sum() > 0.9 * exact.sum()


def test_an_obstacle_in_the_way_matters_more_than_a_larger_one_aside():
    room = Room((0.2, 0.3), (0.8, 0.3), candidates=[box(0.1, 0.8, 0.9, 0.99), box(0.45, 0.1, 0.55, 0.5)])
    aside, in_the_way = obstacle_relevance(room, paths=400)
    assert in_the_way > 3 * aside
    assert (larger(room), nearer_midpoint(room)) == (0, 1)
    assert path_counts(room, 50)[int(0.3 * 32), [int(0.2 * 32), int(0.8 * 32)]].tolist() == [50, 50]


def test_impossible_rooms_are_refused():
    with pytest.raises(cbenv.InputError, match="lies in an obstacle"):
        Room((0.5, 0.5), (0.9, 0.9), [box(0.4, 0.4, 0.6, 0.6)])
    with pytest.raises(cbenv.InputError, match="no path"):
        path_counts(Room((0.1, 0.5), (0.9, 0.5), [box(0.4, -1, 0.6, 2)]), 1)
