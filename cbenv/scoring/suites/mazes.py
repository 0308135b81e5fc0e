"""The `mazes` suite: does an agent notice the obstacles that people attend to?"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.stats import rankdata

from ...core import Array, InputError
from ...human.datasets.mazes import EXPERIMENTS, Mazes
from ...maze.board import paint
from ...maze.grid import ORIENTATIONS, Grid, oriented
from ...maze.relevance import grid_relevance, nearness, sum_of_ranks
from ...playing.rollout import Rollout
from ...rendering.embedding import image_url
from ...task.gaze_env import gaze_env
from ...task.lookup import make_env
from ...task.registry import MAZE
from ..bootstrap import Estimate, Table, bootstrap, mean_of
from ..engine.suite import Metric, Picture, Played, Scores, Section, Stage, StimulusImage, Suite, SuiteOptions, Trials

_OBSTACLES = "0123456"
_LEAST_COLOR = np.array([235, 240, 255])
_MOST_COLOR = np.array([20, 70, 230])


class MazesSuite(Suite):
    """Twelve mazes in eight orientations, beside people's attention to each obstacle.

    An agent's value for an obstacle is how often it notices it. To score a model of your own, add it to `models` in
    a subclass. It takes a maze's rows, and gives a number for each obstacle's digit.
    """

    default_runs = 4
    models: Mapping[str, Callable] = {"relevance model": grid_relevance, "near": nearness}
    metrics: Mapping[str, Metric] = {
        "rho": Metric("Mean rho", "{:.2f}", "The mean of the three rank correlations. For people, the ceiling."),
        "rho.awareness_1": Metric("Awareness 1", "{:.2f}", "Spearman's rho over obstacles, with experiment 1."),
        "rho.awareness_2": Metric("Awareness 2", "{:.2f}", "The same with experiment 2's ratings."),
        "rho.hovering": Metric("Hovering", "{:.2f}", "The same with how many uncovered it in experiment 4a."),
        "cost": Metric("Cost", "{:.2f}", "The walker's mean cost: 1 for each bump, and 0.1 for each step."),
    }
    notes = (
        "These are ratings and mouse movements, and not gaze. The people's row is the ceiling.",
        "The relevance model's step cost and floor were chosen with these data in view.",
        Mazes.credit,
    )

    def __init__(self, options: SuiteOptions):
        if "split" in options.env_kwargs:
            raise InputError("this suite plays the published mazes; leave out split, or run cbenv bench Maze")
        dataset = Mazes(options.data)
        chosen = list(dataset.mazes().items())[: options.limit]
        self._mazes = {name: Grid.from_rows(rows) for name, rows in chosen}
        self._people = list(map(dataset.attention, EXPERIMENTS))
        self._attention = list(map(self._by_obstacle, self._people))
        self.found = f"{len(self._mazes)} mazes, each in {ORIENTATIONS} orientations"
        self.stages = stages = list[Stage]()
        for name, maze in self._mazes.items():
            for orientation in range(ORIENTATIONS):
                scenes = [Grid(oriented(maze.tiles, orientation)).rows]
                arguments = {**options.env_kwargs, "scenes": scenes}
                stage = Stage(
                    f"{name}, orientation {orientation}", MAZE, arguments, _measure, defaults={"eye": "human"}
                )
                stages.append(stage)

    def score(self, trials: Trials) -> Scores:
        cost = trials.table.cost.rename(lambda stage: stage // ORIENTATIONS)
        return self._beside_people(noticed_shares(trials.table)) | {"cost": mean_of(cost)}

    def references(self, progress: bool) -> dict[str, Scores]:
        values = {name: self._values_of(model) for name, model in self.models.items()}
        both = sum_of_ranks(self._values_of(grid_relevance).ravel(), self._values_of(nearness).ravel())
        values["relevance model + near"] = both.reshape(len(self._mazes), -1)
        return {name: self._beside_people(values[name]) for name in values}

    def human(self) -> Scores:
        """The ceiling: how well the truth would correlate with people's means, from two halves (Spearman-Brown)."""
        even = [self._by_obstacle(table[table.person % 2 == 0]) for table in self._people]
        odd = [self._by_obstacle(table[table.person % 2 == 1]) for table in self._people]
        return self._correlations(even, odd, lambda rho: np.sqrt(2 * rho / (1 + rho)))

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        awareness, _, hovering = self._attention
        columns = {"people's awareness": (awareness + 4) / 8, "people's hovering": hovering}
        columns |= {name: noticed_shares(trials[name].table) for name in trials if name not in self.baselines}
        rows = []
        for index, (name, maze) in enumerate(self._mazes.items()):
            row = []
            for title, shares in columns.items():
                colors = _LEAST_COLOR + shares[index, :, None] * (_MOST_COLOR - _LEAST_COLOR)
                size = 30 * maze.tiles.shape[1], 30 * maze.tiles.shape[0]
                picture = paint(maze, 30, size, dict(zip(_OBSTACLES, colors, strict=True)))
                row.append(Picture(f"{name}: {title}", image_url(picture)))
            rows.append(row)
        text = "The way leads from red to green. A darker obstacle had more attention, or was noticed more often."
        return [Section("Which obstacles get attention?", text, rows)]

    def backdrop(self, index: int, measures: Mapping[str, Any]) -> StimulusImage:
        env = gaze_env(make_env(MAZE, self.stages[index].arguments))
        env.reset(seed=0)
        return StimulusImage(env._still())

    def _by_obstacle(self, table: Any) -> Array:
        """People's mean attention, as (mazes, obstacles)."""
        means = table.pivot_table("attention", "maze", "obstacle")
        return means.reindex(list(self._mazes)).to_numpy(float)

    def _values_of(self, model: Callable) -> Array:
        values = [model(maze.rows) for maze in self._mazes.values()]
        return np.array([[value[digit] for digit in _OBSTACLES] for value in values])

    def _beside_people(self, values: Array) -> Scores:
        return self._correlations([values] * len(EXPERIMENTS), self._attention)

    def _correlations(self, ones: list, others: list, corrected: Callable = np.asarray) -> Scores:
        scores = {"rho": self._rho(ones, others, corrected)}
        for name, one, other in zip(EXPERIMENTS, ones, others, strict=True):
            scores[f"rho.{name}"] = self._rho([one], [other], corrected)
        return scores

    def _rho(self, ones: list, others: list, corrected: Callable = np.asarray) -> Estimate:
        """The mean rank correlation of some pairs of arrays. Each is (mazes, obstacles), and mazes are resampled."""

        def standard_ranks(values: Array) -> Array:
            ranks = rankdata(values.reshape(*values.shape[:-2], -1), axis=-1)
            return (ranks - ranks.mean(-1, keepdims=True)) / ranks.std(-1, keepdims=True)

        def statistic(mazes: Array) -> Array:
            each = []
            for one, other in zip(ones, others, strict=True):
                products = standard_ranks(one[mazes]) * standard_ranks(other[mazes])
                each.append(corrected(products.mean(-1)))
            return np.mean(each, axis=0)

        return bootstrap(statistic, len(self._mazes), takes_rows=True)


def _measure(steps: Rollout) -> Played:
    episode = steps.finish()
    measures = {"outcome": episode.outcome, "cost": -episode.reward}
    for digit in _OBSTACLES:
        measures[f"noticed_{digit}"] = int(episode.info["noticed"][int(digit)])
    return Played(measures, episode.scanpath)


def noticed_shares(table: Table) -> Array:
    """How often an agent noticed each obstacle, as (mazes, obstacles)."""
    flags = table.filter(like="noticed_")
    return flags.groupby(flags.index // ORIENTATIONS).mean().to_numpy()
