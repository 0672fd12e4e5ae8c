"""The AdaBelief optimiser (Zhuang et al., 2020), with the options of tensorflow-addons."""

import math
from typing import Any

import keras
from keras import ops
from keras.optimizers.schedules import LearningRateSchedule


@keras.saving.register_keras_serializable("eegrepro")
class AdaBelief(keras.optimizers.Optimizer):
    """Adam, with the gradient's variance about its running mean in place of its mean square.

    Args:
        learning_rate: A number or a schedule.
        beta_1: Decay of the gradient's running mean.
        beta_2: Decay of its running variance.
        epsilon: Added to the variance at each step, and to its root.
        weight_decay: Decoupled decay, scaled by the learning rate; a number or a schedule.
        amsgrad: Divide by the largest variance so far.
        rectify: Shorten the early steps as RAdam does (Liu et al., 2020).
        sma_threshold: With `rectify`, steps are plain momentum until the variance rests on this many
            gradients.
        total_steps: If positive, the rate climbs from 0 over `warmup_proportion` of these steps, then
            falls to `min_lr` over the rest.
        **kwargs: Those of every Keras optimiser, such as `clipnorm`.
    """

    def __init__(
        self,
        learning_rate: float | LearningRateSchedule = 0.001,
        beta_1: float = 0.9,
        beta_2: float = 0.999,
        epsilon: float = 1e-14,
        weight_decay: float | LearningRateSchedule | None = 0.0,
        amsgrad: bool = False,
        rectify: bool = True,
        sma_threshold: float = 5.0,
        total_steps: int = 0,
        warmup_proportion: float = 0.1,
        min_lr: float = 0.0,
        **kwargs: Any,
    ) -> None:
        for name, value in {"beta_1": beta_1, "beta_2": beta_2}.items():
            if not 0 <= value < 1:
                raise ValueError(f"`{name}` must be at least 0 and below 1. Received: {name}={value}")
        if not 0 <= warmup_proportion <= 1:
            raise ValueError(
                f"`warmup_proportion` must be from 0 to 1. Received: warmup_proportion={warmup_proportion}"
            )
        # Keras's own decay would follow neither the warm-up nor a schedule.
        super().__init__(learning_rate=learning_rate, **kwargs)
        self._decay = weight_decay or 0.0
        self.beta_1 = beta_1
        self.beta_2 = beta_2
        self.epsilon = epsilon
        self.amsgrad = amsgrad
        self.rectify = rectify
        self.sma_threshold = sma_threshold
        self.total_steps = total_steps
        self.warmup_proportion = warmup_proportion
        self.min_lr = min_lr

    def build(self, variables: list) -> None:
        if self.built:
            return
        super().build(variables)
        self._means, self._variances = self.add_optimizer_variables(variables, ["mean", "variance"])
        if self.amsgrad:
            self._peaks = self.add_optimizer_variables(variables, "peak")

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        """Algorithm 2 of the paper."""
        index = self._get_variable_index(variable)
        step = ops.cast(self.iterations + 1, variable.dtype)
        gradient = ops.cast(ops.convert_to_tensor(gradient, sparse=False), variable.dtype)

        mean = self.beta_1 * self._means[index] + (1 - self.beta_1) * gradient
        surprise = ops.square(gradient - mean)
        variance = self.beta_2 * self._variances[index] + (1 - self.beta_2) * surprise + self.epsilon
        self.assign(self._means[index], mean)
        self.assign(self._variances[index], variance)
        if self.amsgrad:
            variance = ops.maximum(self._peaks[index], variance)
            self.assign(self._peaks[index], variance)

        momentum = mean / _filled(self.beta_1, step)
        change = momentum / (ops.sqrt(variance / _filled(self.beta_2, step)) + self.epsilon)
        if self.rectify:
            change = self._rectified(change, momentum, step)
        if self._decay and self._use_weight_decay(variable):
            decay = self._decay(self.iterations) if callable(self._decay) else self._decay
            change += ops.cast(decay, variable.dtype) * variable
        self.assign_sub(variable, self._warmed(ops.cast(learning_rate, variable.dtype), step) * change)

    def _rectified(self, change: Any, momentum: Any, step: Any) -> Any:
        """RAdam's algorithm 2; `length` is its ρ, that of the simple moving average."""
        limit = 2 / (1 - self.beta_2) - 1
        if limit <= 4:
            return momentum
        length = limit - 2 * step * (1 / _filled(self.beta_2, step) - 1)
        trust = (length - 4) * (length - 2) * limit / ((limit - 4) * (limit - 2) * length)
        return ops.where(length >= max(self.sma_threshold, 4), ops.sqrt(trust) * change, momentum)

    def _warmed(self, rate: Any, step: Any) -> Any:
        if self.total_steps <= 0:
            return rate
        rise = self.total_steps * self.warmup_proportion
        fallen = ops.minimum((step - rise) / max(self.total_steps - rise, 1), 1)
        return ops.where(step <= rise, rate * step / max(rise, 1), rate + (self.min_lr - rate) * fallen)

    def get_config(self) -> dict[str, Any]:
        names = "beta_1 beta_2 epsilon amsgrad rectify sma_threshold total_steps warmup_proportion min_lr"
        decay = keras.saving.serialize_keras_object(self._decay)
        return (
            super().get_config()
            | {name: getattr(self, name) for name in names.split()}
            | {"weight_decay": decay}
        )

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: Any = None) -> "AdaBelief":
        decay = keras.saving.deserialize_keras_object(config["weight_decay"], custom_objects)
        return super().from_config(config | {"weight_decay": decay}, custom_objects)


def _filled(beta: float, step: Any) -> Any:
    """1 - beta**step, the bias correction, without the subtraction that would cost float32 four digits."""
    return -ops.expm1(step * math.log(beta)) if beta else 1.0
