"""The Fourier transform in which the fused front end filters.

A real signal of `size` samples is read as a polynomial modulo z**size + 1, and evaluated at the size / 2
roots of z**(size / 2) = i. As with the usual transform, filtering becomes a product. Unlike it, this one has
exactly size / 2 complex values and can be taken in place, with no reordering: see `lane_fft`.
"""

from functools import cache

import numpy as np
import tensorflow as tf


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
