"""A convolution and its gradients as compiled transforms around NumPy's matrix products.

Maps are (batch, height, width, channels) and their spectra (products, batch, channels), in float32.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from .conv_factors import plane_factors
from .memory import POOL
from .numpy_ops import product, run, traced
from .simd import WIDTH, full, inlined, kernel, load, prefetch, store, stream

_BLOCK = 4 * WIDTH  # channels transformed together, in registers
_AHEAD = 32  # entries between a prefetch and its use: the processor cannot foresee such long strides
_product = partial(product, empty=POOL.empty)


@cache
def compiled_convolution(window: tuple[int, ...]) -> Callable:
    """A differentiable function from (maps, kernel) to the outputs."""

    def convolution(*inputs: Any) -> tuple:
        outputs, *spectra = run(forward, inputs, 3)
        return outputs, lambda upstream: run(partial(backward, window), [upstream, *spectra], 2)

    return traced(convolution, 2)


@cache
def _transforms(sides: tuple[int, ...], window: tuple[int, ...]) -> list[list[tuple]]:
    """The maps', the kernel's and the outputs' transforms to spectra, and then their transposes."""
    factors = plane_factors(sides, window)
    transposes = [[stage.T.tocsr() for stage in reversed(stages)] for stages in factors]
    return [list(map(_stacked, chains)) for chains in (factors, transposes)]


def _stacked(stages: list) -> tuple[np.ndarray, ...]:
    """Sparse matrices as their heights, the start of each row's entries, and those columns and values."""
    heights = np.array([stage.shape[0] for stage in stages])
    starts = np.cumsum([0, *np.concatenate([np.diff(stage.indptr) for stage in stages])])
    columns = np.concatenate([*(stage.indices for stage in stages), [0] * _AHEAD]).astype(np.int32)
    return heights, starts, columns, np.concatenate([stage.data for stage in stages])


def forward(maps: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """The outputs, and the spectra of the maps and the weights."""
    (from_maps, from_weights, _), (_, _, to_outputs) = _transforms(maps.shape[1:3], weights.shape[:2])
    spectra = _spectra(from_maps, maps)
    weight_spectra = _spectra(from_weights, weights.reshape(1, *weights.shape[:2], -1))
    weight_spectra = weight_spectra.reshape(-1, *weights.shape[2:])
    return _maps(to_outputs, _product(spectra, weight_spectra), maps.shape[1:3]), spectra, weight_spectra


def backward(window: tuple, d_outputs: np.ndarray, spectra: np.ndarray, weight_spectra: np.ndarray) -> tuple:
    """The gradients of the maps and the weights."""
    sides = d_outputs.shape[1:3]
    (_, _, from_outputs), (to_maps, to_weights, _) = _transforms(sides, window)
    upstream = _spectra(from_outputs, d_outputs)
    d_maps = _maps(to_maps, _product(upstream, weight_spectra, turned=1), sides)
    d_spectra = _product(spectra, upstream, turned=0)
    d_weights = _maps(to_weights, d_spectra.reshape(len(spectra), 1, -1), window)
    return d_maps, d_weights.reshape(*window, *weight_spectra.shape[1:])


def _spectra(transform: tuple, maps: np.ndarray) -> np.ndarray:
    return _apply(transform, maps.reshape(len(maps), -1, maps.shape[-1]), axis=1)


def _maps(transform: tuple, spectra: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    return _apply(transform, spectra, axis=0).reshape(-1, *sides, spectra.shape[-1])


def _apply(transform: tuple, source: np.ndarray, axis: int) -> np.ndarray:
    """Transform one of the first two axes, and swap them. The third holds the channels."""
    heights = transform[0]
    batch = source.shape[1 - axis]
    channels = source.shape[2]
    if spare := -channels % _BLOCK:
        source = np.pad(source, [(0, 0), (0, 0), (0, spare)])
    sides = (heights[-1], batch) if axis else (batch, heights[-1])
    target = POOL.empty((*sides, channels + spare))
    vectors = (channels + spare) // WIDTH
    # The distances, in vectors, between points and between examples.
    reading = (source.shape[1] * vectors, vectors)
    writing = (vectors, sides[1] * vectors)
    steps = (reading[::-1], writing[::-1]) if axis else (reading, writing)
    buffers = POOL.empty((2, max(heights), _BLOCK))
    _transform(transform, source.ravel(), target, (batch, vectors // 4), *steps, *buffers)
    return target[..., :channels]


@kernel
def _transform(transform, source, target, blocks, reading, writing, old, new):  # type: ignore[no-untyped-def]
    """Each stage reads the buffer that the last wrote, but the first reads the source."""
    heights, starts, columns, values = transform
    for example, block in np.ndindex(blocks):
        inputs, step = source[(example * reading[1] + 4 * block) * WIDTH :], reading[0]
        first, at = 0, example * writing[1] + 4 * block
        for stage, height in enumerate(heights):
            for row in range(height):
                start, stop = np.uint64(starts[first + row]), np.uint64(starts[first + row + 1])
                if stage == 0:
                    for entry in range(start, stop):
                        for vector in range(0, 4, 16 // WIDTH):  # one to a cache line
                            prefetch(inputs, columns[entry + np.uint64(_AHEAD)] * step + vector)
                    totals = _weighted_sum(columns, values, start, stop, inputs, step)
                else:
                    totals = _weighted_sum(columns, values, start, stop, old, 4)
                for i, total in enumerate(totals):
                    if stage < len(heights) - 1:
                        store(new, 4 * row + i, total)
                    else:
                        stream(target, at + row * writing[0] + i, total)
            old, new, first = new, old, first + height


@inlined
def _weighted_sum(columns, values, start, stop, inputs, step):  # type: ignore[no-untyped-def]
    a = b = c = d = full(0.0)
    for entry in range(start, stop):
        at, value = columns[entry] * step, full(values[entry])
        a, b = a + value * load(inputs, at), b + value * load(inputs, at + 1)
        c, d = c + value * load(inputs, at + 2), d + value * load(inputs, at + 3)
    return a, b, c, d
