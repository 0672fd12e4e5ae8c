"""Batch normalisation through TensorFlow's single kernel."""

from typing import Any

import keras
import tensorflow as tf

from .block import track


@keras.saving.register_keras_serializable("eegrepro")
class FusedBatchNorm(keras.layers.BatchNormalization):
    """`BatchNormalization` of channels-last maps, whose training pass is one operation each way.

    Keras spells it out in some thirty operations, each a pass over the maps. With any but the plain
    arguments, and in inference, the stock layer runs.
    """

    def call(self, inputs: tf.Tensor, training: bool | None = None, mask: Any = None) -> tf.Tensor:
        plain = self.axis == -1 and self.scale and self.center and not self.synchronized
        plain = plain and mask is None and len(inputs.shape) in (3, 4) and not getattr(self, "renorm", False)
        if not (training and self.trainable and plain):
            return super().call(inputs, training=training, mask=mask)
        maps = tf.expand_dims(inputs, 0) if len(inputs.shape) == 3 else inputs
        outputs, mean, variance, *_ = tf.raw_ops.FusedBatchNormV3(
            x=maps, scale=self.gamma, offset=self.beta, mean=[], variance=[], epsilon=self.epsilon
        )
        count = tf.cast(tf.size(inputs) // inputs.shape[-1], variance.dtype)
        variance *= (count - 1) / count  # the kernel applies Bessel's correction, and Keras does not
        track(self, mean, variance)
        return tf.squeeze(outputs, 0) if len(inputs.shape) == 3 else outputs
