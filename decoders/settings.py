"""The settings on which a decoder's own are built."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..data.settings import Settings, implementation, reading, setting


class DecoderSettings(Settings):
    quick: ClassVar[Mapping[str, Any]] = {}  # the values of the quick budget
    online: ClassVar[Mapping[str, Any]] = {}  # the values under which a trial is decoded without the others


class TrialSettings(DecoderSettings):
    """What the usual `Decoder.cut` needs."""

    tmin: float = setting(0.0, "A trial's start, in seconds after its event.")
    tmax: float = setting(1.0, "Its end.")
    low: float = setting(1.0, "The band-pass's lower edge, in Hz; 0 keeps even the offset.", ge=0)
    high: float = setting(30.0, "Its upper edge, in Hz.", gt=0)
    resample: float = setting(0.0, "The rate, in Hz, to resample to; 0 keeps the data's.", ge=0)


class TrainingSettings(DecoderSettings):
    """What a `Network` needs. With a setting `patience` besides, it stops early."""

    epochs: int = setting(100, "The most epochs of training.", ge=1)
    batch_size: int = setting(64, "Examples in a step.", ge=1)
    learning_rate: float = setting(0.001, "Adam's.", gt=0)
    fused: bool = implementation(True, "Use the fast form of the network, not the layer-by-layer one.")
    warm_averages: bool = reading(
        True,
        "Batch-norm averages start with a short memory that grows to the stated momentum. With few steps an "
        "epoch they would otherwise lag, and mislead validation. No trained weight depends on them.",
    )
