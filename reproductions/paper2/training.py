"""Sections II.D and II.E: the networks, their optimisers, and a fixed number of epochs."""

from functools import partial

import keras

from ...data.trials import Trials
from ...harness.experiment import Context, Fitted, Shape
from ...harness.schedule import fit_network
from ...harness.training import start
from ...layers.adabelief import AdaBelief
from ...layers.fused_adamw import adam
from ..baselines.deep import deep_convnet
from ..baselines.eegnet import eegnet
from ..baselines.shallow import shallow_convnet
from .models import cn_eegnet
from .settings import OddballSettings


def build(shape: Shape, settings: OddballSettings) -> keras.Model:
    shared = shape._asdict() | settings.model_dump(include={"fused", "dropout", "l2"})
    sizes = settings.model_dump(include={"f1", "f2", "depth", "kernel_length", "norm_rate", "activation"})
    match settings.network:
        case "shallow":
            model = shallow_convnet(**shared)
        case "deep":
            model = deep_convnet(**shared)
        case "eegnet":
            model = eegnet(**shared, **sizes)
        case _:
            model = cn_eegnet(**shared, **sizes, first_pool=settings.first_pool)
    model.compile(
        _optimizer(settings), "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=False
    )
    return model


def _optimizer(settings: OddballSettings) -> keras.optimizers.Optimizer:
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


def fit(train: Trials, validation: Trials, settings: OddballSettings, context: Context) -> Fitted:
    start(context.seed)
    model = build(Shape.of(train), settings)
    return fit_network(
        model, train, validation, settings, context, patience=settings.patience, min_delta=settings.min_delta
    )
