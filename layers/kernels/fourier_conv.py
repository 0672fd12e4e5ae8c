"""A convolution and its gradients as compiled transforms around NumPy's matrix products.

Maps are (batch, height, width, channels) and their spectra (products, batch, channels), in float32.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .conv_factors import plane_factors
from .memory import POOL
from .simd import WIDTH, full, inlined, kernel, load, prefetch, store, stream

_BLOCK = 4 * WIDTH  # channels transformed together, in registers
_AHEAD = 32  # entries between a prefetch and its use: the processor cannot foresee such long strides


class Transform(NamedTuple):
    """A chain of sparse matrices in CSR form, stacked. Each reads the half of a buffer that the last wrote."""

    heights: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, stages: list[sparse.csr_array]) -> "Transform":
        stages = [sparse.csr_array(stage) for stage in stages]
        starts = np.cumsum([0, *np.concatenate([np.diff(stage.indptr) for stage in stages])])
        columns = np.concatenate([*(stage.indices for stage in stages), [0] * _AHEAD]).astype(np.int32)
        values = np.concatenate([stage.data for stage in stages])
        return cls(np.array([stage.shape[0] for stage in stages]), starts, columns, values)


@cache
def _transforms(sides: tuple[int, ...], window: tuple[int, ...]) -> list[list[Transform]]:
    """The maps', the kernel's and the outputs' transforms to spectra, and then their transposes."""
    factors = plane_factors(sides, window)
    transposes = [[stage.T for stage in reversed(stages)] for stages in factors]
    return [list(map(Transform.of, chains)) for chains in (factors, transposes)]


def forward(maps: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """The outputs, and the spectra of the maps and the weights."""
    (from_maps, from_weights, _), (_, _, to_outputs) = _transforms(maps.shape[1:3], weights.shape[:2])
    spectra = _spectra(from_maps, maps)
    weight_spectra = _spectra(from_weights, weights.reshape(1, *weights.shape[:2], -1))
    weight_spectra = weight_spectra.reshape(-1, *weights.shape[2:])
    return _maps(to_outputs, _product(spectra, weight_spectra), maps.shape[1:3]), spectra, weight_spectra


def backward(
    window: tuple[int, ...], d_outputs: np.ndarray, spectra: np.ndarray, weight_spectra: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The gradients of the maps and the weights."""
    sides = d_outputs.shape[1:3]
    (_, _, from_outputs), (to_maps, to_weights, _) = _transforms(sides, window)
    upstream = _spectra(from_outputs, d_outputs)
    d_maps = _maps(to_maps, _product(upstream, weight_spectra.swapaxes(1, 2)), sides)
    d_spectra = _product(spectra.swapaxes(1, 2), upstream)
    d_weights = _maps(to_weights, d_spectra.reshape(len(spectra), 1, -1), window)
    return d_maps, d_weights.reshape(*window, *weight_spectra.shape[1:])


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # as in TensorFlow, an overflow shows in the result
        return np.matmul(left, right, out=POOL.empty((*left.shape[:2], right.shape[2])))


def _spectra(transform: Transform, maps: np.ndarray) -> np.ndarray:
    batch, height, width, channels = maps.shape
    source = _padded(maps).reshape(batch, height * width, -1)
    target = POOL.empty((transform.heights[-1], batch, source.shape[-1]))
    _apply(transform, source.swapaxes(0, 1), target)
    return target[..., :channels]


def _maps(transform: Transform, spectra: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    _, batch, channels = spectra.shape
    source = _padded(spectra)
    target = POOL.empty((batch, transform.heights[-1], source.shape[-1]))
    _apply(transform, source, target.swapaxes(0, 1))
    return target.reshape(batch, *sides, -1)[..., :channels]


def _padded(array: np.ndarray) -> np.ndarray:
    """Contiguous, and with whole blocks of channels."""
    spare = -array.shape[-1] % _BLOCK
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, spare)]) if spare else np.ascontiguousarray(array)


def _apply(transform: Transform, source: np.ndarray, target: np.ndarray) -> None:
    """From (points, batch, channels) to the like. The first two axes may be swapped in memory."""
    buffers = POOL.empty((2, max(transform.heights), _BLOCK))
    steps = tuple(stride // (4 * WIDTH) for array in (source, target) for stride in array.strides[:2])
    _transform(*transform, source.ravel("K"), target.ravel("K"), source.shape, steps, *buffers)


@kernel
def _transform(  # type: ignore[no-untyped-def]
    heights, starts, columns, values, source, target, shape, steps, old, new
):
    _, batch, channels = shape
    for example, block in np.ndindex(batch, channels // _BLOCK):
        first = 0
        for stage, height in enumerate(heights):
            rows = starts[first : first + height + 1]
            if stage == 0:
                inputs = source[(example * steps[1] + 4 * block) * WIDTH :]
                for row in range(height):
                    for entry in range(np.uint64(rows[row] + _AHEAD), np.uint64(rows[row + 1] + _AHEAD)):
                        for vector in range(0, 4, 16 // WIDTH):
                            prefetch(inputs, columns[entry] * steps[0] + vector)
                    for i, total in enumerate(_row(rows, row, columns, values, inputs, steps[0])):
                        store(new, 4 * row + i, total)
            elif stage < len(heights) - 1:
                for row in range(height):
                    for i, total in enumerate(_row(rows, row, columns, values, old, 4)):
                        store(new, 4 * row + i, total)
            else:
                at = example * steps[3] + 4 * block
                for row in range(height):
                    for i, total in enumerate(_row(rows, row, columns, values, old, 4)):
                        stream(target, at + row * steps[2] + i, total)
            old, new, first = new, old, first + height


@inlined
def _row(starts, row, columns, values, inputs, step):  # type: ignore[no-untyped-def]
    a = b = c = d = full(0.0)
    for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
        at, value = columns[entry] * step, full(values[entry])
        a, b = a + value * load(inputs, at), b + value * load(inputs, at + 1)
        c, d = c + value * load(inputs, at + 2), d + value * load(inputs, at + 3)
    return a, b, c, d
