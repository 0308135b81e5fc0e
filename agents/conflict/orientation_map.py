"""A sheet of neurons that grows a map of orientations (section A.3.3)."""

from functools import cache

import cv2
import numpy as np

from cbenv.core import arguments

from .network import Network, grid_places, neighbors, within
from .neurons import Layer
from .rules import Rule
from .synapses import Synapses

RADIUS = 4.5
"""Of a receptive field, in input pixels."""

_NEURONS_A_PIXEL = 2.5
_LINE_SIGMA, _CENTER_SIGMA, _SURROUND_SIGMA = 0.8, 0.6, 1.5
_SETTLING_STEPS = 4
_SPEED = 1.0
"""Input pixels between a sweeping line's places."""
_START, _FEEDFORWARD_TOTAL = 0.5, 1.8
_EXCITATION, _INHIBITION = 0.65, 6.0
_ANGLES = 24


class OrientationMap(Network):
    """On and off center-surround cells drive a sheet with lateral connections. It learns from lines.

    `noise` is the standard deviation of what is added to each input pixel. A line's peak is 1. With `sweeps`,
    each line moves until it has left the field, as in Tanner (2018). Otherwise it is shown once, which is far quicker.
    """

    def __init__(
        self, rule: Rule | None = None, seed: int = 0, side: int = 56, noise: float = 0.01, sweeps: bool = False
    ):
        self.sweeps = arguments.choice("sweeps", sweeps, [True, False])
        # Networks that were saved before lines could sweep do not name the setting.
        super().__init__(rule, seed, side=side, noise=noise, **({"sweeps": True} if sweeps else {}))
        self.side, self.noise = arguments.whole("side", side, 8, 96), arguments.number("noise", noise, 0)
        self._input_side = int(self.side / _NEURONS_A_PIXEL + 2 * RADIUS) + 1
        self._pixels = grid_places(self._input_side) - self._input_side * (0.5 + 0.5j)
        self._places = places = (grid_places(self.side) - self.side * (0.5 + 0.5j)) / _NEURONS_A_PIXEL
        self.feedforward = Synapses(np.tile(within(places, self._pixels, RADIUS), 2), _FEEDFORWARD_TOTAL, _START)
        excitation = neighbors(places, 0.27 * RADIUS)
        inhibition = neighbors(places, 0.73 * RADIUS) & ~excitation
        self.sheet = Layer(Synapses(inhibition, _INHIBITION), Synapses(excitation, _EXCITATION), highest_threshold=0.7)

    def present(self, rng: np.random.Generator) -> None:
        """One line across the field, at a random angle and place."""
        along_normal = (self._pixels * np.exp(1j * np.pi * rng.random())).real
        place = self._input_side * rng.uniform(-0.65, 0.65)
        self._show(along_normal - place, rng)
        if self.sweeps:
            direction = rng.choice([-1, 1])
            for later in np.arange(direction * place + _SPEED, along_normal.max(), _SPEED):
                self._show(along_normal - direction * later, rng)

    def _show(self, across: np.ndarray, rng: np.random.Generator) -> None:
        """`across` is each pixel's distance from the line."""
        line = np.exp(-np.minimum(across**2 / (2 * _LINE_SIGMA**2), 30))
        image = line + self.noise * rng.standard_normal(across.shape)
        inputs = center_surround(image.reshape(self._input_side, -1))
        drive = self.feedforward.drive(inputs)
        self.sheet.rest()
        for _ in range(_SETTLING_STEPS):
            self.sheet.step(drive, None, self.sheet.noise(rng))
        self.rule.learn(self.feedforward, inputs, self.sheet)

    def receptive_fields(self) -> np.ndarray:
        """(neurons, size, size): the on weights less the off ones, around each neuron."""
        links, count, reach = self.feedforward, len(self._pixels), int(RADIUS + 0.5)
        offsets = self._pixels[links.sources % count] - self._places[links.targets]
        rows, columns = (np.floor(part + 0.5 + 1e-6).astype(int) + reach for part in (offsets.imag, offsets.real))
        fields = np.zeros((len(self._places), 2 * reach + 1, 2 * reach + 1), np.float32)
        np.add.at(fields, (links.targets, rows, columns), np.where(links.sources < count, 1, -1) * links.weights)
        return fields

    def preferences(self) -> tuple[np.ndarray, np.ndarray]:
        """Two maps: the angle of each neuron's best-fitting Gabor function, from 0 to pi, and that fit's r squared."""
        fields = self.receptive_fields()
        gabors, angles = _gabor_bank(fields.shape[1])
        flat = fields.reshape(len(fields), -1)
        flat = flat / np.linalg.norm(flat, axis=1, keepdims=True).clip(1e-12)
        fits = (flat @ gabors[0].T) ** 2 + (flat @ gabors[1].T) ** 2
        return angles[fits.argmax(axis=1)].reshape(self.side, -1), fits.max(axis=1).reshape(self.side, -1)


def center_surround(image: np.ndarray) -> np.ndarray:
    """The on cells' activity and then the off cells', each at most 1."""
    center, surround = (cv2.GaussianBlur(image, (0, 0), sigma) for sigma in (_CENTER_SIGMA, _SURROUND_SIGMA))
    contrast = 3 * (center - surround).ravel()
    inputs = np.concatenate([contrast, -contrast]).clip(0, 1).astype(np.float32)
    return inputs * (inputs > 0.04)


@cache
def _gabor_bank(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal pairs of even and odd functions, which together fit any phase, and each pair's angle."""
    pixels = grid_places(size) - size * (0.5 + 0.5j)
    settings = np.meshgrid(
        np.arange(_ANGLES) * np.pi / _ANGLES, np.arange(-3, 4), [4, 5, 6.5, 9], [1.2, 2, 3], [2.5, 5]
    )
    angle, shift, period, width, length = (values.reshape(-1, 1) for values in settings)
    turned = pixels * np.exp(-1j * angle) - shift
    envelope = np.exp(-((turned.real / width) ** 2 + (turned.imag / length) ** 2) / 2) * (abs(pixels) <= RADIUS + 0.25)
    waves = np.stack([envelope * wave(2 * np.pi * turned.real / period) for wave in (np.cos, np.sin)], axis=2)
    return np.linalg.qr(waves)[0].transpose(2, 0, 1).astype(np.float32), angle.ravel()
