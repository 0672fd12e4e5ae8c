"""Scaled dot-product attention, without the projections around it."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf

from .block import Block


@keras.saving.register_keras_serializable(package="eegrepro")
class Attention(Block):
    """Queries, keys and values, each (batch, steps, heads x `head_size`), give the shape of the queries.

    Where keys and values have fewer heads, neighbouring query heads share one. `rotary` turns queries and
    keys by their position, and `dropout` acts on the attention weights.
    """

    arguments = ("head_size", "rotary", "dropout")

    def __init__(self, head_size: int, *, rotary: bool = False, dropout: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.head_size = head_size
        self.rotary = rotary
        self.dropout = dropout
        self._drop = keras.layers.Dropout(dropout)

    def build(self, input_shape: list[tuple]) -> None:
        """It has no weights."""

    def call(self, inputs: list[tf.Tensor], training: bool | None = False) -> tf.Tensor:
        queries, keys, values = map(self._by_head, inputs)
        if self.rotary:
            queries = _rotated(queries)
            keys = _rotated(keys)
        # The queries that share a head line up along the steps.
        _, heads, steps, size = queries.shape
        queries = tf.reshape(queries, (-1, keys.shape[1], heads // keys.shape[1] * steps, size))
        weights = tf.nn.softmax(tf.matmul(queries * size**-0.5, keys, transpose_b=True))
        mixed = tf.reshape(
            tf.matmul(self._drop(weights, training=training), values), (-1, heads, steps, size)
        )
        return tf.reshape(tf.transpose(mixed, (0, 2, 1, 3)), (-1, steps, heads * size))

    def compute_output_shape(self, input_shape: list[tuple]) -> tuple:
        return input_shape[0]

    def _by_head(self, x: tf.Tensor) -> tf.Tensor:
        _, steps, maps = x.shape
        return tf.transpose(tf.reshape(x, (-1, steps, maps // self.head_size, self.head_size)), (0, 2, 1, 3))


def _rotated(x: tf.Tensor) -> tf.Tensor:
    """TCFormer's form: neighbours pair up, but the angles are listed twice over, not once for each pair."""
    steps, size = x.shape[-2:]
    angles = np.tile(np.outer(np.arange(steps), 10_000 ** (-np.arange(0, size, 2) / size)), 2)
    quarter_turn = np.kron(np.eye(size // 2), [[0, 1], [-1, 0]]).astype(np.float32)
    turned = tf.reshape(tf.matmul(tf.reshape(x, (-1, size)), quarter_turn), tf.shape(x))
    return x * np.cos(angles, dtype=np.float32) + turned * np.sin(angles, dtype=np.float32)
