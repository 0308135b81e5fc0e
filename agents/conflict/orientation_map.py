"""A sheet of neurons that grows a map of orientations (Tanner 2018, section A.3.3), and measures of such a map.

The measures are those of Stevens et al. (2013), as Tanner uses them. Angles run from 0 to pi, and a place is x + iy.
"""

from functools import cache

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter

from cbenv.core import Array, arguments

from .network import Network, grid_places, neighbors, within
from .neurons import Layer, Synapses
from .rules import Rule

RADIUS = 4.5
"""The radius of a receptive field, in input pixels."""

_FIELD_REACH = int(RADIUS + 0.5)
_FIELD_SIDE = 2 * _FIELD_REACH + 1
_NEURONS_A_PIXEL = 2.5
_LINE_SIGMA = 0.8
_CENTER_SIGMA = 0.6
_SURROUND_SIGMA = 1.5
_SETTLING_STEPS = 4
_START = 0.5
# The totals of each neuron's weights.
_FEEDFORWARD = 1.8
_EXCITATION = 0.65
_INHIBITION = 6.0

_ANGLES = 24
_PADDED_SIDE = 512


class OrientationMap(Network):
    """On and off center-surround cells drive a sheet with lateral connections. It learns from lines.

    `noise` is the standard deviation of what is added to each input pixel. A line's peak is 1. With `sweeps`,
    each line moves until it has left the field, as in Tanner (2018). Otherwise it is shown once, which is far quicker.
    At each of a line's places, it takes four steps and one update. Its grids are regular, so that pinwheels are easily
    counted.
    """

    def __init__(
        self,
        rule: Rule | None = None,
        seed: int = 0,
        side: int = 56,
        noise: float = 0.01,
        sweeps: bool = False,
    ):
        settings = {"side": side, "noise": noise}
        if sweeps:  # Networks that were saved before lines could sweep do not name the setting.
            settings["sweeps"] = True
        super().__init__(rule, seed, **settings)
        self.side = arguments.whole("side", side, 8, 96)
        self.noise = arguments.number("noise", noise, 0)
        self.sweeps = arguments.choice("sweeps", sweeps, [True, False])

        self._input_side = int(self.side / _NEURONS_A_PIXEL + 2 * RADIUS) + 1
        self._pixels = _centered_places(self._input_side)
        self._places = _centered_places(self.side) / _NEURONS_A_PIXEL
        in_field = within(self._places, self._pixels, RADIUS)
        self.feedforward = Synapses(np.tile(in_field, 2), _FEEDFORWARD, _START)
        near = neighbors(self._places, 0.27 * RADIUS)
        around = neighbors(self._places, 0.73 * RADIUS) & ~near
        self.sheet = Layer(
            Synapses(around, _INHIBITION),
            Synapses(near, _EXCITATION),
            highest_threshold=0.7,
        )

    def present(self, rng: np.random.Generator) -> None:
        """Show one line across the field, at a random angle and place."""
        turn = np.exp(1j * np.pi * rng.random())
        along_normal = (self._pixels * turn).real
        place = self._input_side * rng.uniform(-0.65, 0.65)
        self._show(along_normal - place, rng)
        if self.sweeps:
            direction = rng.choice([-1, 1])
            for later in np.arange(direction * place + 1, along_normal.max()):
                self._show(along_normal - direction * later, rng)

    def receptive_fields(self) -> Array:
        """Return the on weights less the off ones around each neuron, as (neurons, size, size)."""
        links = self.feedforward
        is_off, pixels = np.divmod(links.sources, len(self._pixels))
        offsets = self._pixels[pixels] - self._places[links.targets]
        nearest = np.floor(np.array([offsets.imag, offsets.real]) + 0.5 + 1e-6)
        rows, columns = nearest.astype(int) + _FIELD_REACH

        fields = np.zeros((self.sheet.size, _FIELD_SIDE, _FIELD_SIDE), np.float32)
        signed = np.where(is_off, -links.weights, links.weights)
        np.add.at(fields, (links.targets, rows, columns), signed)
        return fields

    def preferences(self) -> tuple[Array, Array]:
        """Return two maps: the angle of each neuron's best-fitting Gabor function, and that fit's r squared.

        The fit is the best of a fixed bank of functions, so it needs no optimiser.
        """
        even, odd, angles = _gabor_bank()
        fields = self.receptive_fields().reshape(self.sheet.size, -1)
        fields /= np.linalg.norm(fields, axis=1, keepdims=True).clip(1e-12)
        fits = (fields @ even.T) ** 2 + (fields @ odd.T) ** 2
        fits = fits.reshape(self.side, self.side, -1)
        return angles[fits.argmax(axis=2)], fits.max(axis=2)

    def _show(self, distances: Array, rng: np.random.Generator) -> None:
        """Settle on a line, given each pixel's distance from it, and learn."""
        exponents = distances**2 / (2 * _LINE_SIGMA**2)
        image = np.exp(-np.minimum(exponents, 30))
        image += self.noise * rng.standard_normal(image.shape)
        inputs = _center_surround(image.reshape(self._input_side, -1))
        drive = self.feedforward.drive(inputs)

        self.sheet.rest()
        for _ in range(_SETTLING_STEPS):
            self.sheet.step(drive, None, self.sheet.noise(rng))
        self.rule.learn(self.feedforward, inputs, self.sheet)


def pinwheels(angles: Array) -> Array:
    """Return the (x, y) of each pinwheel: a corner between cells around which every orientation occurs."""
    z = gaussian_filter(np.exp(2j * angles), sigma=1)
    across = np.angle(z[:, 1:] * z[:, :-1].conj())
    down = np.angle(z[1:] * z[:-1].conj())
    # The turns along a loop's four sides add up to 0, or to a whole circle around a pinwheel.
    winding = np.diff(down) - np.diff(across, axis=0)
    return np.argwhere(abs(winding) > np.pi)[:, ::-1] + 0.5


def pinwheel_density(angles: Array) -> float:
    """Return the number of pinwheels in a square of one column spacing."""
    rows, columns = angles.shape
    corners = (rows - 1) * (columns - 1)
    return len(pinwheels(angles)) * _column_spacing(angles) ** 2 / corners


def map_similarity(a: Array, b: Array) -> float:
    """Return 1 for the same map of angles, and about 0 for unrelated ones."""
    differences = abs(np.angle(np.exp(2j * (a - b)))) / 2
    return float(1 - 4 / np.pi * differences.mean())


def _column_spacing(angles: Array) -> float:
    """Return the distance over which the map repeats, in cells: the middle of the ring in its power spectrum."""
    z = np.exp(2j * angles)
    spectrum = np.fft.fft2(z - z.mean(), (_PADDED_SIDE, _PADDED_SIDE))
    frequencies = _PADDED_SIDE * np.fft.fftfreq(_PADDED_SIDE)
    radii = np.hypot(frequencies, frequencies[:, None])
    rings = radii.round().astype(int).ravel()

    power = np.bincount(rings, abs(spectrum.ravel()) ** 2) / np.bincount(rings)
    above_half = (power - power.max() / 2).clip(0)
    moment = above_half @ np.arange(len(power))
    return float(_PADDED_SIDE * above_half.sum() / max(moment, 1e-12))


def _centered_places(side: int) -> Array:
    return grid_places(side) - side * (0.5 + 0.5j)


def _center_surround(image: Array) -> Array:
    """Return the on cells' activity and then the off cells', each at most 1."""
    center = cv2.GaussianBlur(image, (0, 0), _CENTER_SIGMA)
    surround = cv2.GaussianBlur(image, (0, 0), _SURROUND_SIGMA)
    contrast = 3 * (center - surround)
    inputs = np.append(contrast, -contrast).clip(0, 1).astype(np.float32)
    inputs[inputs <= 0.04] = 0
    return inputs


@cache
def _gabor_bank() -> tuple[Array, ...]:
    """Return even functions, odd ones, and their angles. Each pair is orthonormal, and so fits any phase."""
    angles = np.arange(_ANGLES) * np.pi / _ANGLES
    shifts = range(-3, 4)
    periods = 4, 5, 6.5, 9
    widths = 1.2, 2, 3
    lengths = 2.5, 5
    settings = np.meshgrid(angles, shifts, periods, widths, lengths)
    angle, shift, period, width, length = np.reshape(settings, (5, -1, 1))

    pixels = _centered_places(_FIELD_SIDE)
    turned = pixels * np.exp(-1j * angle) - shift
    across = turned.real / width
    along = turned.imag / length
    envelope = np.exp(-(across**2 + along**2) / 2)
    envelope *= abs(pixels) <= RADIUS + 0.25
    phase = 2 * np.pi * turned.real / period
    waves = np.dstack([envelope * np.cos(phase), envelope * np.sin(phase)])
    orthonormal = np.linalg.qr(waves).Q.astype(np.float32)
    even, odd = orthonormal.transpose(2, 0, 1)
    return even, odd, angle.ravel()
