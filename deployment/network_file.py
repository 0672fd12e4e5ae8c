"""The Keras network in a model file.

The file may be anyone's. Keras builds whichever classes a network's description names, and some of them
run code or read other files, so the description is checked before Keras sees it.
"""

import json
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..data.errors import InputError
from ..decoders.fitting import KerasModel

NETWORK = "config.json"
WEIGHTS = "model.weights.h5"

# "module.class" of all that a network may be made of, besides our own registered layers. Each computes on
# its inputs and weights alone. Left out are those that hold code (Lambda, the wrappers of other frameworks)
# or read a file (TFSMLayer, and the lookup layers with their vocabularies).
_HARMLESS = re.compile(
    r"""
    keras\.layers\.(
        InputLayer | Identity | Activation | ELU | ReLU | LeakyReLU | PReLU | Softmax | Rescaling | Masking
        | Add | Subtract | Multiply | Average | Maximum | Minimum | Dot | Concatenate
        | Dense | EinsumDense | Embedding | (Depthwise|Separable)?Conv[123]D(Transpose)?
        | (Global|Adaptive)?(Average|Max)Pooling[123]D | (Batch|Layer|Group|Unit|RMS|Spectral)?Normalization
        | Flatten | Permute | Reshape | RepeatVector | (ZeroPadding|Cropping|UpSampling)[123]D
        | (Alpha|Gaussian)?Dropout | SpatialDropout[123]D | GaussianNoise | ActivityRegularization
        | (SimpleRNN|LSTM|GRU)(Cell)? | RNN | StackedRNNCells | ConvLSTM[123]D | Bidirectional
        | TimeDistributed | (Additive|MultiHead|GroupedQuery)?Attention | STFTSpectrogram | MelSpectrogram
    )
    | keras\.src\.ops\.(numpy|nn|math|linalg)\.[A-Z]\w* | keras\.src\.ops\.core\.(Cast | Slice | Unstack)
    | keras\.(initializers|constraints|regularizers)\.[A-Z]\w*
    | keras\.(DTypePolicy | Sequential) | keras\.src\.models\.functional\.Functional
    | None\.__(keras_tensor|tuple|slice|ellipsis|numpy|tensor)__
    """,
    re.VERBOSE,
)
# "module.name" of the functions that may be an activation, besides Keras's own activations and ours.
_ARITHMETIC = re.compile(
    r"keras\.ops\.(square|sqrt|rsqrt|log|log2|log10|log1p|exp|abs|absolute|sin|cos|tanh|sigmoid|elu|relu)"
)


def write_network(network: KerasModel, path: Path) -> None:
    network.save(path)


def read_network(archive: zipfile.ZipFile, n_classes: int) -> KerasModel:
    import keras

    description = json.loads(archive.read(NETWORK))
    _check_registered(check_description(description))
    network = keras.saving.deserialize_keras_object(description, safe_mode=True)
    if network.output_shape != (None, n_classes):
        raise ValueError("its network does not fit its classes")
    with tempfile.TemporaryDirectory() as folder:
        weights = Path(folder, WEIGHTS)
        with archive.open(WEIGHTS) as packed, weights.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
        network.load_weights(weights)
    return network


def check_description(description: Any) -> set[str]:
    """Refuse a foreign class, without TensorFlow. Returns the names that only our layers may have."""
    return set(_check_classes(description))


def check_storable(network: KerasModel) -> None:
    """Before a user's own network is trained: could `ModelFile` open it again?"""
    import keras

    try:
        description = keras.saving.serialize_keras_object(keras.Model(network.input, network.output))
        _check_registered(check_description(description))
    except _Foreign as error:
        raise InputError(
            f"The model uses {error.name!r}, and a model file holds only layers that can run no code. "
            "Replace it with a stock layer or a function of keras.ops, or use EEGClassifier in Python."
        ) from None


def _check_classes(node: Any) -> Iterator[str]:
    """Refuse a description that names a foreign class; yield the names that only our layers may have."""
    if isinstance(node, dict) and "class_name" in node:
        module = node.get("module")
        name = node["class_name"]
        if name == "function":
            if not _ARITHMETIC.fullmatch(f"{module}.{node['config']}"):
                yield str(node["config"])
        elif node.get("registered_name") == f"eegrepro>{name}":
            yield node["registered_name"]
        elif not _HARMLESS.fullmatch(f"{module}.{name}"):
            raise _Foreign(f"{module}.{name}")
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _check_classes(child)


def _check_registered(names: set[str]) -> None:
    import keras

    ours = {name for name in keras.saving.get_custom_objects() if name.startswith("eegrepro>")}
    if unknown := sorted(names - ours):
        raise _Foreign(unknown[0])


class _Foreign(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"its network uses {name!r}, which is in none of ours and could run code. "
            "Use only models that `eegrepro train` wrote."
        )
        self.name = name
