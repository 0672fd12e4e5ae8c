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

    def _backend_update_step(self, grads: list, variables: list[keras.Variable], learning_rate: Any) -> None:
        if self.amsgrad or tf.distribute.has_strategy() or any(one.dtype != "float32" for one in variables):
            super()._apply_weight_decay(variables)
            super()._backend_update_step(grads, variables, learning_rate)
            return
        rate, step = tf.cast(learning_rate, tf.float32), tf.cast(self.iterations + 1, tf.float32)
        kept = 1 - rate * self.weight_decay
        scalars = {
            "lr": rate,
            "beta1": tf.constant(self.beta_1, tf.float32),
            "beta2": tf.constant(self.beta_2, tf.float32),
            "beta1_power": self.beta_1**step,
            "beta2_power": self.beta_2**step,
            "epsilon": tf.constant(self.epsilon, tf.float32),
        }
        for gradient, variable in zip(grads, variables, strict=True):
            index = self._get_variable_index(variable)
            weights = variable.value if isinstance(variable, keras.Variable) else variable
            if self.weight_decay and self._use_weight_decay(variable):
                weights.assign(weights * kept, read_value=False)
            m, v = self._momentums[index].value, self._velocities[index].value
            tf.raw_ops.ResourceApplyAdam(var=weights.handle, m=m.handle, v=v.handle, grad=gradient, **scalars)

    def _apply_weight_decay(self, variables: Any) -> None:
        """The update does it, in one pass and not three."""


def adam(learning_rate: float, *, fused: bool, **options: Any) -> keras.optimizers.Optimizer:
    """Plain Adam, by either route."""
    if fused:
        return FusedAdamW(learning_rate, weight_decay=0.0, **options)
    return keras.optimizers.Adam(learning_rate, **options)
