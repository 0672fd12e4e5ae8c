"""Fixed band-pass filters."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from .sinc_conv import checked_bands

_ORDER = 3


@keras.saving.register_keras_serializable(package="eegrepro")
class FilterBank(keras.layers.Layer):
    """Third-order Butterworth band-passes, run forwards and backwards over a trial with silence around it.

    (batch, channels, samples) becomes (batch, channels, samples, bands).
    """

    def __init__(self, bands: Sequence[Sequence[float]], sfreq: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.bands = checked_bands(bands, sfreq)
        self.sfreq = float(sfreq)

    def call(self, trials: tf.Tensor) -> tf.Tensor:
        samples = trials.shape[-1]
        size = 1 << (2 * samples - 1).bit_length()
        spectra = tf.signal.rfft(trials, [size])[:, :, None] * self._gains(samples, size)
        return tf.transpose(tf.signal.irfft(spectra, [size])[..., :samples], (0, 1, 3, 2))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return *input_shape, len(self.bands)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"bands": self.bands, "sfreq": self.sfreq}

    def _gains(self, samples: int, size: int) -> np.ndarray:
        """(bands, frequencies), of impulse responses cut to the trial's length so that none wraps round."""
        fine = 32 * size
        warped = np.tan(np.pi * np.fft.rfftfreq(fine)).clip(1e-9)
        low, high = np.tan(np.pi * np.array(self.bands) / self.sfreq).T[..., None]
        distance = (warped**2 - low * high) / (warped * (high - low))
        responses = np.fft.irfft(1 / (1 + distance ** (2 * _ORDER)))
        lags = np.fft.fftfreq(size, 1 / size).astype(int)
        return np.fft.rfft(responses[:, lags] * (abs(lags) < samples)).astype(np.complex64)
