"""A dense layer that trains through NumPy's BLAS."""

from typing import Any

import keras

from ..kernels.numpy_ops import blas_matmul


@keras.saving.register_keras_serializable("eegrepro")
class BlasDense(keras.layers.Dense):
    """`Dense` for a kernel of millions of weights, whose input gradient takes TensorFlow thrice as long."""

    def call(self, inputs: Any, training: bool = False) -> Any:
        if not training:
            return super().call(inputs)
        outputs = blas_matmul(inputs, self.kernel)
        return self.activation(outputs + self.bias if self.use_bias else outputs)
