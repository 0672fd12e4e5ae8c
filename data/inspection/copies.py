"""Files that hold the same signal, wholly or nearly."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..recording import Recording
from ..text import listing

_RUN = 8  # samples in a row that are hashed together
_N_HASHES = 512
_N_PROBES = 1000
_FEWEST = 16  # of either, to judge by
_CHANNELS = 4
_SAME_RUNS = 0.5
_SAME_COURSE = 0.995  # a correlation


class Sketch(NamedTuple):
    """Enough of a recording to know its copies by, once it is no longer in memory."""

    name: str
    digest: bytes
    hashes: np.ndarray  # the lowest of its runs of samples; a copy that was cropped or edited shares them
    n_samples: int
    steps: np.ndarray  # at fixed places, at unit length; a copy that was scaled or rounded follows them

    @classmethod
    def of(cls, recording: Recording) -> "Sketch":
        signal = np.ascontiguousarray(recording.signal, np.float32)
        rows = np.nan_to_num(signal[:_CHANNELS], posinf=0, neginf=0)
        digest = hashlib.sha256(signal.data).digest()
        return cls(recording.name, digest, _lowest_hashes(rows), signal.shape[1], _steps(rows))


def copy_notes(sketches: Sequence[Sketch]) -> Iterator[str]:
    same: dict[bytes, list[Sketch]] = {}
    for sketch in sketches:
        same.setdefault(sketch.digest, []).append(sketch)
    for group in same.values():
        if len(group) > 1:
            yield f"Duplicate files, with the same signal: {listing(sketch.name for sketch in group)}."
    distinct = [group[0] for group in same.values()]
    if pairs := sorted({*_sharing_runs(distinct), *_following(distinct)}):
        names = (f"{distinct[first].name} and {distinct[second].name}" for first, second in pairs)
        yield f"Files that are nearly the same, in whole or in part: {listing(names, 5)}. Keep one of each."


def _sharing_runs(sketches: Sequence[Sketch]) -> Iterator[tuple[int, int]]:
    owners: dict[int, list[int]] = {}
    for index, sketch in enumerate(sketches):
        for value in sketch.hashes.tolist():
            owners.setdefault(value, []).append(index)
    shared = Counter(pair for indices in owners.values() for pair in combinations(indices, 2))
    for pair, count in shared.items():
        highest = min(sketches[index].hashes[-1] for index in pair)  # up to here, both lists are complete
        fewer = min(np.count_nonzero(sketches[index].hashes <= highest) for index in pair)
        if count >= max(_FEWEST, _SAME_RUNS * fewer):
            yield pair


def _following(sketches: Sequence[Sketch]) -> Iterator[tuple[int, int]]:
    alike: dict[tuple[int, int], list[int]] = {}
    for index, sketch in enumerate(sketches):
        if len(sketch.steps) >= _FEWEST:
            alike.setdefault((sketch.n_samples, len(sketch.steps)), []).append(index)
    for indices in alike.values():
        steps = np.array([sketches[index].steps for index in indices])
        for first, second in np.argwhere(np.triu(steps @ steps.T > _SAME_COURSE, 1)):
            yield indices[first], indices[second]


def _lowest_hashes(rows: np.ndarray) -> np.ndarray:
    count = max(0, rows.shape[1] - _RUN + 1)
    hashes = np.zeros(count, np.uint64)
    for row in rows.view(np.uint32):
        for place in range(_RUN):
            hashes ^= row[place : place + count]
            hashes *= np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier, which wraps around
            hashes ^= hashes >> np.uint64(32)
    return np.unique(hashes)[:_N_HASHES].copy()


def _steps(rows: np.ndarray) -> np.ndarray:
    places = np.arange(1, rows.shape[1], rows.shape[1] // _N_PROBES + 1)
    steps = (rows[:, places].astype(float) - rows[:, places - 1]).ravel()
    if not len(steps):
        return steps
    limit = np.quantile(np.abs(steps), 0.9)  # or one jump, which two files may share, would decide
    steps = np.clip(steps, -limit, limit)
    return steps / (np.linalg.norm(steps) or 1)
