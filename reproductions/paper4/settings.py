"""Paper 4's settings."""

from typing import Any, Literal, Self

from pydantic import PositiveInt, field_validator, model_validator

from ...data.settings import Settings, implementation, reading, setting
from ...decoders.settings import TrainingSettings


class ObjectData(Settings):
    low: float = setting(1.0, "The band-pass's lower edge, in Hz.", gt=0)
    high: float = setting(25.0, "Its upper edge, in Hz.", gt=0)
    resample: float = setting(62.5, "The rate, in Hz. Cut trials at this rate are used as they are.", gt=0)
    tmin: float = setting(0.0, "A trial's start, in seconds after the stimulus.")
    tmax: float = setting(0.512, "Its end.")
    reject: float = reading(
        100.0,
        "In place of the Stanford set's ICA, trials of a continuous recording that span more µV than this "
        "are dropped and counted; 0 keeps all.",
        ge=0,
    )
    stanford_preparation: bool = reading(
        True,
        "As in the Stanford set, a continuous recording gets an eighth-order Chebyshev low-pass, and one of "
        "16 channels or more the average reference. The mean of fewer would take away the response itself.",
        was=False,
    )


class ObjectSettings(TrainingSettings, ObjectData):
    quick = {"narrowing": 8, "epochs": 8, "batch_size": 32, "learning_rate": 0.001}

    network: Literal["wide-res", "shallow", "lstm", "lda"] = setting("wide-res", "The model.")
    width: int = reading(
        512, 'Filters in each convolution. "1028 Channels" is 1024, which gives Table II\'s 29.42M.', ge=1
    )
    narrowing: int = setting(1, "Divides the width, to shorten a run that compares widths.", ge=1)
    blocks: int = setting(2, "Blocks of two convolutions, after the first convolution.", ge=0)
    residual: bool = setting(True, "Add each block's input to its output.")
    kernel_sizes: tuple[PositiveInt, ...] = reading(
        (3,),
        "The text gives no baseline size: 3 gives Table II's 11.59M. In \"3 and 5\", half of each layer's "
        "filters have each size, which gives its 12.70M.",
        min_length=1,
    )
    pooling: Literal["none", "average", "max"] = reading(
        "none", '"Pool twice" is a pool of 2 after each block, which gives Table II\'s 5.44M.'
    )
    dropout: float = setting(0.5, "The dropout rate.", ge=0, lt=1)
    lstm_units: int = reading(
        100, "In each of two layers. The paper quotes its LSTM row, with no sizes.", ge=1
    )
    components: int = reading(
        200, "The most principal components that LDA gets. The paper quotes its LDA row, with no sizes.", ge=1
    )
    standardize: bool = reading(
        True, "Each channel is scaled on the training part, so that no result depends on the unit."
    )

    learning_rate: float = reading(1e-4, "Adam's; the paper gives none.", gt=0)
    weight_decay: float = reading(
        0.01,
        "Decoupled, and at this learning rate next to none. The paper chose it on its test folds, and gives "
        "none. `choose_decay` chooses it on validation data, at three times the cost.",
        ge=0,
    )
    choose_decay: bool = setting(
        False, "Also try a weight decay of 1 and of 10, and keep the best on validation.", was=False
    )
    batch_size: int = reading(64, "The paper gives none.", ge=1)
    epochs: int = reading(50, "The most. The paper chose its count on its test folds, and gives none.", ge=1)
    patience: int = reading(
        5,
        "Training ends this many epochs after its best validation loss, and goes back to that state. "
        "With 0, all epochs run on the whole training fold.",
        ge=0,
    )
    validation_share: float = reading(0.1, "Of the training fold, held out to stop on.", gt=0, lt=1)
    analyse: bool = implementation(False, "Keep the held-out representations that Figs. 2 and 3 need.")

    @property
    def filters(self) -> int:
        return self.width // self.narrowing

    @field_validator("kernel_sizes", mode="before")
    @classmethod
    def _one_size_will_do(cls, sizes: Any) -> Any:
        return (sizes,) if isinstance(sizes, int) else sizes

    @model_validator(mode="after")
    def _each_size_has_a_filter(self) -> Self:
        if self.filters < len(self.kernel_sizes):
            raise ValueError("width, divided by narrowing, must leave a filter for each of kernel_sizes")
        return self
