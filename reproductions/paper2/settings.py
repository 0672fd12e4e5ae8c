"""Paper 2's settings."""

from typing import Literal

from ...data.settings import Settings, reading, setting
from ...decoders.settings import TrainingSettings

HELD_OUT = 0.15  # the share of trials for validation, and again for the test
Optimizer = Literal["adam", "sgd", "adagrad", "adadelta", "adabelief", "adamax", "nadam"]


class OddballData(Settings):
    tmin: float = reading(0.0, "The paper gives no window. Ours starts at the stimulus (in seconds).")
    tmax: float = reading(1.0, "It ends after 1 s, which holds a late P300 and suits EEGNet's sizes.")
    low: float = reading(1.0, "The paper gives no band. 1 Hz removes drift and keeps the P300.", gt=0)
    high: float = reading(30.0, "30 Hz removes mains hum and most muscle activity.", gt=0)
    resample: float = reading(
        128.0, "The paper gives no rate; its kernel of 64 is EEGNet's for 128 Hz. 0 keeps the data's.", ge=0
    )


class OddballSettings(OddballData, TrainingSettings):
    quick = {"epochs": 20, "learning_rate": 0.005}

    network: Literal["cn-eegnet", "eegnet", "shallow", "deep", "xdawn"] = setting("cn-eegnet", "The model.")
    f1: int = setting(16, "F1, the number of temporal filters.", ge=1)
    f2: int = setting(16, "F2, the number of pointwise filters.", ge=1)
    depth: int = setting(2, "D, spatial filters for each temporal one.", ge=1)
    dropout: float = setting(0.15, "The dropout rate.", ge=0, lt=1)
    kernel_length: int = setting(64, "Taps of a temporal filter, at 128 Hz.", ge=1)
    norm_rate: float = setting(0.17, "The largest norm of a class's dense weights.", gt=0)
    activation: Literal["mish", "swish", "relu", "elu"] = setting("mish", "Of CN-EEGNet and EEGNet.")
    first_pool: int = reading(
        4,
        "Table 1 gives the first pooling as 8 but its output as T/4; only 4 leads to the table's T/32.",
        ge=1,
    )
    l2: float = reading(
        0.0, "The tuned 'regularization rate' has no form or value: we take L2 on the kernels, off.", ge=0
    )
    optimizer: Optimizer = setting("adam", "One of the seven in section II.E.")
    learning_rate: float = setting(0.0009, "The optimiser's step size.", gt=0)
    beta_1: float = setting(0.9, "Decay of the gradient's mean, where the optimiser has one.", ge=0, lt=1)
    beta_2: float = setting(0.999, "Decay of its square, likewise.", ge=0, lt=1)
    epsilon: float = setting(1e-7, "Keeps the optimiser's divisor above zero.", gt=0)
    epochs: int = setting(750, "Epochs of training.", ge=1)
    batch_size: int = reading(32, "The paper swept 32 to 2048 and says only that smaller was better.", ge=1)
    patience: int = reading(
        0,
        "The paper tried early stopping (patience 200) and dropped it, so the last epoch's weights are "
        "scored. Above 0, training stops that long after the best validation loss, and rewinds to it.",
        ge=0,
    )
    min_delta: float = setting(0.0001, "With `patience`, the least fall in loss that counts.", ge=0)
    ica: bool = reading(
        False,
        "The paper cleaned its data in EEGLAB, by steps that only a figure gives. When on, MNE's ICA is "
        "fitted on the training trials, and components like blinks, muscle or gait are removed.",
    )
    standardize: bool = reading(
        True,
        "The paper names no scaling. Each channel is scaled on the training part, so that no result depends "
        "on the unit.",
        was=True,
    )
