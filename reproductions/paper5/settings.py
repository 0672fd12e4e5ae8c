"""Paper 5's settings, methods and protocols."""

from typing import Literal, Self

from pydantic import model_validator

from ...harness.experiment import Method, Protocol
from ...harness.settings import DataSettings, Settings, reading, setting


class ArtifactData(DataSettings):
    channel: str = setting("Fp1", "The one channel that is classified.")
    continuous: bool = setting(False, "Take whole recordings, not the paper's windows.")
    window: float = reading(
        2.0,
        "A window's length in seconds. The paper says only that it holds the longest blink, 1.8 s.",
        ge=0.5,
    )
    resample: float = setting(256.0, "The rate, in Hz, to resample to.", ge=32)
    low: float = reading(
        0.1,
        'The "FFT" step is a mask in the frequency domain, from this edge to `high`: the band that the '
        "paper gives for its data. The network gets the filtered time series.",
        ge=0,
    )
    high: float = reading(30.0, "The mask's upper edge, in Hz.", gt=0)
    rest_ratio: float = reading(
        1.0,
        "Rest windows for each artifact window, as far as there are enough; the paper gives no ratio. A "
        "window with both kinds of artifact is a global artifact.",
        gt=0,
    )
    blink_positions: int = reading(
        3,
        "Each training blink is shown at this many random positions (9,574 windows became 28,722). Test "
        "windows are never augmented.",
        ge=1,
    )

    @model_validator(mode="after")
    def _band_is_ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be below high")
        return self


class ArtifactSettings(Settings, ArtifactData):
    network: Literal["spectrogram-cnn", "lstm-cnn-lstm", "bn-cnn", "lstm-unet", "marker", "mne-eog"] = (
        setting("lstm-unet", "The model.")
    )
    n_filters: int = reading(
        8, "Of the first convolution; each deeper level doubles it. The text gives no layer widths.", ge=1
    )
    lstm_units: int = reading(8, "Of each LSTM; the paper took as many as its GPU allowed.", ge=1)
    dropout: float = setting(0.2, "The dropout rate.", ge=0, lt=1)
    learning_rate: float = reading(0.001, "Adam's default, since the paper gives none.", gt=0)
    least_steps: int = reading(
        96,
        "Table I's batches gave 96 steps an epoch or more on the paper's 28,722 windows. On less data they "
        "shrink until an epoch has this many, but not below 16 windows. 0 keeps them as printed.",
        ge=0,
    )
    test_share: float = reading(
        0.2, "The paper gives no split. The `paper` protocol guesses: this share, at random.", gt=0, lt=1
    )
    pretrained: bool = setting(True, "The marker starts from the shipped model's weights.")
    frozen: bool = setting(False, "The marker is not trained at all.")
    copies: int = setting(4, "Stretched and scaled copies of each recording that the marker trains on.", ge=1)

    @model_validator(mode="after")
    def _data_suits_the_network(self) -> Self:
        if self.continuous != (self.network in ("marker", "mne-eog")):
            raise ValueError("continuous must be true for marker and mne-eog, and false for other networks")
        return self


def _published(network: str, description: str, epochs: int, batch_size: int) -> Method:
    return Method(description, {"network": network, "epochs": epochs, "batch_size": batch_size})


_MARKER = {"network": "marker", "continuous": True, "epochs": 4, "batch_size": 16}

METHODS = {
    "spectrogram-cnn": _published("spectrogram-cnn", "Batch norm, CNN and dense, on spectrograms", 20, 128),
    "lstm-cnn-lstm": _published("lstm-cnn-lstm", "LSTM, CNN, LSTM and dense", 20, 256),
    "bn-cnn": _published("bn-cnn", "Batch norm, CNN and dense", 50, 16),
    "lstm-unet": _published("lstm-unet", "The proposed method: LSTM and U-Net", 10, 300),
    "marker": Method("Ours: a label for every sample; the shipped model, trained further", _MARKER),
    "marker-shipped": Method("Ours: the shipped model as it is", _MARKER | {"frozen": True}, network=False),
    "marker-scratch": Method(
        "Ours: the marker, from random weights",
        _MARKER | {"pretrained": False, "epochs": 10, "learning_rate": 0.004},
    ),
    "mne-eog": Method(
        "Ours: MNE's find_eog_events", {"network": "mne-eog", "continuous": True}, network=False
    ),
}

PROTOCOLS = {
    "by-recording": Protocol("Each recording is left out in turn."),
    "paper": Protocol(
        "Our guess, since the paper gives none: windows at random. For its four networks only.", sound=False
    ),
}
