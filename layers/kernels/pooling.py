"""Activation and pooling of one trial's `WIDTH` maps after batch norm, and the gradient's way back.

`norm` is the vectors (shift, scale, gamma, beta): a sample v is standardised to u = v * scale + shift, and
activated at z = u * gamma + beta. `compiled_power` is IFNet's activation and pooling, over a whole batch.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .memory import aligned_empty
from .numpy_ops import run, traced
from .simd import WIDTH, add_to, elu, full, gelu, if_greater, in_vectors, inlined, kernel, load, store

ELU_MEAN, SQUARE_MEAN, ELU_MAX = range(3)


@cache
def segments(samples: int, pool: int, stride: int) -> np.ndarray:
    """Cut time wherever a window starts or ends. A row is (start, stop, first window, last window + 1)."""
    starts = np.arange(0, samples - pool + 1, stride)
    cuts = np.unique([*starts, *starts + pool, samples])
    first, stop = (np.searchsorted(edges, cuts[:-1], "right") for edges in (starts + pool, starts))
    return np.stack([cuts[:-1], cuts[1:], first, stop], axis=1)


@inlined
def _activate(z: Any, kind: int) -> tuple[Any, Any]:
    """The activation's value and slope."""
    return (z * z, z + z) if kind == SQUARE_MEAN else elu(z)


@inlined
def _peak(maps: np.ndarray, start: int, stop: int, norm: tuple) -> tuple[Any, Any]:
    """The standardised sample at which z is first greatest, and its distance from `start`."""
    shift, scale, gamma, _ = norm
    best, place = load(maps, start) * scale + shift, full(0)
    for t in range(start + 1, stop):
        u = load(maps, t) * scale + shift
        higher, highest = u * gamma, best * gamma
        best, place = if_greater(higher, highest, u, best), if_greater(higher, highest, t - start, place)
    return best, place


@inlined
def _vectors(norm: np.ndarray) -> tuple:
    return load(norm, 0), load(norm, 1), load(norm, 2), load(norm, 3)


@kernel
def pool(
    maps: np.ndarray, norm: np.ndarray, kind: int, cuts: np.ndarray, weight: float, out: np.ndarray
) -> None:
    """Write each window's value to `out` (windows, 3, WIDTH), then its derivatives by beta and by gamma.

    With those two, the backward pass knows the batch norm's sums before it has seen a map.
    """
    shift, scale, gamma, beta = vectors = _vectors(norm)
    for row in range(3 * len(out)):
        store(out, row, full(0))
    for i in range(len(cuts)):
        if kind == ELU_MAX:
            u, _ = _peak(maps, cuts[i, 0], cuts[i, 1], vectors)
            values, slopes = elu(u * gamma + beta)
            moments = slopes * u
        else:
            values = slopes = moments = full(0)
            for t in range(cuts[i, 0], cuts[i, 1]):
                u = load(maps, t) * scale + shift
                value, slope = _activate(u * gamma + beta, kind)
                values, slopes, moments = values + value, slopes + slope, moments + slope * u
        for row in range(3 * cuts[i, 2], 3 * cuts[i, 3], 3):
            add_to(out, row, values * weight)
            add_to(out, row + 1, slopes * weight)
            add_to(out, row + 2, moments * weight)


@kernel
def unpool(
    maps: np.ndarray, norm: np.ndarray, kind: int, cuts: np.ndarray, d_windows: np.ndarray, means: np.ndarray
) -> None:
    """Replace `maps` by the gradient there, short of the factor gamma * scale.

    `means` holds the batch's means of dz and of dz * u, which act through the batch's statistics.
    """
    shift, scale, gamma, beta = vectors = _vectors(norm)
    mean, mean_moment = load(means, 0), load(means, 1)
    for i in range(len(cuts)):
        start, stop = cuts[i, 0], cuts[i, 1]
        upstream = full(0)
        for window in range(cuts[i, 2], cuts[i, 3]):
            upstream = upstream + load(d_windows, window)
        if kind == ELU_MAX:
            u, place = _peak(maps, start, stop, vectors)
            upstream = upstream * elu(u * gamma + beta)[1]
            for t in range(start, stop):
                u, away = load(maps, t) * scale + shift, place - (t - start)
                store(maps, t, if_greater(away * away, 0.0, 0.0, upstream) - mean - u * mean_moment)
        else:
            for t in range(start, stop):
                u = load(maps, t) * scale + shift
                store(maps, t, upstream * _activate(u * gamma + beta, kind)[1] - mean - u * mean_moment)
    for t in range(cuts[-1, 1], len(maps)):
        store(maps, t, full(0))


@cache
def compiled_power(pool: int) -> Callable:
    """A differentiable function from (batch, steps, maps) to the mean square of their GELU in each window."""

    def forward(maps: np.ndarray) -> np.ndarray:
        vectors = in_vectors(maps)
        power = aligned_empty((len(maps), maps.shape[1] // pool, vectors.shape[2]))
        power.fill(0)
        _add_power(vectors, pool, power)
        return power[..., : maps.shape[2]]

    def backward(upstream: np.ndarray, maps: np.ndarray) -> np.ndarray:
        vectors = in_vectors(maps)
        d_maps = aligned_empty(vectors.shape)
        d_maps[:, upstream.shape[1] * pool :] = 0
        _spread_power(vectors, pool, in_vectors(upstream), d_maps)
        return d_maps[..., : maps.shape[2]]

    def power(maps: Any) -> tuple:
        return run(forward, [maps], 1)[0], lambda upstream: run(backward, [upstream, maps], 1)[0]

    return traced(power, 1)


@kernel
def _add_power(maps: np.ndarray, pool: int, power: np.ndarray) -> None:
    vectors = maps.shape[2] // WIDTH
    for b in range(len(maps)):
        for w in range(power.shape[1]):
            for t in range(w * pool, (w + 1) * pool):
                for v in range(vectors):
                    value = gelu(load(maps[b], t * vectors + v))[0]
                    add_to(power[b], w * vectors + v, value * value * (1 / pool))


@kernel
def _spread_power(maps: np.ndarray, pool: int, upstream: np.ndarray, d_maps: np.ndarray) -> None:
    vectors = maps.shape[2] // WIDTH
    for b in range(len(maps)):
        for w in range(upstream.shape[1]):
            for t in range(w * pool, (w + 1) * pool):
                for v in range(vectors):
                    value, slope = gelu(load(maps[b], t * vectors + v))
                    arriving = load(upstream[b], w * vectors + v) * (2 / pool)
                    store(d_maps[b], t * vectors + v, arriving * value * slope)
