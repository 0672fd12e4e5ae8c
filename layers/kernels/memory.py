"""Unfilled arrays for kernels to write. They start on a cache line, or TensorFlow would copy them."""

import math
import threading
import weakref

import numpy as np

_LINE = 64  # bytes
_SLAB = 2**30  # the system supplies only the pages that are written


def aligned_empty(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _LINE, np.uint8)
    start = -memory.ctypes.data % _LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def frozen(array: np.ndarray) -> np.ndarray:
    """A contiguous read-only view, so that numba compiles the kernels for one kind of array only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


class Pool:
    """Hands out the memory of arrays that have died.

    A training step of a large network fills and frees gigabytes. Fresh pages from the system for all of
    them can cost a fifth of its time.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._slabs: list[tuple[memoryview, list[tuple[int, int, weakref.ref]]]] = []
        self._users: set[int] = set()

    def keep_for(self, user: object) -> None:
        """When the last user dies, the memory goes back to the system."""
        self._users.add(id(user))
        weakref.finalize(user, self._forget, id(user))

    def _forget(self, user: int) -> None:
        self._users.discard(user)
        if not self._users:
            self._slabs = []

    def empty(self, shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        with self._lock:
            slab, spans, start = self._first_gap(size)
            # Every view of this array refers to it, and not to the slab, so it lives as long as they do.
            array: np.ndarray = np.frombuffer(slab[start : start + size], dtype)
            spans.append((start, start + (size // _LINE + 1) * _LINE, weakref.ref(array)))
        return array.reshape(shape)

    def _first_gap(self, size: int) -> tuple[memoryview, list, int]:
        for slab, spans in self._slabs:
            spans[:] = sorted(span for span in spans if span[2]() is not None)
            start = 0
            for first, stop, _ in spans:
                if start + size < first:
                    break
                start = stop
            if start + size <= len(slab):
                return slab, spans, start
        slab = aligned_empty((max(size, _SLAB),), np.uint8).data
        spans = []
        self._slabs.append((slab, spans))
        return slab, spans, 0


POOL = Pool()
