import json
import zipfile

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.human.datasets.mazes import EXPERIMENTS
from cbenv.maze.generator import generated_maze
from cbenv.maze.walker import expected_costs, walk
from cbenv.scenes.datasets import stimuli_of
from cbenv.scoring.suites.mazes import MazesSuite

ROWS = ["S.3.G", ".#3#.", ".....", "#####", "7####"]
CENTER = np.array([512, 384])


def play(*tiles, rows=ROWS):
    """Look at the middles of these tiles, given as (column, row) from the middle one."""
    env = gym.make("cbenv/Maze-v1", scenes=[rows], looks=len(tiles))
    _, info = env.reset(seed=0)
    assert not info["noticed"].any()
    steps = [env.step(cbenv.Display().to_action(CENTER + 50 * np.array(tile))) for tile in tiles]
    assert [step[2] for step in steps] == [False] * (len(tiles) - 1) + [True]
    return sum(step[1] for step in steps), np.flatnonzero(steps[-1][4]["noticed"]).tolist()


@pytest.mark.parametrize(
    ("looks", "cost", "noticed"),
    [
        ([(0, -2)], 0.8, [3]),
        ([(0, 0)], 0.8, [3]),
        ([(2, 1)], 1 + 1.0, []),
        ([(-2, 2), (2, 2)], 1 + 1.0, [7]),
        ([(-1, 2), (1, -2)], 0.8, [3, 7]),
    ],
)
def test_the_walker_goes_round_what_gaze_has_shown_it_and_bumps_into_the_rest(looks, cost, noticed):
    assert play(*looks) == (pytest.approx(-cost), noticed)


def test_ties_between_shortest_paths_are_broken_at_random():
    env = gym.make("cbenv/Maze-v1", scenes=[["S0", ".G"]], looks=1)
    bumps = [cbenv.run(lambda _: [1, 1], env, seed).info["bumps"] for seed in range(60)]
    assert 15 < sum(bumps) < 45


@pytest.mark.parametrize("scene", range(3))
def test_expected_costs_are_the_means_of_many_walks(scene):
    maze = generated_maze(scene, "train", "medium")
    rng = np.random.default_rng(0)
    for noticed, expected in enumerate(expected_costs(maze.codes, maze.start, maze.goal, 0b1111)):
        costs = [walk(maze, noticed, rng).cost for _ in range(400)]
        assert np.mean(costs) == pytest.approx(expected, abs=4 * np.std(costs) / 20 + 1e-9)


def test_the_oracle_spends_its_looks_on_the_obstacles_in_the_way():
    rows = ["S.4...9.G", ".#4#.#9#.", ".........", "#########", "0.1...2.7"]
    env = gym.make("cbenv/Maze-v1", scenes=[rows], looks=2, oracle_info=True)
    _, info = env.reset(seed=0)
    for _ in range(2):
        _, reward, _, _, info = env.step(info["oracle_action"])
    assert (np.flatnonzero(info["noticed"]).tolist(), reward) == ([4, 9], pytest.approx(-1.2))


def test_episodes_can_be_compared():
    first, again, other = (cbenv.run(cbenv.load_agent("random"), gym.make("cbenv/Maze-v1"), seed) for seed in (0, 0, 1))
    assert first == again != other


def test_the_screen_does_not_show_what_was_noticed():
    env = gym.make("cbenv/Maze-v1", scenes=[ROWS]).unwrapped
    env.reset(seed=0)
    before = env.screen().copy()
    assert env.step([0, -0.2])[4]["noticed"][3]
    assert np.array_equal(env.screen(), before)


def test_generated_mazes_are_like_the_published_ones_and_the_splits_differ():
    mazes = [generated_maze(index, split) for index in range(30) for split in ("train", "test")]
    assert len({tuple(maze.rows) for maze in mazes}) == 60
    assert {maze.start for maze in mazes} == {(0, 0), (0, 10), (10, 0), (10, 10)}
    for maze in mazes:
        assert [tiles.sum() for tiles in maze.obstacles.values()] == [4] * 7
        assert (maze.walls.sum(), maze.is_solvable()) == (9, True)


@pytest.mark.parametrize(
    ("scenes", "cause"),
    [([["S0G"]], "no way"), (ROWS, "list of mazes"), ([["S" + "." * 14 + "G"]], "at most 15"), ([["SGx"]], "digit")],
)
def test_scenes_that_cannot_be_shown_are_refused(scenes, cause):
    with pytest.raises(cbenv.InputError, match=cause):
        gym.make("cbenv/Maze-v1", scenes=scenes)


@pytest.mark.parametrize("rows", [ROWS, ["SG"], ["S" + "." * 14, *["0123456789....."] * 13, "G" + "." * 14]])
def test_relevance_reads_a_maze_of_any_size_from_its_retina(rows):
    episode = cbenv.run(cbenv.load_agent("relevance"), gym.make("cbenv/Maze-v1", scenes=[rows]), seed=0)
    assert episode.steps == 4
    assert rows is not ROWS or episode.info["bumps"] == 0


def test_relevance_costs_clearly_less_than_random_through_the_human_eye():
    env = gym.make("cbenv/Maze-v1", eye="human")
    costs = {
        name: [-cbenv.run(cbenv.load_agent(name), env, seed).reward for seed in range(20)]
        for name in ("relevance", "random")
    }
    assert np.mean(costs["relevance"]) < np.mean(costs["random"]) - 1


@pytest.fixture
def stand_in(tmp_path):
    """Files in the source's layout. In every maze, the higher an obstacle's digit, the more attention it gets."""
    mazes = {f"grid-{n}-0": generated_maze(n, "train").rows for n in range(3)}
    (tmp_path / "experiments/mazes").mkdir(parents=True)
    (tmp_path / "experiments/mazes/mazes_0-11.json").write_text(json.dumps(mazes))
    for experiment, name in EXPERIMENTS.items():
        rows = []
        for person, maze, digit in np.ndindex(14, 3, 7):
            row = {"grid": maze, "probeobs": digit, "attention": digit - 3}
            if experiment == "hovering":
                row = {"grid": f"grid-{maze}-0", "obstacle": digit, "hoverduration": 60 if person // 2 < digit else 59}
            rows.append({"sessionId": f"SECRET{person}", "psiturk_id": "SECRET", **row})
        (tmp_path / name).parent.mkdir(parents=True)
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(
                "trials.json", json.dumps({key: dict(enumerate(row[key] for row in rows)) for key in rows[0]})
            )
    return tmp_path


def test_a_users_model_is_scored_and_no_identifier_is_written(stand_in, capsys):
    class Mine(MazesSuite):
        models = {  # noqa: RUF012
            "right": lambda rows: {digit: int(digit) for digit in "0123456"},
            "wrong": lambda rows: {digit: -int(digit) for digit in "0123456"},
        }

    results = cbenv.bench(Mine, ["center"], data=stand_in, runs=1)
    assert results.baselines["right"]["rho"].value == results.human["rho"].value == pytest.approx(1)
    assert results.baselines["wrong"]["rho"].value == pytest.approx(-1)
    written = [path.read_bytes() for path in results.folder.iterdir()]
    assert b"SECRET" not in b"".join(written) + "".join(capsys.readouterr()).encode()


def test_a_benchmark_says_if_an_agent_trained_on_its_mazes(stand_in):
    agent = cbenv.load_agent("center")
    agent._trained_on = stimuli_of(gym.make("cbenv/Maze-v1", scenes=stand_in))
    for suite in ("mazes", "Maze"):
        results = cbenv.bench(suite, {"mine": agent, "other": "center"}, data=stand_in, limit=1, runs=1)
        assert list(results.trained_on_test) == ["mine"]


def test_a_damaged_file_is_named_without_its_content(stand_in):
    with zipfile.ZipFile(stand_in / EXPERIMENTS["hovering"], "w") as archive:
        archive.writestr("trials.json", '{"sessionId": {"0": "SECRET"}}')
    with pytest.raises(cbenv.InputError, match=r"hovering-data-trials\.json\.zip: is missing or damaged") as refusal:
        cbenv.bench("mazes", ["center"], data=stand_in)
    assert "SECRET" not in str(refusal.value)


@pytest.mark.slow
def test_relevance_notices_what_people_attend_to_and_random_does_not(data):
    results = cbenv.bench("mazes", ["relevance"], data=data("mazes"), runs=1, progress=False)
    agent = results.agents["relevance"]
    random = results.baselines["random"]
    assert agent["rho"].value > 0.55 > 0.2 > random["rho"].value
    assert agent["cost"].high < random["cost"].low
