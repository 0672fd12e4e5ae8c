"""What the fused front end needs to know of a trial. None of it depends on a weight."""

from functools import cache
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ..kernels.fft import signal, spectrum
from .block import Block


@keras.saving.register_keras_serializable(package="eegrepro")
class TrialSummary(Block):
    """The spectra of a trial's signals and, if `moments`, the moments of its windows of `window` samples.

    The signals are the trial itself, or one for each band of `bank`. `symmetric` promises that the filters
    are, which makes the second moments four times smaller.

    Input: (batch, channels, samples). Output: spectra (batch, signals, bins, channels, 2), then with
    `moments` the mean window (batch, signals, window) and the mean products (batch, signals, pairs).
    """

    arguments = ("window", "padding", "moments", "symmetric", "bank")

    def __init__(
        self,
        window: int,
        padding: str,
        moments: bool,
        symmetric: bool = False,
        bank: keras.layers.Layer | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.window, self.padding, self.moments, self.symmetric = window, padding, moments, symmetric
        self.bank = bank

    def build(self, input_shape: tuple) -> None:
        if self.bank is not None:
            self.bank.build(input_shape)

    def call(self, trials: tf.Tensor) -> list[tf.Tensor]:
        trials = tf.stop_gradient(trials)  # the compiled kernel has none, and a part of it would mislead
        signals = trials[:, None] if self.bank is None else tf.transpose(self.bank(trials), (0, 3, 1, 2))
        size = self._size(trials.shape[-1])
        signals = tf.pad(signals, [(0, 0)] * 3 + [self._margins()])
        spectra = spectrum(signals[..., :size], size)
        by_bin = tf.transpose(spectra, (0, 1, 3, 2))
        outputs = [tf.stack([tf.math.real(by_bin), tf.math.imag(by_bin)], axis=-1)]
        if self.moments:
            outputs += [self._mean_window(signals), self._mean_products(signals, spectra)]
        return outputs

    def compute_output_shape(self, input_shape: tuple) -> list[tuple]:
        batch, channels, samples = input_shape
        signals = 1 if self.bank is None else len(self.bank.bands)
        shapes: list[tuple] = [(batch, signals, self._size(samples) // 2, channels, 2)]
        if self.moments:
            pairs = int(pair_index(self.window, self.symmetric).max()) + 1
            shapes += [(batch, signals, self.window), (batch, signals, pairs)]
        return shapes

    def _margins(self) -> tuple[int, int]:
        return ((self.window - 1) // 2, self.window // 2) if self.padding == "same" else (0, 0)

    def _size(self, samples: int) -> int:
        """A power of two. The right margin may wrap round onto the left one, as both are zeros."""
        return 1 << (max(samples + self._margins()[1], self.window, 16) - 1).bit_length()

    def _mean_window(self, signals: tf.Tensor) -> tf.Tensor:
        count = signals.shape[-1] - self.window + 1
        sums = tf.pad(tf.cumsum(tf.reduce_mean(signals, axis=2), axis=-1), [(0, 0), (0, 0), (1, 0)])
        return (sums[..., count:] - sums[..., : self.window]) / count

    def _mean_products(self, signals: tf.Tensor, spectra: tf.Tensor) -> tf.Tensor:
        """The mean of window[i] * window[j], over channels and windows.

        The row i = 0 is a correlation. A step down a diagonal gains one product and loses one.
        """
        _, n_signals, channels, samples = signals.shape
        window, count = self.window, samples - self.window + 1
        starts = spectrum(signals[..., :count], 2 * spectra.shape[-1])
        first_row = signal(tf.reduce_sum(spectra * tf.math.conj(starts), axis=2))[..., None, :window]
        lost, gained = signals[..., : window - 1], signals[..., count:]
        steps = tf.matmul(tf.concat([gained, lost], 2), tf.concat([gained, -lost], 2), transpose_a=True)
        # Rows that are one longer turn the diagonals into columns.
        steps = tf.pad(
            tf.reshape(steps, (-1, n_signals, (window - 1) ** 2)), [(0, 0), (0, 0), (0, window - 1)]
        )
        steps = tf.reshape(steps, (tf.shape(steps)[0], n_signals, window - 1, window))
        by_lag = tf.matmul(np.tri(window, dtype=np.float32), tf.concat([first_row, steps], axis=2))
        by_lag = tf.reshape(by_lag, (-1, n_signals, window**2))
        places = _places(window, self.symmetric)
        return tf.add_n([tf.gather(by_lag, p, axis=-1) for p in places]) / (len(places) * channels * count)


@cache
def pair_index(window: int, symmetric: bool) -> np.ndarray:
    """Where the mean products keep taps i and j: (window, window)."""
    taps = np.arange(window, dtype=np.int32)
    if symmetric:
        taps = np.minimum(taps, taps[::-1])
    low, high = np.minimum.outer(taps, taps), np.maximum.outer(taps, taps)
    return high * (high + 1) // 2 + low


def _places(window: int, symmetric: bool) -> list[np.ndarray]:
    """For each kept pair, the places in a flat (first tap, lag) table whose mean it is."""
    pair = np.tril_indices((window + 1) // 2 if symmetric else window)
    rows, columns = ([taps, window - 1 - taps] if symmetric else [taps] for taps in pair)
    return [np.minimum(i, j) * window + abs(i - j) for i in rows for j in columns]
