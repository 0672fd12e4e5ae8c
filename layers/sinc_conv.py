"""Band-pass filters whose cut-offs are learned."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

# The narrowest band, and the least distance from the Nyquist frequency, in cycles per sample.
_GAP = 1e-4


@keras.saving.register_keras_serializable(package="eegrepro")
class SincConv(keras.layers.Layer):
    """Filter every channel with Hamming-windowed sinc band-passes: equations (7) and (8) of paper 1.

    A filter has two weights, its cut-offs. Whatever values training gives them, the band that is applied
    stays ordered and below the Nyquist frequency.

    Args:
        filters: the number of filters in all, shared out over `bands` in order.
        kernel_size: taps of each filter.
        sfreq: sampling rate in Hz.
        bands: (low, high) pairs in Hz. A filter's cut-offs start uniformly inside its band.
        padding: "valid" or "same".

    Input: (batch, channels, samples), or the same with a last axis of size 1. With a last axis of size
    `len(bands)`, each band's filters read their own signal.
    Output: (batch, channels, filtered samples, filters).
    """

    def __init__(
        self,
        filters: int,
        kernel_size: int,
        sfreq: float,
        bands: Sequence[Sequence[float]] = ((4.0, 40.0),),
        padding: str = "valid",
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.bands = checked_bands(bands, sfreq)
        if filters < len(self.bands):
            raise ValueError(
                f"`filters` must be at least {len(self.bands)}, one a band. Received: {filters}."
            )
        if kernel_size < 2:
            raise ValueError(f"`kernel_size` must be at least 2. Received: {kernel_size}.")
        if padding not in ("valid", "same"):
            raise ValueError(f"`padding` must be 'valid' or 'same'. Received: {padding!r}.")
        self.filters = int(filters)
        self.kernel_size = int(kernel_size)
        self.sfreq = float(sfreq)
        self.padding = padding
        self.band_of_filter = np.arange(self.filters) * len(self.bands) // self.filters

    def build(self, input_shape: tuple) -> None:
        if len(input_shape) < 3 or tuple(input_shape[3:]) not in ((), (1,), (len(self.bands),)):
            raise ValueError(
                "SincConv expects (batch, channels, samples), or that with a last axis of one signal or of "
                f"one for each band. Received: {input_shape}."
            )
        if self.padding == "valid" and (input_shape[2] or self.kernel_size) < self.kernel_size:
            raise ValueError(f"SincConv needs at least {self.kernel_size} samples. Received: {input_shape}.")
        low, high = np.array(self.bands, np.float32)[self.band_of_filter].T[..., None] / self.sfreq
        uniform = keras.initializers.RandomUniform(0.0, 1.0)
        self.edges = self.add_weight(  # in cycles per sample, as in (7)
            name="edges",
            shape=(self.filters, 2),
            initializer=lambda shape, dtype: low + (high - low) * ops.sort(uniform(shape, dtype)),
            autocast=False,
        )

    def call(self, inputs: Any) -> Any:
        signals = inputs if len(inputs.shape) == 4 else ops.expand_dims(inputs, -1)
        kernel = ops.cast(self.taps(), signals.dtype)[None, :, None, :]
        if signals.shape[-1] == 1:
            return self._convolve(signals, kernel)
        kernels = ops.split(kernel, np.cumsum(np.bincount(self.band_of_filter))[:-1].tolist(), axis=-1)
        return ops.concatenate([self._convolve(signals[..., i, None], k) for i, k in enumerate(kernels)], -1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        batch, channels, samples = input_shape[:3]
        if samples is not None and self.padding == "valid":
            samples -= self.kernel_size - 1
        return batch, channels, samples, self.filters

    def get_config(self) -> dict[str, Any]:
        names = ("filters", "kernel_size", "sfreq", "bands", "padding")
        return super().get_config() | {name: getattr(self, name) for name in names}

    def cutoffs(self) -> np.ndarray:
        """The low and high cut-off of each filter in Hz: (filters, 2)."""
        return np.stack([ops.convert_to_numpy(edge) for edge in self._ordered_edges()], axis=1) * self.sfreq

    def taps(self) -> Any:
        """The impulse responses, as a tensor of (kernel_size, filters)."""
        time = np.arange(self.kernel_size)[:, None] - (self.kernel_size - 1) / 2
        time[time == 0] = 1e-6  # where sin(x) / x is 1 to the last digit
        angle = 2 * np.pi * time
        window = np.hamming(self.kernel_size)[:, None] / (np.pi * time)
        dtype = "float64" if self.variable_dtype == "float64" else "float32"  # float16 would overflow
        angle, window = (ops.convert_to_tensor(a, dtype) for a in (angle, window))
        low, high = (ops.cast(edge, dtype) for edge in self._ordered_edges())
        return (ops.sin(angle * high) - ops.sin(angle * low)) * window

    def _ordered_edges(self) -> tuple[Any, Any]:
        # Reflected at 0 and at Nyquist, where clipping would leave a stray weight without a gradient.
        first, second = ops.unstack(ops.abs(self.edges - ops.stop_gradient(ops.round(self.edges))), axis=1)
        low = ops.minimum(ops.minimum(first, second), 0.5 - 2 * _GAP)
        return low, ops.minimum(ops.maximum(ops.maximum(first, second), low + _GAP), 0.5 - _GAP)

    def _convolve(self, signals: Any, kernel: Any) -> Any:
        return ops.conv(signals, kernel, padding=self.padding, data_format="channels_last")


def checked_bands(bands: Sequence[Sequence[float]], sfreq: float) -> list[list[float]]:
    """`bands` as plain lists, if each is a rising pair of frequencies that `sfreq` can hold."""
    pairs = len(bands) > 0 and all(np.shape(band) == (2,) for band in bands)
    if not pairs or not all(0 <= low < high <= sfreq / 2 for low, high in bands):
        raise ValueError(
            f"`bands` must hold rising (low, high) pairs between 0 and {sfreq / 2:g} Hz, half the sampling "
            f"rate. Received: {bands}."
        )
    return [[float(low), float(high)] for low, high in bands]
