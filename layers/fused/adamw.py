"""AdamW through TensorFlow's single kernel."""

from typing import Any

import keras
import tensorflow as tf

_PRIVATE_METHODS = ("_backend_update_step", "_apply_weight_decay", "_use_weight_decay", "_get_variable_index")


@keras.saving.register_keras_serializable("eegrepro")
class FusedAdamW(keras.optimizers.AdamW):
    """`AdamW`, updating in place.

    Keras spells the update out in some fifteen operations, each a pass over the weights, and most of them
    into a new array. For millions of weights that costs more than a convolution.
    """

    def _backend_update_step(self, grads: list, variables: list[keras.Variable], learning_rate: Any) -> None:
        if not self._in_place(variables):
            super()._backend_update_step(grads, variables, learning_rate)
            return
        rate = tf.cast(learning_rate, tf.float32)
        step = tf.cast(self.iterations + 1, tf.float32)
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
            first = self._momentums[index].value.handle
            second = self._velocities[index].value.handle
            tf.raw_ops.ResourceApplyAdam(var=weights.handle, m=first, v=second, grad=gradient, **scalars)

    def _apply_weight_decay(self, variables: Any) -> None:
        """The update in place does it, in one pass and not three."""
        if not self._in_place(variables):
            super()._apply_weight_decay(variables)

    def _in_place(self, variables: list[keras.Variable]) -> bool:
        """Otherwise this is Keras's AdamW, as with a release of Keras that lacks one of the private names."""
        hooks = all(hasattr(keras.optimizers.AdamW, name) for name in _PRIVATE_METHODS)
        state = hasattr(self, "_momentums") and hasattr(self, "_velocities")
        ordinary = not (self.amsgrad or tf.distribute.has_strategy())
        return hooks and state and ordinary and all(one.dtype == "float32" for one in variables)


def adam(
    learning_rate: float, *, fused: bool, weight_decay: float = 0.0, **options: Any
) -> keras.optimizers.Optimizer:
    """Adam with decoupled weight decay, by either route."""
    kind = FusedAdamW if fused else keras.optimizers.AdamW
    return kind(learning_rate, weight_decay=weight_decay, **options)
