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


class Pool:
    """Hands out the memory of arrays that have died.

    A training step of a large network fills and frees gigabytes. Fresh pages from the system for all of
    them can cost a fifth of its time.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.release()

    def release(self) -> None:
        """Each slab goes back to the system as its last array dies."""
        self._slabs: list[tuple[memoryview, weakref.WeakValueDictionary[int, np.ndarray]]] = []

    def empty(self, shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        with self._lock:
            slab, arrays, start = self._first_gap(size)
            # Every view of this array refers to it, and not to the slab, so it lives as long as they do.
            arrays[start] = array = np.frombuffer(slab[start : start + size], dtype)
        return array.reshape(shape)

    def _first_gap(self, size: int) -> tuple[memoryview, weakref.WeakValueDictionary, int]:
        for slab, arrays in self._slabs:
            start = 0
            for taken, array in sorted(arrays.items()):
                if start + size < taken:
                    break
                start = taken + (array.nbytes // _LINE + 1) * _LINE
            if start + size <= len(slab):
                return slab, arrays, start
        slab, arrays = aligned_empty((max(size, _SLAB),), np.uint8).data, weakref.WeakValueDictionary()
        self._slabs.append((slab, arrays))
        return slab, arrays, 0


POOL = Pool()
