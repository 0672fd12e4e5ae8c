"""Layers that hold other layers, and lists of layers that are applied in turn."""

from collections.abc import Sequence
from typing import Any

import keras


class Block(keras.layers.Layer):
    """A layer whose constructor's `arguments`, kept as attributes of the same names, may hold layers.

    One that stands in for ordinary layers has a method `plainly`, which applies those.
    """

    arguments: tuple[str, ...]

    def get_config(self) -> dict[str, Any]:
        own = {name: keras.saving.serialize_keras_object(getattr(self, name)) for name in self.arguments}
        return super().get_config() | own

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Block":
        given = [name for name in cls.arguments if name in config]  # an earlier release may have had fewer
        own = {name: keras.saving.deserialize_keras_object(config[name]) for name in given}
        return cls(**config | own)


def in_turn(layers: Sequence[keras.layers.Layer], x: Any) -> Any:
    for layer in layers:
        x = layer(x)
    return x


def build_in_turn(layers: Sequence[keras.layers.Layer], shape: tuple) -> tuple:
    """The shape that comes out of the last."""
    for layer in layers:
        if not layer.built:  # a loaded one is
            layer.build(shape)
        shape = layer.compute_output_shape(tuple(shape))
    return shape
