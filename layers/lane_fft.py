"""The transform of `spectra`, in place over the rows of an array of (size, LANES).

A spectrum keeps its real parts in the first half of the rows and its imaginary parts in the second.
A complex value is a pair (real, imaginary), of vectors or of scalars.
"""

from typing import Any

import numpy as np

from .lanes import inlined, kernel, load, store

Complex = Any


@inlined
def get(spectrum: np.ndarray, k: int) -> Complex:
    return load(spectrum, k), load(spectrum, k + len(spectrum) // 2)


@inlined
def put(spectrum: np.ndarray, k: int, value: Complex) -> None:
    store(spectrum, k, value[0])
    store(spectrum, k + len(spectrum) // 2, value[1])


@inlined
def times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def times_conjugate(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1]


@inlined
def add_times_conjugate(total: Complex, a: Complex, b: Complex) -> Complex:
    return total[0] + a[0] * b[0] + a[1] * b[1], total[1] + a[1] * b[0] - a[0] * b[1]


@inlined
def _twiddle(twiddles: np.ndarray, node: int) -> Complex:
    return twiddles[node, 0], twiddles[node, 1]


@inlined
def _split(a: Complex, b: Complex, s: Complex) -> tuple[Complex, Complex]:
    """a + s b and a - s b."""
    real, imaginary = a[0] + s[0] * b[0] - s[1] * b[1], a[1] + s[0] * b[1] + s[1] * b[0]
    return (real, imaginary), (a[0] - s[0] * b[0] + s[1] * b[1], a[1] - s[0] * b[1] - s[1] * b[0])


@inlined
def _join(a: Complex, b: Complex, s: Complex) -> tuple[Complex, Complex]:
    """Twice the inverse of `_split`."""
    return (a[0] + b[0], a[1] + b[1]), times_conjugate((a[0] - b[0], a[1] - b[1]), s)


@kernel
def forward(x: np.ndarray, twiddles: np.ndarray) -> None:
    """Samples to spectrum. Each pass over the rows descends two levels of the tree of factors."""
    bins = len(x) // 2
    nodes = 1
    while 4 * nodes <= bins:
        step = bins // nodes // 4
        for node in range(nodes, 2 * nodes):
            s, low, high = (
                _twiddle(twiddles, node),
                _twiddle(twiddles, 2 * node),
                _twiddle(twiddles, 2 * node + 1),
            )
            start = 4 * step * (node - nodes)
            for k in range(start, start + step):
                a, c = _split(get(x, k), get(x, k + 2 * step), s)
                b, d = _split(get(x, k + step), get(x, k + 3 * step), s)
                a, b = _split(a, b, low)
                c, d = _split(c, d, high)
                put(x, k, a), put(x, k + step, b), put(x, k + 2 * step, c), put(x, k + 3 * step, d)
        nodes *= 4
    for k in range(0, 2 * (bins - nodes), 2):  # the last level, if their number is odd
        a, b = _split(get(x, k), get(x, k + 1), _twiddle(twiddles, nodes + k // 2))
        put(x, k, a), put(x, k + 1, b)


@kernel
def inverse(x: np.ndarray, twiddles: np.ndarray) -> None:
    """Spectrum to samples, times size / 2. This is also the transpose of `forward`."""
    bins = len(x) // 2
    nodes = 1
    while 4 * nodes <= bins:
        nodes *= 4
    for k in range(0, 2 * (bins - nodes), 2):
        a, b = _join(get(x, k), get(x, k + 1), _twiddle(twiddles, nodes + k // 2))
        put(x, k, a), put(x, k + 1, b)
    while nodes > 1:
        nodes //= 4
        step = bins // nodes // 4
        for node in range(nodes, 2 * nodes):
            s, low, high = (
                _twiddle(twiddles, node),
                _twiddle(twiddles, 2 * node),
                _twiddle(twiddles, 2 * node + 1),
            )
            start = 4 * step * (node - nodes)
            for k in range(start, start + step):
                a, b = _join(get(x, k), get(x, k + step), low)
                c, d = _join(get(x, k + 2 * step), get(x, k + 3 * step), high)
                a, c = _join(a, c, s)
                b, d = _join(b, d, s)
                put(x, k, a), put(x, k + step, b), put(x, k + 2 * step, c), put(x, k + 3 * step, d)
