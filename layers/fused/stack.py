"""A run of ordinary layers, which trains through compiled kernels on a CPU."""

from collections.abc import Sequence
from typing import Any

import keras
from keras import layers

from ..block import Block, build_in_turn, in_turn
from ..kernels.memory import POOL
from ..kernels.numpy_ops import on_cpu
from .routes import Route, find_route
from .support import Unsupported


@keras.saving.register_keras_serializable("eegrepro")
class FusedStack(Block):
    """Its `steps` in turn: each by its route in `routes.py`, or as it is if it has none.

    Maps that are few or short leave TensorFlow's own kernels mostly idle. Dropout has a route too, which
    draws other random numbers than Keras would; `keras_noise` forgoes it.
    """

    arguments = ("steps", "keras_noise")

    def __init__(self, steps: Sequence[layers.Layer], keras_noise: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.steps = list(steps)
        self.keras_noise = keras_noise
        self.supports_jit = not on_cpu()
        POOL.keep_for(self)

    def build(self, input_shape: tuple) -> None:
        build_in_turn(self.steps, input_shape)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return build_in_turn(self.steps, input_shape)

    def plainly(self, inputs: Any) -> Any:
        return in_turn(self.steps, inputs)

    def call(self, inputs: Any, training: bool | None = False) -> Any:
        x = inputs
        waiting = list(self.steps)
        while waiting:
            route = self._route(waiting, tuple(x.shape))
            compute = route and (route.train if training else route.predict)
            if route and compute:
                x = compute(x, *waiting[: route.length])
                del waiting[: route.length]
            else:
                x = waiting.pop(0)(x)
        return x

    def _route(self, steps: list[layers.Layer], shape: tuple) -> Route | None:
        frozen_norm = isinstance(steps[0], layers.BatchNormalization) and not steps[0].trainable
        exact_dropout = isinstance(steps[0], layers.Dropout) and self.keras_noise
        if frozen_norm or exact_dropout or not on_cpu():
            return None
        try:
            return find_route(steps, shape)
        except Unsupported:
            return None
