"""The newest samples of a live signal, since its last fault."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

_HUGE = 1e12  # microvolts. No amplifier gives that, and far more would overflow


class Fault(NamedTuple):
    missing: np.ndarray  # this and the next: a mask of the channels
    flat: np.ndarray


class History:
    """What it holds depends on the samples alone, and not on the chunks in which they came.

    A filter would spread a fault over all that follows, so the history begins anew after each.
    """

    def __init__(self, least_ranges: np.ndarray, flat_samples: int, capacity: int) -> None:
        """A channel is flat if it moves by no more than its least range within `flat_samples`."""
        self._least_ranges = least_ranges[:, None]
        self._flat_samples = flat_samples
        self._capacity = max(capacity, flat_samples)
        self._samples = np.empty((len(least_ranges), 0))
        self.count = 0  # of the samples since the last fault, also those that are forgotten

    def append(self, chunk: np.ndarray) -> Fault | None:
        """Also says what is wrong with the chunk, if anything is."""
        missing = ~(np.abs(chunk) < _HUGE)
        joined = np.hstack([self._samples, np.where(missing, _HUGE, chunk)])
        flat = self._ends_flat_run(joined, chunk.shape[1]) & ~missing
        self._samples = joined[:, -self._capacity :].copy()
        faulty = np.flatnonzero((missing | flat).any(axis=0))
        if not len(faulty):
            self.count += chunk.shape[1]
            return None
        self.count = chunk.shape[1] - 1 - int(faulty[-1])
        return Fault(missing.any(axis=1), flat.any(axis=1))

    def newest(self, count: int) -> np.ndarray:
        return self._samples[:, -count:]

    def _ends_flat_run(self, samples: np.ndarray, count: int) -> np.ndarray:
        """For each channel, at each of the last `count` samples."""
        size = self._flat_samples
        samples = samples[:, -(count + size - 1) :]
        looking_back = {"size": size, "origin": (size - 1) // 2}
        highest = ndimage.maximum_filter1d(samples, **looking_back)
        lowest = ndimage.minimum_filter1d(samples, **looking_back)
        flat = highest - lowest <= self._least_ranges
        flat[:, : size - 1] = False  # too little lies before these
        return flat[:, -count:]
