"""What the fused front end needs to know of a trial. None of it depends on a weight."""

from functools import cache, partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ..block import Block
from ..kernels import summary
from ..kernels.fft import signal, spectrum
from ..kernels.numpy_ops import on_cpu, run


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
        self.window = window
        self.padding = padding
        self.moments = moments
        self.symmetric = symmetric
        self.bank = bank
        self.supports_jit = not on_cpu()

    def build(self, input_shape: tuple) -> None:
        if self.bank is not None:
            self.bank.build(input_shape)

    def call(self, trials: tf.Tensor) -> list[tf.Tensor]:
        trials = tf.stop_gradient(trials)  # the compiled kernel has none, and a part of it would mislead
        signals = trials[:, None] if self.bank is None else tf.transpose(self.bank(trials), (0, 3, 1, 2))
        size = self._size(trials.shape[-1])
        count = trials.shape[-1] + sum(self._margins()) - self.window + 1
        spectra, *products = (self._in_tensorflow if self.supports_jit else self._compiled)(signals, size)
        outputs = [spectra]
        if self.moments:
            terms = len(_places(self.window, self.symmetric)) * trials.shape[1] * count
            outputs += [self._mean_window(signals, count), products[0] / terms]
        return list(map(tf.ensure_shape, outputs, self.compute_output_shape(trials.shape)))

    def plainly(self, trials: Any) -> list:
        """The signals as the layers of the front end take them, in the place of each output."""
        signals = keras.ops.expand_dims(trials, -1) if self.bank is None else self.bank(trials)
        return [signals] * (3 if self.moments else 1)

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

    def _mean_window(self, signals: tf.Tensor, count: int) -> tf.Tensor:
        before, after = self._margins()
        sums = tf.cumsum(tf.pad(tf.reduce_mean(signals, axis=2), [(0, 0), (0, 0), (before + 1, after)]), -1)
        return (sums[..., count:] - sums[..., : self.window]) / count

    def _compiled(self, signals: tf.Tensor, size: int) -> list[tf.Tensor]:
        margins = self._margins()
        places = _places(self.window, self.symmetric)
        kernels = (
            partial(summary.spectra, margins=margins, size=size),
            partial(summary.products, margins=margins, window=self.window, places=places),
        )
        wanted = kernels if self.moments else kernels[:1]
        return [run(kernel, [signals], 1)[0] for kernel in wanted]

    def _in_tensorflow(self, signals: tf.Tensor, size: int) -> list[tf.Tensor]:
        signals = tf.pad(signals, [(0, 0)] * 3 + [self._margins()])
        spectra = spectrum(signals[..., :size], size)
        by_bin = tf.transpose(spectra, (0, 1, 3, 2))
        parts = tf.stack([tf.math.real(by_bin), tf.math.imag(by_bin)], axis=-1)
        return [parts, self._products(signals, spectra)] if self.moments else [parts]

    def _products(self, signals: tf.Tensor, spectra: tf.Tensor) -> tf.Tensor:
        """The sum of window[i] * window[j], over channels and windows.

        The row i = 0 is a correlation. A step down a diagonal gains one product and loses one.
        """
        _, n_signals, _, samples = signals.shape
        window = self.window
        count = samples - self.window + 1
        starts = spectrum(signals[..., :count], 2 * spectra.shape[-1])
        first_row = signal(tf.reduce_sum(spectra * tf.math.conj(starts), axis=2))[..., None, :window]
        lost = signals[..., : window - 1]
        gained = signals[..., count:]
        steps = tf.matmul(tf.concat([gained, lost], 2), tf.concat([gained, -lost], 2), transpose_a=True)
        # Rows that are one longer turn the diagonals into columns.
        steps = tf.pad(
            tf.reshape(steps, (-1, n_signals, (window - 1) ** 2)), [(0, 0), (0, 0), (0, window - 1)]
        )
        steps = tf.reshape(steps, (tf.shape(steps)[0], n_signals, window - 1, window))
        by_lag = tf.matmul(np.tri(window, dtype=np.float32), tf.concat([first_row, steps], axis=2))
        by_lag = tf.reshape(by_lag, (-1, n_signals, window**2))
        return tf.add_n([tf.gather(by_lag, one, axis=-1) for one in _places(window, self.symmetric)])


@cache
def pair_index(window: int, symmetric: bool) -> np.ndarray:
    """Where the mean products keep taps i and j: (window, window)."""
    taps = np.arange(window, dtype=np.int32)
    if symmetric:
        taps = np.minimum(taps, taps[::-1])
    low = np.minimum.outer(taps, taps)
    high = np.maximum.outer(taps, taps)
    return high * (high + 1) // 2 + low


def _places(window: int, symmetric: bool) -> list[np.ndarray]:
    """For each kept pair, the places in a flat (first tap, lag) table whose mean it is."""
    pair = np.tril_indices((window + 1) // 2 if symmetric else window)
    rows, columns = ([taps, window - 1 - taps] if symmetric else [taps] for taps in pair)
    return [np.minimum(i, j) * window + abs(i - j) for i in rows for j in columns]
