"""ShallowConvNet's two activations, registered so that a saved model loads in safe mode."""

from typing import Any

import keras


@keras.saving.register_keras_serializable(package="eegrepro")
def square(x: Any) -> Any:
    return keras.ops.square(x)


@keras.saving.register_keras_serializable(package="eegrepro")
def floored_log(x: Any) -> Any:
    return keras.ops.log(keras.ops.maximum(x, 1e-6))
