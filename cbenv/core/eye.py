"""A person's limits in time: saccades that take a while and miss a little, and views that clear with exposure."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import dist, inf, sqrt
from typing import Any, NamedTuple

from numpy.random import Generator

from .arguments import choice, number
from .display import INSIDE_EDGE_PX, Display, Point
from .errors import InputError

ROUNDING_MS = 1e-6
"""Times that are closer than this are the same. Steps such as 1000 / 60 ms add up to a little under a round time."""


@dataclass(frozen=True)
class Eye:
    """What `eye="human"` stands for. A part that is 0 is turned off.

    A saccade uses up the start of a step, or several steps. With no exposure left, the view is grey.

    The eye is the same in degrees on any display. A `beta`, `retina_noise` or `crowding` that you give a task is kept.

    In `ChangeBlindness`, each image has half of the exposure. Its `transients` are pure noise, or they would reveal
    the change. A replayed person has no landing error or shortest fixation, since their fixations are landings already.
    """

    hold_deg: float = 0.5
    """An aim this near to gaze, or to the last saccade's aim, is no saccade."""
    saccade_ms: float = 21.0
    saccade_ms_per_deg: float = 2.2
    """With `saccade_ms`, how long a saccade blinds the eye (Carpenter 1988)."""
    shortest_fixation_ms: float = 150.0
    landing_error: float = 0.06
    """The standard deviation along a saccade, as a share of its amplitude (Kowler & Blaser 1995). Across, half."""
    exposure_ms: float = 250.0
    """The exposure that has the retina's own noise. The noise falls with the square root of the exposure."""
    crowding: float = 1.0
    crowding_ms: float = 250.0
    """How long one scrambling lasts, if neither gaze nor the screen changes."""
    transients: bool = True
    """Whether the observation has a map of sudden changes."""

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if name == "transients":
                choice(name, value, [True, False])
            else:
                self.__dict__[name] = number(name, value, 0)

    @classmethod
    def of(cls, given: Any) -> "Eye | None":
        """Read the `eye` argument: None, "human", an `Eye`, or a mapping with some of its parts."""
        if given is None or isinstance(given, Eye):
            return given
        if isinstance(given, Mapping):
            for name in given:
                choice("a part of the eye", name, asdict(cls()))
            return cls(**given)
        if not isinstance(given, str) or given != "human":
            raise InputError(f'eye must be "human", a cbenv.Eye or None, not {given!r:.60}')
        return cls()

    def as_argument(self) -> str | dict[str, Any]:
        """The same eye, in a form that JSON can hold."""
        changes = {name: value for name, value in asdict(self).items() if value != getattr(Eye, name)}
        return changes or "human"


class Exposure(NamedTuple):
    """How one step's views are made."""

    noise_scale: float
    """The factor on the retina's noise. It is 0 if a saccade left no time to see."""
    fields: tuple[float, float]
    """For each image, the draw that picks its crowding field."""
    before: Any
    """The screen of the step before, if it was another and gaze has held."""


class MovingEye:
    """The state of an eye through one episode: where it looks, and any saccade under way."""

    def __init__(self, eye: Eye, display: Display, start: Point, step_ms: float):
        self.eye = eye
        self.point = start
        """Where gaze is, or was until a saccade that is still under way."""
        self.aim: Point | None = None
        """The aim of the last saccade, until the eye aims at gaze itself."""
        self.left_ms = -inf
        """When the last saccade began."""
        self.landed_ms = -inf
        """When the last saccade ended, or will end."""
        self.is_replayed = False
        """Whether the aims are someone's landings already, which the eye then takes exactly."""
        self.is_in_flight = False
        """Whether a saccade is under way at the end of the present step."""
        self.has_landed = False
        """Whether a saccade ended within the present step."""

        self._display = display
        self._hold_px = max(eye.hold_deg * display.pixels_per_degree, INSIDE_EDGE_PX)
        self._landing = start
        self._now_ms = 0.0
        self._step_ms = step_ms
        self._screen: Any = None
        self._fields = (0.0, 0.0)
        self._fields_ms = -inf

    @property
    def exposure_ms(self) -> float:
        """How much of the present step the eye can see in."""
        blind_ms = self.landed_ms - self._now_ms
        if blind_ms <= 0:
            return self._step_ms
        return max(self._step_ms - blind_ms, 0.0)

    def would_hold(self, aim: Point) -> bool:
        """Whether this aim would start no saccade."""
        if dist(aim, self.point) <= self._hold_px:
            return True
        return self.aim is not None and dist(aim, self.aim) <= self._hold_px

    def move(self, aim: Point, now_ms: float, rng: Generator) -> None:
        """Take the aim for the step that begins now."""
        self._now_ms = now_ms
        if self.is_in_flight:
            pass  # A saccade cannot be steered.
        elif self.is_replayed:
            if dist(aim, self.point) > INSIDE_EDGE_PX:
                self._launch(aim, aim)
        elif dist(aim, self.point) <= self._hold_px:
            self.aim = None
        elif self.would_hold(aim):
            pass  # The same aim again does not correct the landing error.
        elif now_ms - self.landed_ms >= self.eye.shortest_fixation_ms:
            self._launch(aim, self._missed(aim, rng))

        self.has_landed = self.is_in_flight and self.landed_ms <= now_ms + self._step_ms
        if self.has_landed:
            self.point = self._landing
            self.is_in_flight = False

    def expose(self, screen: Any, images: int, rng: Generator) -> Exposure:
        """Say how this step's views are made. `screen` is the same object for as long as the display is unchanged."""
        before = self._screen
        self._screen = screen
        is_new = screen is not before
        has_moved = self.has_landed or self.is_in_flight
        is_stale = self._now_ms - self._fields_ms >= self.eye.crowding_ms
        if has_moved or is_new or is_stale:
            self._fields = (rng.random(), rng.random())
            self._fields_ms = self._now_ms
        # Where a step shows two images, their difference would be the answer.
        has_transients = is_new and not has_moved and images == 1
        return Exposure(self.noise_scale(images), self._fields, before if has_transients else None)

    def noise_scale(self, images: int) -> float:
        """The factor on the retina's noise, where so many images share the step's exposure."""
        each_ms = self.exposure_ms / images
        if not each_ms:
            return 0.0
        return sqrt((self.eye.exposure_ms or each_ms) / each_ms)

    def _launch(self, aim: Point, landing: Point) -> None:
        degrees = dist(landing, self.point) / self._display.pixels_per_degree
        self.aim = aim
        self._landing = landing
        self.is_in_flight = True
        self.left_ms = self._now_ms
        self.landed_ms = self._now_ms + self.eye.saccade_ms + self.eye.saccade_ms_per_deg * degrees

    def _missed(self, aim: Point, rng: Generator) -> Point:
        """Where a saccade to this aim lands."""
        error = self.eye.landing_error
        along = error * rng.standard_normal()
        across = error / 2 * rng.standard_normal()
        x, y = aim
        dx = x - self.point[0]
        dy = y - self.point[1]
        x = x + along * dx - across * dy
        y = y + along * dy + across * dx

        width, height = self._display.size
        x = min(max(x, 0.0), width - INSIDE_EDGE_PX)
        y = min(max(y, 0.0), height - INSIDE_EDGE_PX)
        return x, y
