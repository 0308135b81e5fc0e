"""Retinal views that are made in the background, straight into a batch's arrays.

Python posts jobs while other threads take them. Those threads stay within one kernel, and never need the interpreter.
So a job is a row of floats, and it names each array by its address, which a float holds exactly.
"""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import carray
from numpy import int64, uint8

from ..core import GREY, Array, Point
from ..core.eye import Exposure
from ..core.kernels import inner_kernel, kernel
from ..core.memory import claim_next, pointer, raise_counter, read_counter
from .eye_kernels import crowding_field, find_transients, foveate_crowded
from .foveation import foveate
from .retina import SEEDS, Retina
from .retina_kernels import noise_pool
from .summed_image import SummedImage

Job = tuple["Source", Point, tuple[float, ...], "Source | None"]
"""The images, gaze, the fields from `_NOISE_A` to `_TRANSIENTS_NOISE`, and the screen before."""

_FIELDS = 13
(
    _X,
    _Y,
    _IMAGE_A,
    _IMAGE_B,
    _NOISE_A,
    _NOISE_B,
    _NOISE_SCALE,
    _CROWDING_A,
    _CROWDING_B,
    _TRANSIENTS_NOISE,
    _OUT,
    _TRANSIENTS_OUT,
    _IMAGE_BEFORE,
) = range(_FIELDS)

_POSTED, _CLAIMED, _DONE = range(0, 48, 16)
"""Each counter has a cache line of its own."""
_PATIENCE = 2_000_000
"""How often a thread looks for a job before it sleeps: for a millisecond or two, which spans the gap between steps."""
_POST_EVERY = 3


class Source:
    """Some images, as a kernel finds them. They stay in memory for as long as this does."""

    def __init__(self, images: Sequence[SummedImage]):
        self.images = images
        self._rows = np.array([_described(image) for image in images])
        first = float(_address(self._rows))
        last = first + self._rows.strides[0] * (len(images) - 1)
        self.addresses = first, last

    def __reduce__(self) -> tuple:
        # An address means nothing in a copy.
        return Source, (self.images,)


class ViewQueue:
    """Makes the views of one step of a batch: call `begin`, then `add` for each job, then `finish`."""

    def __init__(self, retina: Retina, images_a_view: int, capacity: int, threads: int, has_an_eye: bool):
        self.retina = retina
        self._is_double = images_a_view == 2
        self._is_plain = not (has_an_eye or retina.crowding)
        self._threads = threads
        self._helpers: list[_Helper] = []
        self._waiting: list[float] = []
        self._jobs = np.zeros((capacity, _FIELDS))
        self._counters = np.zeros(48, int64)

        width, height = retina.size
        shapes = (height, width, 3 * images_a_view), retina.transients_shape
        settings = retina.beta, *retina.noise, retina.crowding, float(retina.crowding_px)
        field = None if self._is_plain else crowding_field()
        self._work = self._jobs, self._counters, shapes, settings, noise_pool(), field

    def job(
        self,
        source: Source,
        gaze: Point,
        rng: np.random.Generator,
        exposure: Exposure | None = None,
        before: Source | None = None,
        has_transients: bool = False,
    ) -> Job:
        """Describe one view, with the same draws from `rng` that `Retina.views` and `Retina.transients` make."""
        draws: tuple = 0.0, 0.0
        if self.retina.is_noisy:
            draws = rng.random(), rng.random() if self._is_double else 0.0
        if exposure:
            transients_draw = rng.random() if has_transients else 0.0
            draws += exposure.noise_scale, *exposure.fields, transients_draw
        elif self._is_plain:
            draws += 1.0, 0.0, 0.0, 0.0
        else:
            draws += 1.0, rng.random(), rng.random(), 0.0
        return source, gaze, draws, before

    def begin(self) -> None:
        """Wake the threads, or start them. A fork leaves threads behind, so its child starts new ones."""
        if not (self._helpers and self._helpers[0].is_alive()):
            self._helpers = [_Helper(self._work) for _ in range(self._threads - 1)]
        for helper in self._helpers:
            helper.wake.set()

    def add(self, job: Job, address: int, transients_address: int = 0) -> None:
        """Queue a job. Its sources, and the arrays at the addresses, must last until `finish`."""
        source, gaze, draws, before = job
        self._waiting += gaze + source.addresses + draws
        self._waiting += address, transients_address, before.addresses[0] if before else 0
        if self._helpers and len(self._waiting) >= _POST_EVERY * _FIELDS:
            self.post()

    def post(self) -> None:
        """Hand the waiting jobs to the threads."""
        if self._waiting:
            fields = np.array(self._waiting, float)
            self._waiting = []
            _post(self._jobs, self._counters, fields)

    def finish(self) -> None:
        """Do the jobs that no thread has taken, and wait for the rest."""
        self.post()
        _serve(*self._work, 0)
        while self._threads > 1 and not _is_finished(self._counters):
            time.sleep(0)

    def close(self) -> None:
        for helper in self._helpers:
            helper.is_wanted = False
            helper.wake.set()
        self._helpers = []

    __del__ = close

    def __getstate__(self) -> dict:
        return {**self.__dict__, "_helpers": []}


class _Helper(threading.Thread):
    def __init__(self, work: tuple):
        super().__init__(name="cbenv retina", daemon=True)
        self._work = work
        self.wake = threading.Event()
        self.is_wanted = True
        self.start()

    def run(self) -> None:
        while self.is_wanted:
            self.wake.wait()
            if self.is_wanted:
                _serve(*self._work, _PATIENCE)
            self.wake.clear()


def addresses(batch: Array) -> range:
    """Return the address of each item of a contiguous array."""
    first = _address(batch)
    return range(first, first + batch.nbytes, batch.nbytes // len(batch))


def _address(array: Array) -> int:
    return array.__array_interface__["data"][0]


def _described(image: SummedImage) -> tuple[int, ...]:
    """Return the row of numbers from which `_image_at` makes the image again."""
    sums, grain, patch, corner = image
    return _address(sums), *sums.shape, _address(patch), *patch.shape, *corner, grain


@inner_kernel()
def _image_at(address: float, draw: float) -> tuple:
    """Return an image as `foveate` takes it, and its grain."""
    row = carray(pointer(address), 9, int64)
    sums = carray(pointer(row[0]), (row[1], row[2]), int64)
    patch = carray(pointer(row[3]), (row[4], row[5]), int64)
    seed = int64(draw * SEEDS)
    image = sums, patch, row[6], row[7], seed
    return image, row[8]


@kernel(nogil=True)
def _post(jobs: Array, counters: Array, fields: Array) -> None:
    count = len(fields) // _FIELDS
    for number in range(count):
        slot = (counters[_POSTED] + number) % len(jobs)
        for field in range(_FIELDS):
            jobs[slot, field] = fields[number * _FIELDS + field]
    raise_counter(counters, _POSTED, count)


@kernel(nogil=True)
def _serve(
    jobs: Array,
    counters: Array,
    shapes: tuple,
    settings: tuple,
    pool: Array,
    field: Any,
    patience: int,
) -> None:
    """Claim jobs and do them, until none has come for `patience` looks.

    Where the crowding `field` is None, numba leaves out the branches that need an eye, and compiles in half the time.
    """
    beta, floor, growth, crowding, crowding_px = settings
    idle = 0
    while idle <= patience:
        number = read_counter(counters, _CLAIMED)
        if number >= read_counter(counters, _POSTED):
            idle += 1
            continue
        if not claim_next(counters, _CLAIMED, number):
            continue

        idle = 0
        job = jobs[number % len(jobs)]
        x = job[_X]
        y = job[_Y]
        scale = job[_NOISE_SCALE]
        a, grain = _image_at(job[_IMAGE_A], job[_NOISE_A])
        b, _ = _image_at(job[_IMAGE_B], job[_NOISE_B])
        optics = x / grain, y / grain, beta * grain, scale * floor, scale * growth * grain
        out = carray(pointer(job[_OUT]), shapes[0], uint8)
        count = out.shape[2] // 3
        if field is not None and not scale:
            out[:] = GREY
        elif field is not None and crowding:
            draws = job[_CROWDING_A], job[_CROWDING_B]
            scrambling = crowding, crowding_px / grain, draws
            foveate_crowded(
                (a, b),
                count,
                optics,
                scrambling,
                (pool, field),
                out,
                int64(0),
            )
        else:
            foveate((a, b), count, optics, pool, out, int64(0))

        if field is not None and job[_TRANSIENTS_OUT]:
            before = a
            grain_before = 0
            if job[_IMAGE_BEFORE]:
                before, grain_before = _image_at(job[_IMAGE_BEFORE], 0.0)
            out = carray(pointer(job[_TRANSIENTS_OUT]), shapes[1], uint8)
            find_transients(
                (before, a),
                (grain_before, grain),
                (x, y, beta),
                job[_TRANSIENTS_NOISE],
                pool,
                out,
            )
        raise_counter(counters, _DONE, 1)


@kernel(nogil=True)
def _is_finished(counters: Array) -> bool:
    """Wait a little for the last jobs, since they end sooner than a sleep would."""
    for _ in range(_PATIENCE // 8):  # noqa: SIM110
        if read_counter(counters, _DONE) == counters[_POSTED]:
            return True
    return False
