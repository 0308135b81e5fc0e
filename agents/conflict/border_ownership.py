"""A network that learns which side of an edge the figure is on (section A.3.2)."""

import numpy as np

from cbenv.core import arguments
from cbenv.core.errors import InputError

from .edges import NORMALS, gradient, oriented_edges
from .network import Network, grid_places, neighbors, scattered, within
from .neurons import Layer
from .rules import Rule
from .synapses import Synapses

RADIUS = 7.5
CELLS_A_COLUMN = 2 * len(NORMALS)

_SQUARE_SIDE, _SPEED = 10, 2.0
_GROUPING_SPACING = 1.15
_SETTLING_STEPS = 3
_START = 0.4
_FEEDFORWARD_TOTAL = 10.0
_EXCITATION, _INHIBITION = 0.2, 25.0


class BorderOwnership(Network):
    """Each place has a column of eight border cells, two for each orientation. They drive scattered grouping cells,
    which feed back. It learns from moving squares.
    """

    def __init__(self, rule: Rule | None = None, seed: int = 0, side: int = 30):
        super().__init__(rule, seed, side=side)
        self.side = arguments.whole("side", side, 16, 64)
        self.border_places = grid_places(self.side).repeat(CELLS_A_COLUMN)
        self.grouping_places = places = scattered(self.side, _GROUPING_SPACING, np.random.default_rng(seed))
        near = within(self.border_places, places, RADIUS)
        self.rivalry = Synapses(neighbors(self.border_places, 0))
        self.feedback = Synapses(near, start=_START)
        self.feedforward = Synapses(near.T, _FEEDFORWARD_TOTAL, _START)
        self.border = Layer(self.rivalry, resets=True)
        self.grouping = Layer(
            Synapses(neighbors(places, 3 * RADIUS), _INHIBITION), Synapses(neighbors(places, 0.6 * RADIUS), _EXCITATION)
        )

    def present(self, rng: np.random.Generator) -> None:
        """A square of random size and angle crosses the field in a straight line."""
        half = _SQUARE_SIDE / 2 * rng.uniform(0.9, 1.1)
        turn, heading = np.exp(2j * np.pi * rng.random(2))
        through, pixels = complex(*rng.uniform(0, self.side, 2)), grid_places(self.side).reshape(self.side, -1)
        for travelled in np.arange(-1.5 * self.side, 1.5 * self.side, _SPEED):
            offsets = (pixels - through - travelled * heading) / turn
            image = (half + 0.5 - np.maximum(abs(offsets.real), abs(offsets.imag))).clip(0, 1)
            if image.any():
                self.settle(image, rng, _SETTLING_STEPS, adapts=True)
                self.border.learn_inhibition()
                self.rule.learn(self.feedback, self.grouping.activity, self.border)
                self.rule.learn(self.feedforward, self.border.activity, self.grouping)

    def settle(self, image: np.ndarray, rng: np.random.Generator, steps: int = 9, adapts: bool = False) -> None:
        """Show a grey image with values from 0 to 1, from rest."""
        if np.shape(image) != (self.side, self.side):
            raise InputError(f"the image must be {self.side} x {self.side}, not {np.shape(image)}")
        edges = oriented_edges(image).repeat(2)
        self.grouping.rest()
        for _ in range(steps):
            self.border.step(edges, self.feedback.drive(self.grouping.activity), self.border.noise(rng), adapts)
            self.grouping.step(self.feedforward.drive(self.border.activity), None, self.grouping.noise(rng), adapts)

    def polarities(self) -> np.ndarray:
        """(rows, columns, orientations, 2): how far across its edge a cell's feedback comes from, in radii."""
        links = self.feedback
        offsets = (self.grouping_places[links.sources] - self.border_places[links.targets]) / RADIUS
        across = (offsets * NORMALS[links.targets % CELLS_A_COLUMN // 2].conj()).real
        moments, totals = (np.bincount(links.targets, links.weights * factor, links.shape[0]) for factor in (across, 1))
        return (moments / np.maximum(totals, 1e-12)).reshape(self.side, self.side, -1, 2)

    def inner_polarities(self) -> np.ndarray:
        """(pairs, orientations, 2), of the columns whose whole field lies on the grid."""
        margin = int(RADIUS)
        return self.polarities()[margin:-margin, margin:-margin].reshape(-1, len(NORMALS), 2)

    def assign(self, image: np.ndarray, seed: int = 0, steps: int = 9) -> np.ndarray:
        """At each place, the cells' polarities summed by their activity: x + iy, pointing toward the figure.

        A stack of images is much quicker than one at a time.
        """
        polarities, is_stack, arrows = self.polarities(), np.shape(image)[1:] == (self.side, self.side), []
        for one in image if is_stack else [image]:
            self.settle(one, np.random.default_rng(seed), steps)
            arrows.append((polarities * self.border.activity.reshape(polarities.shape)).sum(axis=3) @ NORMALS)
        return np.array(arrows) if is_stack else arrows[0]

    def share_right(self, figure: np.ndarray, seed: int = 0) -> float:
        """Of the places on a light figure's outline, the share that point into it. A silent one counts as wrong."""
        inward = gradient(np.asarray(figure, np.float32))
        return float(np.mean((self.assign(figure, seed) * inward.conj()).real[abs(inward) > 0.75] > 0))
