"""The first block of an EEG network, computed without filtering every electrode with every filter."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import Layer, layers

from ..block import Block, build_in_turn, in_turn
from ..kernels.fft import signal, spectrum
from ..kernels.front_end import compiled_block
from ..kernels.numpy_ops import on_cpu
from ..kernels.pooling import ELU_MAX, ELU_MEAN, SQUARE_MEAN
from ..sinc_conv import SincConv
from .parts import folded_norm, track
from .support import Unsupported, activation_name, require_batch_norm, require_pooling_over_time
from .trial_summary import pair_index

_KERNELS = {
    ("elu", layers.AveragePooling2D): ELU_MEAN,
    ("square", layers.AveragePooling2D): SQUARE_MEAN,
    ("elu", layers.MaxPooling2D): ELU_MAX,
}


def head_length(block: Sequence[Layer]) -> int:
    """How many layers there are up to the spatial filters, those included."""
    return 3 if type(block[1]) is layers.BatchNormalization else 2


def tail_kernel(tail: Sequence[Layer]) -> int:
    """The kernel for a batch norm, an activation and a pooling. It raises `Unsupported` if there is none."""
    if len(tail) != 3 or type(tail[0]) is not layers.BatchNormalization:
        raise Unsupported("no batch norm, activation and pooling follow")
    norm, activation, pooling = tail
    kind = _KERNELS.get((activation_name(activation) or "", type(pooling)))
    if kind is None:
        raise Unsupported(f"no kernel has {activation.name} with {pooling.name}")
    require_batch_norm(norm, 4)
    require_pooling_over_time(pooling, may_overlap=kind != ELU_MAX)
    return kind


@keras.saving.register_keras_serializable(package="eegrepro")
class FusedFrontEnd(Block):
    """Gives what the layers of `block` would, from their weights and a `TrialSummary`.

    Its head is temporal filters (Conv2D or SincConv), perhaps a BatchNormalization, and spatial filters over
    all electrodes. The batch norm's statistics come from the windows' moments. With a DepthwiseConv2D as the
    spatial filters, the electrodes are mixed first; with a Conv2D, the two kernels multiply into one.

    Any further layers are its tail, which the same kernel computes if `tail_kernel` allows.
    `fusing.forms.front_end` says which arguments the head may have.
    """

    arguments = ("block", "n_samples")

    def __init__(self, block: Sequence[Layer], n_samples: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.block = list(block)
        self.n_samples = n_samples
        self._head = head_length(block)
        self._kind = None
        with suppress(Unsupported):
            self._kind = tail_kernel(block[self._head :]) if on_cpu() else None
        self.supports_jit = self._kind is None

    def build(self, input_shape: list[tuple]) -> None:
        _, n_signals, _, channels, _ = input_shape[0]
        shape = build_in_turn(self.block[: self._head], (None, channels, self.n_samples, n_signals))
        self._n_filtered = shape[2]
        self._pooled_shape = tuple(build_in_turn(self.block[self._head :], shape)[1:])
        self._signal_of_filter = np.zeros(self.block[0].filters, int)
        self._signal_of_map = np.zeros(shape[-1], int)
        if n_signals > 1:
            self._signal_of_filter = self.block[0].band_of_filter
            self._signal_of_map = np.repeat(self._signal_of_filter, shape[-1] // self.block[0].filters)

    def call(self, summary: list[tf.Tensor], training: bool | None = False) -> tf.Tensor:
        spectra, *moments = summary
        taps, mixing, offset = self._spatial(*self._temporal(moments, bool(training)))
        tail = self.block[self._head :]
        if self._kind is None:
            return in_turn(tail, self._maps(spectra, taps, mixing) + offset)
        return self._compiled(spectra, taps, mixing, offset, bool(training) and tail[0].trainable)

    def compute_output_shape(self, input_shape: list[tuple]) -> tuple:
        return input_shape[0][0], *self._pooled_shape

    def plainly(self, summary: list) -> Any:
        return in_turn(self.block, summary[0])

    def _temporal(self, moments: list[tf.Tensor], training: bool) -> tuple[tf.Tensor, tf.Tensor]:
        """Taps (window, filters) and offset (filters,), with the head's batch norm folded in."""
        temporal, norm = self.block[:2]
        sinc = isinstance(temporal, SincConv)
        taps = temporal.taps() if sinc else tf.squeeze(temporal.kernel, (0, 2))
        if not moments:
            return taps, temporal.bias.value if not sinc and temporal.use_bias else tf.zeros(temporal.filters)
        statistics = None
        if training and norm.trainable:
            windows, products = moments
            own = np.eye(windows.shape[1], dtype=np.float32)[:, self._signal_of_filter]
            products = tf.gather(tf.reduce_mean(products, 0), pair_index(taps.shape[0], sinc), axis=1)
            mean = tf.reduce_sum(tf.matmul(tf.reduce_mean(windows, 0), taps) * own, 0)
            power = tf.reduce_sum(tf.matmul(products, taps) * own[:, None] * taps, (0, 1))
            statistics = mean, tf.nn.relu(power - tf.square(mean))
        scale, offset = folded_norm(temporal, norm, statistics)
        return taps * scale, offset

    def _spatial(self, taps: tf.Tensor, offset: tf.Tensor) -> tuple:
        """Taps (1 or channels, window, maps), mixing (channels, maps) or None, and offset (maps,)."""
        spatial = self.block[self._head - 1]
        if isinstance(spatial, layers.DepthwiseConv2D):
            to_maps = np.repeat(np.eye(taps.shape[1], dtype=np.float32), spatial.depth_multiplier, axis=1)
            mixing = tf.reshape(spatial.kernel, (-1, to_maps.shape[1]))
            offset = tf.linalg.matvec(to_maps.T, offset) * tf.reduce_sum(mixing, 0)
            taps = tf.matmul(taps, to_maps)[None]
        else:
            kernel = tf.squeeze(spatial.kernel, 1)
            mixing = None
            offset = tf.linalg.matvec(tf.reduce_sum(kernel, 0), offset, transpose_a=True)
            taps = tf.matmul(taps, kernel)
        if spatial.use_bias:
            offset += spatial.bias
        return taps, mixing, offset

    def _compiled(
        self, spectra: tf.Tensor, taps: tf.Tensor, mixing: tf.Tensor | None, offset: tf.Tensor, training: bool
    ) -> tf.Tensor:
        """The pooled maps (batch, 1, windows, maps), from the CPU kernel."""
        norm, _, pooling = self.block[-3:]
        windows = self._n_filtered, pooling.pool_size[1], pooling.strides[1]
        signal_of_map = tuple(self._signal_of_map.tolist())
        block = compiled_block(
            signal_of_map, 2 * spectra.shape[2], windows, self._kind, norm.epsilon, training
        )
        # The kernel's maps lack the offset. A batch's own mean would take it out again.
        gain = 0.0 if training else norm.gamma * tf.math.rsqrt(norm.moving_variance + norm.epsilon)
        affine = tf.stack([norm.gamma.value, norm.beta + gain * offset])
        mixing = tf.zeros((0, len(signal_of_map))) if mixing is None else mixing
        pooled, used = block(
            spectra, taps, mixing, affine, tf.stack([norm.moving_mean.value, norm.moving_variance.value])
        )
        if training:
            mean, variance = tf.unstack(tf.reshape(used, affine.shape))
            track(norm, mean + offset, variance)
        return tf.reshape(pooled, (-1, *self._pooled_shape))

    def _maps(self, spectra: tf.Tensor, taps: tf.Tensor, mixing: tf.Tensor | None) -> tf.Tensor:
        """The filtered maps (batch, 1, samples, maps), in TensorFlow's own operations."""
        responses = tf.math.conj(spectrum(tf.transpose(taps, (0, 2, 1)), 2 * spectra.shape[2]))
        if mixing is None:
            product = tf.einsum("bkc,cmk->bmk", tf.complex(*tf.unstack(spectra[:, 0], axis=-1)), responses)
        else:
            by_signal = tf.split(mixing, np.bincount(self._signal_of_map).tolist(), axis=1)
            mixed = [tf.einsum("bkcp,cm->pbmk", spectra[:, i], part) for i, part in enumerate(by_signal)]
            product = tf.complex(*tf.unstack(tf.concat(mixed, axis=2))) * responses
        return tf.transpose(signal(product)[..., : self._n_filtered], (0, 2, 1))[:, None]
