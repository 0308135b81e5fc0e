"""Retinal views that are made in the background, straight into a batch's arrays.

Python posts jobs while other threads take them. Those threads stay within one kernel, and never need the interpreter.
"""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import carray

from ..core.display import GREY, Point
from ..core.eye import Exposure
from ..core.kernels import inner_kernel, kernel
from ..core.memory import claim_next, pointer, raise_counter, read_counter
from .crowding import crowding_field, foveate_crowded
from .foveation import foveate
from .retina import SEEDS, Retina
from .retina_kernels import noise_pool
from .summed_image import SummedImage
from .transients import find_transients

Job = tuple["Source", Point, tuple[float, ...], "Source | None"]
"""The images; gaze; the draws for their noise, and then `_NO_LIMITS` or what stands for them; and the screen before."""

_NO_LIMITS = (1.0, 0.0, 0.0, 0.0)
"""The noise's scale, the draws for two crowding fields, and that for the transients."""
_POSTED, _CLAIMED, _DONE = 0, 16, 32
"""Each counter has a cache line of its own."""
_FIELDS = 13
_PATIENCE = 2_000_000
"""How often a thread looks for a job before it sleeps: for a millisecond or two, which spans the gap between steps."""
_POST_EVERY = 3


class Source:
    """Some images, as a kernel finds them. They stay in memory for as long as this does."""

    def __init__(self, images: Sequence[SummedImage]):
        self.images = images
        self._rows = np.array([_described(image) for image in images])
        first = _address(self._rows)
        self.addresses = float(first), float(first + self._rows.strides[0] * (len(images) - 1))  # Exact as floats.

    def __reduce__(self) -> tuple:
        """An address means nothing in a copy."""
        return Source, (self.images,)


class ViewQueue:
    def __init__(self, retina: Retina, images_a_view: int, capacity: int, threads: int, has_an_eye: bool):
        self.retina = retina
        self._is_noisy, self._is_double = retina.is_noisy, images_a_view == 2
        self._jobs, self._counters = np.zeros((capacity, _FIELDS)), np.zeros(48, np.int64)
        facts = [*retina.size[::-1], 3 * images_a_view, retina.beta, *retina.noise, retina.crowding, retina.crowding_px]
        # The plain kernel is kept apart, since it compiles in half the time.
        self._is_plain = not (has_an_eye or retina.crowding)
        tables = noise_pool() if self._is_plain else (noise_pool(), crowding_field())
        self._work = self._jobs, self._counters, np.array([*facts, *retina.transients_shape]), tables
        self._waiting: list[float] = []
        self._threads, self._helpers = threads, list[_Helper]()

    def job(self, source: Source, gaze: Point, rng: np.random.Generator) -> Job:
        """Draws from `rng` just what `Retina.views` does."""
        draws = self._noise_draws(rng)
        return source, gaze, draws + (_NO_LIMITS if self._is_plain else (1.0, rng.random(), rng.random(), 0.0)), None

    def exposed_job(
        self,
        source: Source,
        gaze: Point,
        rng: np.random.Generator,
        exposure: Exposure,
        before: Source | None,
        is_alert: bool,
    ) -> Job:
        """The same under an eye, and then what `Retina.transients` does, if the eye `is_alert` to them."""
        draws = (*self._noise_draws(rng), exposure.noise_scale, *exposure.fields, rng.random() if is_alert else 0.0)
        return source, gaze, draws, before

    def _noise_draws(self, rng: np.random.Generator) -> tuple[float, float]:
        return (rng.random(), rng.random() if self._is_double else 0.0) if self._is_noisy else (0.0, 0.0)

    def begin(self) -> None:
        if self._threads > 1 and not (self._helpers and self._helpers[0].is_alive()):  # A fork leaves threads behind.
            self._helpers = [_Helper(self._serve, self._work) for _ in range(self._threads - 1)]
        for helper in self._helpers:
            helper.wake.set()

    def add(self, job: Job, address: int, transients_address: int = 0) -> None:
        """The job's sources and the arrays at the addresses must last until `finish`."""
        source, gaze, draws, before = job
        self._waiting += gaze + source.addresses + draws
        self._waiting += address, transients_address, before.addresses[0] if before else 0
        if self._helpers and len(self._waiting) >= _POST_EVERY * _FIELDS:
            self.post()

    def post(self) -> None:
        if self._waiting:
            waiting, self._waiting = self._waiting, []
            _post(self._jobs, self._counters, np.array(waiting, float))

    def finish(self) -> None:
        self.post()
        self._serve(*self._work, 0)
        while self._threads > 1 and not _is_finished(self._counters):
            time.sleep(0)

    @property
    def _serve(self) -> Any:
        return _serve if self._is_plain else _serve_with_limits

    def close(self) -> None:
        for helper in self._helpers:
            helper.is_wanted = False
            helper.wake.set()
        self._helpers = []

    def __del__(self) -> None:
        self.close()

    def __getstate__(self) -> dict:
        return {**self.__dict__, "_helpers": []}


class _Helper(threading.Thread):
    def __init__(self, serve: Any, work: tuple):
        super().__init__(name="cbenv retina", daemon=True)
        self._serve, self._work, self.wake, self.is_wanted = serve, work, threading.Event(), True
        self.start()

    def run(self) -> None:
        while self.wake.wait() and self.is_wanted:
            self._serve(*self._work, _PATIENCE)
            self.wake.clear()
            if not self.is_wanted:
                return


def addresses(batch: np.ndarray) -> range:
    """Of each item of a contiguous array."""
    return range(first := _address(batch), first + batch.nbytes, batch.nbytes // len(batch))


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _described(image: SummedImage) -> tuple[int, ...]:
    sums, grain, patch, corner = image
    return _address(sums), *sums.shape, _address(patch), *patch.shape, *corner, grain


@kernel(nogil=True)
def _post(jobs: np.ndarray, counters: np.ndarray, fields: np.ndarray) -> None:
    count = len(fields) // _FIELDS
    for number in range(count):
        for field in range(_FIELDS):
            jobs[(counters[_POSTED] + number) % len(jobs), field] = fields[number * _FIELDS + field]
    raise_counter(counters, _POSTED, count)


@inner_kernel()
def _image_at(address: float, draw: float) -> tuple:
    row = carray(pointer(np.int64(address)), 9, np.int64)
    sums, patch = (
        carray(pointer(row[0]), (row[1], row[2]), np.int64),
        carray(pointer(row[3]), (row[4], row[5]), np.int64),
    )
    return (sums, patch, row[6], row[7], np.int64(draw * SEEDS)), row[8]


@inner_kernel()
def _claimed(counters: np.ndarray, patience: int) -> int:
    """The number of a job that is now this thread's, or -1 once none has come for a while."""
    idle = 0
    while idle <= patience:
        number = read_counter(counters, _CLAIMED)
        if number >= read_counter(counters, _POSTED):
            idle += 1
        elif claim_next(counters, _CLAIMED, number):
            return number
    return -1


@inner_kernel()
def _unpacked(job: np.ndarray, retina: np.ndarray) -> tuple:
    """The images, their grain, the optics, and the array to fill."""
    (first, grain), (second, _), scale = _image_at(job[2], job[4]), _image_at(job[3], job[5]), job[6]
    optics = job[0] / grain, job[1] / grain, retina[3] * grain, scale * retina[4], scale * retina[5] * grain
    shape = np.int64(retina[0]), np.int64(retina[1]), np.int64(retina[2])
    return (first, second), grain, optics, carray(pointer(np.int64(job[10])), shape, np.uint8)


@kernel(nogil=True)
def _serve(jobs: np.ndarray, counters: np.ndarray, retina: np.ndarray, pool: np.ndarray, patience: int) -> None:
    number = _claimed(counters, patience)
    while number >= 0:
        images, _, optics, out = _unpacked(jobs[number % len(jobs)], retina)
        foveate(images, out.shape[2] // 3, optics, pool, out, np.int64(0))
        raise_counter(counters, _DONE, 1)
        number = _claimed(counters, patience)


@kernel(nogil=True)
def _serve_with_limits(
    jobs: np.ndarray, counters: np.ndarray, retina: np.ndarray, tables: tuple, patience: int
) -> None:
    number = _claimed(counters, patience)
    while number >= 0:
        job = jobs[number % len(jobs)]
        images, grain, optics, out = _unpacked(job, retina)
        if not job[6]:
            out[:] = GREY
        elif retina[6]:
            crowding = retina[6], retina[7] / grain, (job[7], job[8])
            foveate_crowded(images, out.shape[2] // 3, optics, crowding, tables, out, np.int64(0))
        else:
            foveate(images, out.shape[2] // 3, optics, tables[0], out, np.int64(0))
        if job[11]:
            before, its_grain = _image_at(job[12] if job[12] else job[2], 0.0)
            grains = (its_grain, grain) if job[12] else (np.int64(0), np.int64(0))
            shape = np.int64(retina[8]), np.int64(retina[9]), np.int64(1)
            changes = carray(pointer(np.int64(job[11])), shape, np.uint8)
            find_transients((before, images[0]), grains, (job[0], job[1], retina[3]), job[9], tables[0], changes)
        raise_counter(counters, _DONE, 1)
        number = _claimed(counters, patience)


@kernel(nogil=True)
def _is_finished(counters: np.ndarray) -> bool:
    """Waits a little, since another thread's last job ends sooner than a sleep would."""
    for _ in range(_PATIENCE // 8):  # noqa: SIM110
        if read_counter(counters, _DONE) == counters[_POSTED]:
            return True
    return False
