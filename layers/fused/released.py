"""Layers that the model files of releases 0.1.0 and 0.2.0 name. New ones have a `FusedStack`."""

from typing import Any

import keras
from keras import layers

from . import fourier_conv2d, winograd_conv

_registered = keras.saving.register_keras_serializable("eegrepro")


@_registered
class BlasDense(layers.Dense):
    pass


@_registered
class FusedBatchNorm(layers.BatchNormalization):
    pass


@_registered
class ToeplitzSeparableConv1D(layers.SeparableConv1D):
    pass


@_registered
class FourierConv2D(layers.Conv2D):
    def call(self, inputs: Any) -> Any:
        return fourier_conv2d.apply(inputs, self)


@_registered
class WinogradConv1D(layers.Conv1D):
    def call(self, inputs: Any) -> Any:
        if winograd_conv.pays(self, inputs.shape):
            return winograd_conv.apply(inputs, self)
        return super().call(inputs)
