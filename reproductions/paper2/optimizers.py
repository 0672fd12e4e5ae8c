"""The optimisers of section II.E."""

from functools import partial

import keras

from ...layers.adabelief import AdaBelief
from ...layers.fused.adamw import adam
from .settings import OddballSettings


def optimizer(settings: OddballSettings) -> keras.optimizers.Optimizer:
    betas = ("beta_1", "beta_2", "epsilon")
    kind, names = {
        "adam": (partial(adam, fused=settings.fused), betas),
        "sgd": (keras.optimizers.SGD, ()),
        "adagrad": (keras.optimizers.Adagrad, ("epsilon",)),
        "adadelta": (keras.optimizers.Adadelta, ("epsilon",)),
        "adabelief": (AdaBelief, betas),
        "adamax": (keras.optimizers.Adamax, betas),
        "nadam": (keras.optimizers.Nadam, betas),
    }[settings.optimizer]
    return kind(settings.learning_rate, **{name: getattr(settings, name) for name in names})
