"""Paper 3's settings."""

from typing import Any, Literal

from ...data.settings import Settings, reading, setting
from ...decoders.settings import TrainingSettings

CHANNELS = tuple("C1 C2 C3 C4 C5 C6 CP1 CP2 CP3 CP4 CP5 CP6 P1 P2 P3 P4 P5".split())
CLASSES = ("left fist", "right fist", "both fists", "feet")
# Table 2's rows, shallowest first: convolution, pooling, fully connected.
ARCHITECTURES = (
    "C-P-FC",
    "C-C-P-FC",
    "C-C-P-C-P-FC",
    "C-C-P-C-C-P-FC",
    "C-C-P-C-C-P-C-C-P-FC-FC-FC",
    "C-C-P-C-C-P-C-C-P-C-C-P-FC-FC-FC",
)


class RowData(Settings):
    tmin: float = reading(0.0, "A trial starts at the cue: the paper gives only its length.")
    tmax: float = setting(4.0, "Its end, in seconds after the cue.")
    resample: float = setting(160.0, "The rate, in Hz, to resample to; 0 keeps the data's.", ge=0)
    rows: bool = reading(
        True,
        "An example is one channel of one trial, at zero mean and unit variance: the input has 640 values, "
        "and 20 subjects give 28,560 = 20 x 84 x 17 of them. Our tangent and eegnet take whole trials.",
    )
    low: float = setting(
        8.0, "For whole trials, the band-pass's lower edge in Hz. Rows are unfiltered.", gt=0
    )
    high: float = setting(30.0, "Its upper edge.", gt=0)
    adapt: bool = setting(
        False, "Align whole trials on each session's own unlabelled signals, not on the training part's."
    )


class RowSettings(TrainingSettings, RowData):
    quick = {"width": 0.125, "epochs": 3, "batch_size": 64, "learning_rate": 0.003}
    online = {"adapt": False, "mc_samples": 0}

    network: Literal["cnn", "rnn", "lstm", "gru", "dnn", "nearest", "tangent", "eegnet"] = setting(
        "cnn", "The model."
    )
    depth: int = setting(6, "The CNN's row of Table 2, from 1; the sixth is Table 1's.", ge=1, le=6)
    width: float = setting(1.0, "Multiplies the size of every hidden layer.", gt=0, le=8)
    dense_units: int = reading(
        512, "Table 2's rows with one dense layer get Table 1's first, then the softmax.", ge=1
    )
    recurrent_units: int = reading(
        128,
        "The paper gives no sizes for its baselines. RNN, LSTM and GRU have two layers of this size over the "
        "32 lines of the input; the DNN has section 2.3's layer of 640, then Table 1's dense layers.",
        ge=1,
    )
    conv_dropout: float = setting(0.25, "The dropout rate of convolutional and recurrent layers.", ge=0, lt=1)
    dense_dropout: float = setting(0.5, "That of dense layers.", ge=0, lt=1)
    dropout_after: Literal["convolution", "pooling"] = reading(
        "pooling",
        'Dropout "applied to the convolutional layer" follows each group of them with its pooling. Before a '
        "max pooling it shifts the batch norm's statistics, and the deep networks learn far more slowly.",
    )

    trick: bool = setting(False, "Use the local reparameterization trick in the CNN's hidden layers.")
    variance: Literal["scaled", "free"] = reading(
        "scaled",
        "A weight's variance is α·μ², with one learned α a layer: Table 1 counts the means only. "
        "With free, each weight has a variance of its own.",
    )
    log_alpha: float = reading(-5.0, "The paper gives no starting variance; log α starts here.", ge=-30, le=5)
    choose_alpha: bool = setting(
        False,
        "Also start from the α of a dropout of 25% and of 50%, and keep the best on validation.",
        was=False,
    )
    kl_weight: float = reading(
        1.0,
        "The paper gives no prior. The loss gains this times the variance form's KL term, divided by the "
        "number of training rows.",
        ge=0,
    )
    mc_samples: int = reading(
        0,
        "Predictions use the weights' means. Above 0, this many noisy passes are averaged, and their "
        "disagreement is the metric uncertainty.",
        ge=0,
    )

    learning_rate: float = setting(1e-4, "Adam's.", gt=0)
    batch_size: int = setting(512, "Examples in a step.", ge=1)
    epochs: int = reading(100, "The paper gives no number; training stops early, or after this many.", ge=1)
    patience: int = reading(
        10,
        "Training ends this many epochs after its best validation loss, and goes back to those weights. "
        "0 keeps the last epoch's.",
        ge=0,
    )
    validation_share: float = reading(0.1, "Of the training part, set aside for early stopping.", ge=0, lt=1)

    validate_on_rows: bool = reading(
        False,
        "The validation rows are dealt out at random, whatever the protocol. The controls by-trial and "
        "by-subject set it, so that they stop by the rule of the run that they control, and train as long.",
        was=False,
    )

    def keyed(self) -> dict[str, Any]:
        values = super().keyed()
        if not self.rows or self.network in ("nearest", "tangent"):  # these never read it
            values.pop("validate_on_rows", None)
        return values

    @property
    def samples_predictions(self) -> bool:
        return self.network == "cnn" and self.trick and self.mc_samples > 0
