"""AdamW through TensorFlow's single kernel."""

from typing import Any

import keras
import tensorflow as tf


@keras.saving.register_keras_serializable("eegrepro")
class FusedAdamW(keras.optimizers.AdamW):
    """`AdamW`, updating in place.

    Keras spells the update out in some fifteen operations, each a pass over the weights, and most of them
    into a new array. For millions of weights that costs more than a convolution.
    """

    def update_step(self, gradient: tf.Tensor, variable: tf.Variable, learning_rate: Any) -> None:
        rate = tf.cast(learning_rate, variable.dtype)
        if self.weight_decay and self._use_weight_decay(variable):
            variable.assign(variable * (1 - rate * self.weight_decay))
        if self.amsgrad:
            super().update_step(gradient, variable, learning_rate)
            return
        index, step = self._get_variable_index(variable), tf.cast(self.iterations + 1, variable.dtype)
        tf.raw_ops.ResourceApplyAdam(
            var=variable.handle,
            m=self._momentums[index].value.handle,
            v=self._velocities[index].value.handle,
            beta1_power=self.beta_1**step,
            beta2_power=self.beta_2**step,
            lr=rate,
            beta1=self.beta_1,
            beta2=self.beta_2,
            epsilon=self.epsilon,
            grad=gradient,
        )

    def _apply_weight_decay(self, variables: Any) -> None:
        """`update_step` does it, in one pass and not three."""
