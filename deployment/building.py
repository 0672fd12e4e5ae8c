"""Any network, by name."""

import warnings
from typing import TYPE_CHECKING, Any

from ..data.errors import InputError
from ..decoders.fitting import Shape
from ..decoders.network import Network
from .catalogue import find_method

if TYPE_CHECKING:
    import keras


def build_model(
    name: str, *, n_channels: int, n_samples: int, n_classes: int, sfreq: float, **settings: Any
) -> "keras.Model":
    """A compiled model from (batch, channels, samples) to class probabilities, for integer labels.

    `name` is a method, such as "fb-sinc" or "paper2/eegnet"; `settings` are that paper's.
    """
    decoder = find_method(name).decoder(settings)
    if not isinstance(decoder, Network):
        raise InputError(f"{name} is a classical method and has no Keras model. Use EEGClassifier for it.")
    if ignored := sorted(decoder.unread() & settings.keys()):
        warnings.warn(f"{name} does not read {', '.join(ignored)}, so that changes nothing.", stacklevel=2)
    shape = Shape(n_channels, n_samples, n_classes, sfreq)
    if not (n_channels >= 1 and n_samples >= 1 and n_classes >= 2 and sfreq > 0):
        raise InputError(f"A model needs channels, samples, two classes and a rate. Received: {shape}.")
    with decoder.environment():
        return decoder.build(shape)
