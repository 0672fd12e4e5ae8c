"""Paper 2's search space: what its sections II.C to II.E tune. It gives a range for the batch size only."""

from typing import get_args

from ..decoders.space import Choice, LogUniform, Ordered, Space, Uniform
from ..reproductions.paper2.settings import OddballSettings, Optimizer

_WITH_BETAS = ("adam", "adabelief", "adamax", "nadam")


def space(settings: OddballSettings) -> Space | None:
    if settings.network == "xdawn":
        return None
    ranges: dict[str, Uniform | Choice] = {
        "dropout": Uniform(0.0, 0.7),
        "l2": Ordered([0.0, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3]),
        "batch_size": Ordered([32, 64, 128, 256, 512, 1024, 2048]),
        "optimizer": Choice(get_args(Optimizer)),
        "learning_rate": LogUniform(3e-4, 0.1),  # SGD, Adagrad and Adadelta need the upper end
        "beta_1": Ordered([0.5, 0.8, 0.9, 0.95]),
        "beta_2": Ordered([0.9, 0.99, 0.999, 0.9999]),
        "epsilon": LogUniform(1e-10, 1e-4),
    }
    if settings.network in ("cn-eegnet", "eegnet"):
        own = ["elu"] if settings.network == "eegnet" else []
        ranges |= {
            "norm_rate": LogUniform(0.05, 2.0),
            "depth": Ordered([1, 2, 4, 8]),
            "f1": Ordered([4, 8, 16, 32]),
            "f2": Ordered([4, 8, 16, 32]),
            "kernel_length": Ordered([16, 32, 64, 128]),
            "activation": Choice([*own, "mish", "swish", "relu"]),
        }
    only_with = {
        "beta_1": ("optimizer", _WITH_BETAS),
        "beta_2": ("optimizer", _WITH_BETAS),
        "epsilon": ("optimizer", (*_WITH_BETAS, "adagrad", "adadelta")),
    }
    # Targets are few, and AUC draws on every validation trial.
    return Space(ranges, objective="auc", only_with=only_with)
