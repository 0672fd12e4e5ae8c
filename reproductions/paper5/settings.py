"""Paper 5's settings."""

from typing import Literal, Self

from pydantic import model_validator

from ...data.settings import Settings, reading, setting
from ...decoders.settings import TrainingSettings


class ArtifactData(Settings):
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
        "Rest windows for each artifact window, as far as there are enough; the paper gives no ratio. As in "
        "the paper, it holds before blinks are multiplied, so they outnumber rest in training. A window with "
        "both kinds of artifact is a global artifact.",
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


class ArtifactSettings(TrainingSettings, ArtifactData):
    # The filtered signal has nothing above 30 Hz, and an LSTM's time grows with the rate.
    quick = {"epochs": 6, "batch_size": 32, "least_steps": 0, "learning_rate": 0.003, "resample": 64.0}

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
    pretrained: bool = setting(True, "The marker starts from the shipped model's weights.")
    frozen: bool = setting(False, "The marker is not trained at all.")
    copies: int = setting(4, "Stretched and scaled copies of each recording that the marker trains on.", ge=1)

    @model_validator(mode="after")
    def _data_suits_the_network(self) -> Self:
        if not self.continuous and self.network in ("marker", "mne-eog"):
            raise ValueError("continuous must be true for marker and mne-eog")
        return self
