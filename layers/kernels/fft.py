"""The Fourier transform in which the fused front end filters.

A real signal of `size` samples is read as a polynomial modulo z**size + 1, and evaluated at the size / 2
roots of z**(size / 2) = i. As with the usual transform, filtering becomes a product. Unlike it, this one has
exactly size / 2 complex values and can be taken in place, with no reordering.

`spectrum` and `signal` are its TensorFlow form. `forward` and `inverse` work in place on an array of
(size, WIDTH), with the real parts in the first half of its rows and the imaginary parts in the second.
"""

from functools import cache
from typing import Any

import numpy as np
import tensorflow as tf

from .simd import inlined, kernel, load, store

Complex = Any  # a pair (real, imaginary), of vectors or of scalars


def spectrum(signals: tf.Tensor, size: int) -> tf.Tensor:
    """(..., at most size) real samples to (..., size / 2) complex values."""
    padding = [(0, 0)] * (len(signals.shape) - 1) + [(0, size - signals.shape[-1])]
    folded = tf.complex(*tf.split(tf.pad(signals, padding), 2, axis=-1))
    return tf.gather(tf.signal.fft(folded * _twist(size)), _order(size), axis=-1)


def signal(spectra: tf.Tensor) -> tf.Tensor:
    """The inverse of `spectrum`."""
    size = 2 * spectra.shape[-1]
    folded = tf.signal.ifft(tf.gather(spectra, np.argsort(_order(size)), axis=-1)) * _twist(size).conj()
    return tf.concat([tf.math.real(folded), tf.math.imag(folded)], axis=-1)


@cache
def twiddles(size: int) -> np.ndarray:
    """Row j is the (cosine, sine) that splits factor j of z**(size / 2) - i into factors 2j and 2j + 1."""
    half = _angles(size)[: size // 2] / 2
    return np.stack([np.cos(half), np.sin(half)], axis=1).astype(np.float32)


def _angles(size: int) -> np.ndarray:
    """A binary tree: node j is the factor z**n - exp(i angle[j]), and the leaves are the roots."""
    angles = np.full(size, np.pi / 2)
    for node in range(2, size):
        angles[node] = angles[node // 2] / 2 + np.pi * (node % 2)
    return angles


@cache
def _order(size: int) -> np.ndarray:
    """The bin of a twisted FFT that holds each root."""
    return np.rint((1 - _angles(size)[size // 2 :] * size / np.pi) / 4).astype(np.int32) % (size // 2)


def _twist(size: int) -> np.ndarray:
    return np.exp(1j * np.pi * np.arange(size // 2) / size).astype(np.complex64)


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
def _family(twiddles: np.ndarray, node: int) -> tuple[Complex, Complex, Complex]:
    return _twiddle(twiddles, node), _twiddle(twiddles, 2 * node), _twiddle(twiddles, 2 * node + 1)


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
            s, low, high = _family(twiddles, node)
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
            s, low, high = _family(twiddles, node)
            start = 4 * step * (node - nodes)
            for k in range(start, start + step):
                a, b = _join(get(x, k), get(x, k + step), low)
                c, d = _join(get(x, k + 2 * step), get(x, k + 3 * step), high)
                a, c = _join(a, c, s)
                b, d = _join(b, d, s)
                put(x, k, a), put(x, k + step, b), put(x, k + 2 * step, c), put(x, k + 3 * step, d)
