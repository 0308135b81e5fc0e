"""A network that learns which side of an edge the figure is on (Tanner 2018, section A.3.2). A place is x + iy."""

import numpy as np

from cbenv.core import Array, InputError, arguments

from .edges import NORMALS, gradient, oriented_edges
from .network import Network, grid_places, neighbors, within
from .neurons import Layer, Synapses
from .rules import Rule

RADIUS = 7.5
"""How far apart a border cell and a grouping cell can be, and still connect."""
CELLS_A_COLUMN = 2 * len(NORMALS)

_SQUARE_SIDE = 10
_SPEED = 2.0
_GROUPING_SPACING = 1.15
_SETTLING_STEPS = 3
_START = 0.4
# The totals of each neuron's weights.
_FEEDFORWARD = 10.0
_EXCITATION = 0.2
_INHIBITION = 25.0


class BorderOwnership(Network):
    """Border cells drive scattered grouping cells, which feed back. It learns from moving squares.

    Each place of a `side` x `side` grid has a column of eight border cells, two for each orientation. At each of a
    square's positions, it takes three steps and one update. Lateral weights are learned within a column. Among grouping
    cells they are fixed and even, since Tanner (2018) does not describe their learning.
    """

    def __init__(
        self,
        rule: Rule | None = None,
        seed: int = 0,
        side: int = 30,
    ):
        from scipy.stats import qmc

        super().__init__(rule, seed, side=side)
        self.side = side = arguments.whole("side", side, 16, 64)
        self._shape = side, side
        self.border_places = grid_places(side).repeat(CELLS_A_COLUMN)
        sampler = qmc.PoissonDisk(2, radius=_GROUPING_SPACING / side, seed=np.random.default_rng(seed))
        x, y = sampler.fill_space().T
        self.grouping_places = places = side * (x + 1j * y)

        near = within(self.border_places, places, RADIUS)
        self.feedback = Synapses(near, start=_START)
        self.feedforward = Synapses(near.T, _FEEDFORWARD, _START)
        self.rivalry = Synapses(neighbors(self.border_places, 0))
        self.border = Layer(self.rivalry, resets=True)
        inhibition = Synapses(neighbors(places, 3 * RADIUS), _INHIBITION)
        excitation = Synapses(neighbors(places, 0.6 * RADIUS), _EXCITATION)
        self.grouping = Layer(inhibition, excitation)

    def present(self, rng: np.random.Generator) -> None:
        """Move a square of random size and angle across the field in a straight line, and learn at each position."""
        side = self.side
        half = _SQUARE_SIDE / 2 * rng.uniform(0.9, 1.1)
        turn, heading = np.exp(2j * np.pi * rng.random(2))
        through = complex(*rng.uniform(0, side, 2))
        pixels = grid_places(side).reshape(side, side)

        for travelled in np.arange(-1.5 * side, 1.5 * side, _SPEED):
            offsets = (pixels - through - travelled * heading) / turn
            distances = np.maximum(abs(offsets.real), abs(offsets.imag))
            image = (half + 0.5 - distances).clip(0, 1)
            if image.any():
                self.settle(image, rng, _SETTLING_STEPS, adapts=True)
                self.border.learn_inhibition()
                self.rule.learn(self.feedback, self.grouping.activity, self.border)
                self.rule.learn(self.feedforward, self.border.activity, self.grouping)

    def settle(
        self,
        image: Array,
        rng: np.random.Generator,
        steps: int = 9,
        adapts: bool = False,
    ) -> None:
        """Show a grey image with values from 0 to 1, from rest."""
        if np.shape(image) != self._shape:
            raise InputError(f"the image must be {self.side} x {self.side}, not {np.shape(image)}")
        edges = oriented_edges(image).repeat(2)
        self.grouping.rest()
        for _ in range(steps):
            feedback = self.feedback.drive(self.grouping.activity)
            self.border.step(edges, feedback, self.border.noise(rng), adapts)
            drive = self.feedforward.drive(self.border.activity)
            self.grouping.step(drive, None, self.grouping.noise(rng), adapts)

    def polarities(self) -> Array:
        """Return how far across its edge each cell's feedback comes from, in radii: (rows, columns, orientations, 2).

        We chose this weighted mean because it does not depend on the weights' total.
        """
        links = self.feedback
        cells = links.targets
        offsets = (self.grouping_places[links.sources] - self.border_places[cells]) / RADIUS
        normals = NORMALS[cells % CELLS_A_COLUMN // 2]
        across = (offsets * normals.conj()).real
        moments = np.bincount(cells, links.weights * across)
        totals = np.bincount(cells, links.weights)
        means = moments / totals.clip(1e-12)
        return means.reshape(*self._shape, -1, 2)

    def inner_polarities(self) -> Array:
        """Return the polarities of the columns whose whole field lies on the grid, as (columns, orientations, 2)."""
        inner = slice(int(RADIUS), -int(RADIUS))
        return self.polarities()[inner, inner].reshape(-1, len(NORMALS), 2)

    def assign(self, image: Array, seed: int = 0, steps: int = 9) -> Array:
        """Return an arrow toward the figure at each place, as x + iy: the cells' polarities, summed by their activity.

        A stack of images is much quicker than one at a time.
        """
        polarities = self.polarities()

        def arrows(picture: Array) -> Array:
            self.settle(picture, np.random.default_rng(seed), steps)
            votes = polarities * self.border.activity.reshape(polarities.shape)
            return votes.sum(axis=3) @ NORMALS

        if np.shape(image)[1:] == self._shape:
            return np.array([arrows(picture) for picture in image])
        return arrows(image)

    def share_right(self, figure: Array, seed: int = 0) -> float:
        """Return the share of a light figure's outline that points into it. A silent place counts as wrong."""
        inward = gradient(figure)
        agreement = (self.assign(figure, seed) * inward.conj()).real
        on_outline = abs(inward) > 0.75
        return float(np.mean(agreement[on_outline] > 0))
