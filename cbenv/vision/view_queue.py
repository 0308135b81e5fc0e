"""Retinal views that are made in the background, straight into a batch's arrays.

Python posts jobs while other threads take them. Those threads stay within one kernel, and never need the interpreter.
"""

import threading
import time
from collections.abc import Sequence

import numpy as np
from numba import carray

from ..core.display import Point
from ..core.kernels import inner_kernel, kernel
from ..core.memory import claim_next, pointer, raise_counter, read_counter
from .foveation import foveate
from .retina import SEEDS, Retina
from .retina_kernels import noise_pool
from .summed_image import SummedImage

Job = tuple["Source", Point, tuple[float, float]]
"""The images, gaze, and the draws for their noise."""

_POSTED, _CLAIMED, _DONE = 0, 16, 32
"""Each counter has a cache line of its own."""
_FIELDS = 7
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
    def __init__(self, retina: Retina, images_a_view: int, capacity: int, threads: int):
        self.retina = retina
        self._shape, self._is_noisy = (*retina.size[::-1], 3 * images_a_view), retina.is_noisy
        self._is_double = images_a_view == 2
        self._jobs, self._counters = np.zeros((capacity, _FIELDS)), np.zeros(48, np.int64)
        self._work = self._jobs, self._counters, np.array([*self._shape, retina.beta, *retina.noise]), noise_pool()
        self._waiting: list[float] = []
        self._threads, self._helpers = threads, list[_Helper]()

    def job(self, source: Source, gaze: Point, rng: np.random.Generator) -> Job:
        """Draws from `rng` just what `Retina.views` does."""
        if not self._is_noisy:
            return source, gaze, (0.0, 0.0)
        return source, gaze, (rng.random(), rng.random() if self._is_double else 0.0)

    def begin(self) -> None:
        if self._threads > 1 and not (self._helpers and self._helpers[0].is_alive()):  # A fork leaves threads behind.
            self._helpers = [_Helper(self._work) for _ in range(self._threads - 1)]
        for helper in self._helpers:
            helper.wake.set()

    def add(self, job: Job, address: int) -> None:
        """The job's source and the array at `address` must last until `finish`."""
        source, gaze, draws = job
        self._waiting += gaze + source.addresses + draws
        self._waiting.append(address)
        if self._helpers and len(self._waiting) >= _POST_EVERY * _FIELDS:
            self.post()

    def post(self) -> None:
        if self._waiting:
            waiting, self._waiting = self._waiting, []
            _post(self._jobs, self._counters, np.array(waiting, float))

    def finish(self) -> None:
        self.post()
        _serve(*self._work, 0)
        while self._threads > 1 and not _is_finished(self._counters):
            time.sleep(0)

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
    def __init__(self, work: tuple):
        super().__init__(name="cbenv retina", daemon=True)
        self._work, self.wake, self.is_wanted = work, threading.Event(), True
        self.start()

    def run(self) -> None:
        while self.wake.wait() and self.is_wanted:
            _serve(*self._work, _PATIENCE)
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


@kernel(nogil=True)
def _serve(jobs: np.ndarray, counters: np.ndarray, retina: np.ndarray, pool: np.ndarray, patience: int) -> None:
    """Do jobs until none has come for a while."""
    shape, idle = (int(retina[0]), int(retina[1]), int(retina[2])), 0
    while idle <= patience:
        number = read_counter(counters, _CLAIMED)
        if number >= read_counter(counters, _POSTED):
            idle += 1
        elif claim_next(counters, _CLAIMED, number):
            job = jobs[number % len(jobs)]
            (first, grain), (second, _) = _image_at(job[2], job[4]), _image_at(job[3], job[5])
            optics = job[0] / grain, job[1] / grain, retina[3] * grain, retina[4], retina[5] * grain
            foveate(
                (first, second),
                shape[2] // 3,
                optics,
                pool,
                carray(pointer(np.int64(job[6])), shape, np.uint8),
                np.int64(0),
            )
            raise_counter(counters, _DONE, 1)
            idle = 0


@kernel(nogil=True)
def _is_finished(counters: np.ndarray) -> bool:
    """Waits a little, since another thread's last job ends sooner than a sleep would."""
    for _ in range(_PATIENCE // 8):  # noqa: SIM110
        if read_counter(counters, _DONE) == counters[_POSTED]:
            return True
    return False
