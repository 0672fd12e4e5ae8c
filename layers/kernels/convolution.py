"""Convolution over time, and its two gradients, as one compiled sum of products that copies no windows.

Maps are (batch, steps, maps). Weights are (taps, inputs of a group, groups, filters of a group) or, for a
depthwise convolution, (taps, 1, 1, maps).
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .memory import aligned_empty, frozen
from .numpy_ops import run, traced
from .simd import WIDTH, add_to, full, in_vectors, inlined, kernel, load, load_from

_ROWS = 8  # sums that grow side by side, which keeps both of a core's multipliers busy
_TERMS = 256  # of a sum at a time, so that their factors stay in the cache


class Form(NamedTuple):
    taps: int
    dilation: int
    margins: tuple[int, int]  # zeros before and after the steps
    depthwise: bool


@cache
def compiled_convolution(form: Form) -> Callable:
    """A differentiable function from (maps, weights) to the outputs."""

    def convolution(maps: Any, weights: Any) -> tuple:
        def gradient(upstream: Any) -> list:
            # Apart, so that TensorFlow drops the first where the maps are a network's input.
            d_maps = run(partial(_map_gradient, form), [upstream, weights], 1)
            return [*d_maps, *run(partial(_weight_gradient, form), [upstream, maps, weights], 1)]

        return run(partial(_correlate, form), [maps, weights], 1)[0], gradient

    return traced(convolution, 2)


def _correlate(form: Form, maps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    _, inputs, groups, filters = weights.shape
    source, starts, offsets = _windows(form, maps, inputs)
    sums = _sums(form, source, starts, offsets, weights.reshape(-1, groups, filters), inputs)
    return sums.reshape(len(maps), -1, groups * filters)


def _map_gradient(form: Form, upstream: np.ndarray, weights: np.ndarray) -> np.ndarray:
    before, after = ((form.taps - 1) * form.dilation - margin for margin in form.margins)
    turned = weights[::-1] if form.depthwise else weights[::-1].swapaxes(1, 3)
    return _correlate(form._replace(margins=(before, after)), upstream, turned)


def _weight_gradient(form: Form, upstream: np.ndarray, maps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    _, inputs, groups, filters = weights.shape
    source, starts, offsets = _windows(form, maps, inputs)
    sums = _sums(form, source, offsets, starts, upstream.reshape(-1, groups, filters), inputs)
    return sums.reshape(weights.shape)


def _windows(form: Form, maps: np.ndarray, inputs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The maps with their margins, flat; where each window starts in them; and its values' offsets."""
    batch, steps, width = maps.shape
    length = steps + sum(form.margins)
    source = maps.ravel()
    if length > steps or form.depthwise:
        source = aligned_empty((batch * length * width + WIDTH,))  # the last vector may reach past the end
        padded = source[:-WIDTH].reshape(batch, length, width)
        before = form.margins[0]
        source[-WIDTH:] = padded[:, :before] = padded[:, before + steps :] = 0
        padded[:, before : before + steps] = maps
    outputs = length - (form.taps - 1) * form.dilation
    starts = np.add.outer(np.arange(batch) * length, np.arange(outputs)) * width
    offsets = np.add.outer(np.arange(form.taps) * form.dilation * width, np.arange(inputs))
    return source, starts.ravel(), offsets.ravel()


def _sums(
    form: Form, source: np.ndarray, rows: np.ndarray, terms: np.ndarray, factors: np.ndarray, inputs: int
) -> np.ndarray:
    """For each row, group and filter: the sum over the terms of source[row + term + shift] × factor."""
    count = len(rows)
    filters = factors.shape[2]
    factors = in_vectors(factors)
    _, groups, width = factors.shape
    vectors = np.arange(groups * width // WIDTH)
    shifts = vectors * WIDTH if form.depthwise else vectors * WIDTH // width * inputs
    rows = np.concatenate([rows, rows[:1].repeat(-count % _ROWS)])
    sums = aligned_empty((len(rows), groups, width))
    sums.fill(0)
    places = (one.astype(np.uint64) for one in (rows, terms, shifts))
    _add_products(frozen(source), *places, factors.ravel(), form.depthwise, sums)
    return sums[:count, :, :filters]


@inlined
def _value(source: np.ndarray, at: int, depthwise: bool) -> Any:
    return load_from(source, at) if depthwise else full(source[at])


@inlined
def _block(source, rows, shift, terms, factors, vectors, depthwise):  # type: ignore[no-untyped-def]
    a = b = c = d = e = f = g = h = full(0)
    for j in range(len(terms)):
        at, factor = terms[j] + shift, load(factors, j * vectors)
        a = a + _value(source, rows[0] + at, depthwise) * factor
        b = b + _value(source, rows[1] + at, depthwise) * factor
        c = c + _value(source, rows[2] + at, depthwise) * factor
        d = d + _value(source, rows[3] + at, depthwise) * factor
        e = e + _value(source, rows[4] + at, depthwise) * factor
        f = f + _value(source, rows[5] + at, depthwise) * factor
        g = g + _value(source, rows[6] + at, depthwise) * factor
        h = h + _value(source, rows[7] + at, depthwise) * factor
    return a, b, c, d, e, f, g, h


@kernel
def _add_products(source, rows, terms, shifts, factors, depthwise, sums):  # type: ignore[no-untyped-def]
    vectors = len(shifts)
    for first in range(0, len(terms), _TERMS):
        some = terms[first : first + _TERMS]
        for row in range(0, len(rows), _ROWS):
            for v in range(vectors):
                own = factors[(first * vectors + v) * WIDTH :]
                totals = _block(source, rows[row:], shifts[v], some, own, vectors, depthwise)
                for i in range(_ROWS):
                    add_to(sums, (row + i) * vectors + v, totals[i])
