import math

import numpy as np
import pytest
from scipy.stats import spearmanr

import cbenv
from cbenv.human.datasets.mazes import EXPERIMENTS, Mazes
from cbenv.maze.grid import Grid, oriented
from cbenv.maze.relevance import nearness


def visits_by_enumeration(rows, step_cost, longest):
    """Every walk that ends at its first visit to the goal, one by one."""
    free = {(y, x) for y, row in enumerate(rows) for x, tile in enumerate(row) if tile in ".SG"}
    visits = np.zeros((len(rows), len(rows[0])))
    total = 0
    walks = [[next(cell for cell in free if rows[cell[0]][cell[1]] == "S")]]
    while walks:
        walk = walks.pop()
        y, x = walk[-1]
        if rows[y][x] == "G":
            weight = math.exp(-step_cost * (len(walk) - 1))
            total += weight
            for cell in walk:
                visits[cell] += weight
        elif len(walk) <= longest:
            walks += [[*walk, cell] for cell in free & {(y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)}]
    return visits / total


@pytest.mark.parametrize(
    ("rows", "step_cost"), [(["S0G", "..."], 1.7), (["S.a", "#..", "b.G"], 2.5), (["...", "..G", "S0."], 3)]
)
def test_relevance_matches_a_sum_over_walks(rows, step_cost):
    def distribution(rows):
        counts = np.maximum(1000 * visits_by_enumeration(rows, step_cost, 14), 1)
        return counts / counts.sum()

    p = distribution(rows)
    found = cbenv.grid_relevance(rows, step_cost)
    assert set(found) == set("".join(rows)) - set("SG.#")
    for name, rels in found.items():
        q = distribution([row.replace(name, ".") for row in rows])
        assert rels == pytest.approx((q * np.log2(q / p)).sum(), abs=1e-3)
    assert max(found.values()) > 0.05


def test_an_obstacle_behind_a_wall_has_none_in_any_orientation():
    maze = Grid.from_rows(["S.0.G", ".....", "#####", "..1.."])
    first = cbenv.grid_relevance(maze.rows)
    assert first["0"] > 1 and first["1"] == 0
    turned = [Grid(oriented(maze.tiles, orientation)).rows for orientation in range(8)]
    assert len(set(map(tuple, turned))) == 8
    assert all(cbenv.grid_relevance(rows) == pytest.approx(first) for rows in turned)


def test_nearness_counts_tiles_to_any_shortest_path():
    assert nearness(["S.#..", "..G0.", "#####", "....1"]) == {"0": -1, "1": -4}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["..G"], "no start"),
        (["S.."], "no goal"),
        (["SGS"], "2 starts"),
        (["S0G"], "no way through"),
        (["S.G", ".."], "ragged: row 2"),
        ([], "list of rows"),
        (["S" + "." * 600 + "G"], "weigh too little"),
    ],
)
def test_a_bad_maze_is_refused_with_the_cause(rows, cause):
    with pytest.raises(cbenv.InputError, match=cause):
        cbenv.grid_relevance(rows)


def test_walks_must_have_a_finite_sum():
    with pytest.raises(cbenv.InputError, match="above log 4"):
        cbenv.grid_relevance(["S.G"], step_cost=1.3)


def test_relevance_predicts_peoples_attention(data):
    dataset = Mazes(data("mazes"))
    values = {
        (name, int(digit)): rels
        for name, rows in dataset.mazes().items()
        for digit, rels in cbenv.grid_relevance(rows).items()
    }
    for experiment, expected in zip(EXPERIMENTS, (0.74, 0.65, 0.73), strict=True):
        people = dataset.attention(experiment).groupby(["maze", "obstacle"]).attention.mean()
        assert spearmanr(people, [values[key] for key in people.index]).statistic == pytest.approx(expected, abs=0.015)
