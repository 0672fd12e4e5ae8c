"""Fixed band-pass filters that look only into the past."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from scipy import signal as dsp

from .block import Block
from .sinc_conv import checked_bands


@keras.saving.register_keras_serializable(package="eegrepro")
class CausalBands(Block):
    """Fifth-order Butterworth band-passes, each started from rest at a trial's first sample.

    (batch, channels, samples) becomes a list with (batch, samples, channels) for each band.
    """

    arguments = ("bands", "sfreq")

    def __init__(self, bands: Sequence[Sequence[float]], sfreq: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.bands = checked_bands(bands, sfreq)
        self.sfreq = float(sfreq)

    def call(self, trials: tf.Tensor) -> list[tf.Tensor]:
        samples = trials.shape[-1]
        size = 1 << (2 * samples - 1).bit_length()
        spectra = tf.signal.rfft(trials, [size])
        filtered = []
        for sections in self.filters():
            gains = np.fft.rfft(dsp.sosfilt(sections, dsp.unit_impulse(samples)), size).astype(np.complex64)
            filtered.append(tf.transpose(tf.signal.irfft(spectra * gains, [size])[..., :samples], (0, 2, 1)))
        return filtered

    def filters(self) -> list[np.ndarray]:
        """Each band's second-order sections."""
        return [dsp.butter(5, band, "bandpass", fs=self.sfreq, output="sos") for band in self.bands]

    def compute_output_shape(self, input_shape: tuple) -> list[tuple]:
        batch, channels, samples = input_shape
        return [(batch, samples, channels) for _ in self.bands]
