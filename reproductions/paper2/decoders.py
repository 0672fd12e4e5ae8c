"""Paper 2's methods: its under-sampling, networks and optimisers (sections II.B to II.E)."""

from functools import partial
from typing import Any

import numpy as np

from ...data.preprocessing.alignment import ChannelMap, fit_scaling
from ...data.splits import Split, apart, balanced, in_order, lacking_class, with_validation
from ...data.trials import Trials
from ...decoders.classical.xdawn import Xdawn
from ...decoders.decoder import Decoder, Method
from ...decoders.fitting import Context, Fitted, KerasModel, Result, Shape
from ...decoders.network import Network
from ...decoders.networks.deep import deep_convnet
from ...decoders.networks.eegnet import eegnet
from ...decoders.networks.shallow import shallow_convnet
from .settings import HELD_OUT, OddballData, OddballSettings
from .unread import unread_settings


class Oddball(Decoder):
    data_settings = OddballData
    settings: OddballSettings

    def unread(self) -> set[str]:
        return unread_settings(self.settings)

    def hold_out(self, examples: Trials, seed: int) -> Split:
        """The last trials validate; or random ones, where the trials are sorted by class."""
        train, validation = in_order(examples, 1 - HELD_OUT)
        split = apart(examples, Split(train, validation=validation))
        if lacking_class(examples, split.train) or lacking_class(examples, split.validation):
            return with_validation(examples, Split(np.arange(len(examples))), HELD_OUT, seed)
        return split

    def calibrate(self, train: Trials) -> ChannelMap | None:
        standardize = self.settings.standardize
        if not self.settings.ica:
            return fit_scaling(train) if standardize else None
        from ...data.preprocessing.ica import fit_ica_cleaning

        cleaning = fit_ica_cleaning(train)
        return cleaning.then(fit_scaling(cleaning(train))) if standardize else cleaning


class OddballXdawn(Oddball, Xdawn):
    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        return super().fit(train[balanced(train, context.seed)], validation[:0], context)


class OddballNetwork(Oddball, Network):
    def architecture(self, shape: Shape) -> KerasModel:
        from .models import cn_eegnet

        settings = self.settings
        shared = settings.model_dump(include={"dropout", "l2"})
        sizes = settings.model_dump(include={"f1", "f2", "depth", "kernel_length", "norm_rate", "activation"})
        match settings.network:
            case "shallow":
                return shallow_convnet(shape, **shared)
            case "deep":
                return deep_convnet(shape, **shared)
            case "eegnet":
                return eegnet(shape, **shared, **sizes)
        return cn_eegnet(shape, **shared, **sizes, first_pool=settings.first_pool)

    def optimizer(self) -> Any:
        from .optimizers import optimizer

        return optimizer(self.settings)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        # Validation is under-sampled too, so that its loss compares with the training loss.
        train, validation = (part[balanced(part, context.seed)] for part in (train, validation))
        return super().fit(train, validation, context)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials) -> Result:
        result = super().evaluate(fitted, train, test)
        sizes = [np.prod(one.shape) for one in fitted.model.trainable_weights]
        result.arrays.update(shape=np.array(Shape.of(test)), weights=np.array(sizes))
        return result

    def expected_epochs(self) -> float:
        return min(self.settings.epochs, 2 * self.settings.patience or self.settings.epochs)


def _decoder(settings: OddballSettings) -> Decoder:
    return OddballXdawn(settings) if settings.network == "xdawn" else OddballNetwork(settings)


_method = partial(Method, _decoder, OddballSettings)
_EEGNET = {"network": "eegnet", "activation": "elu", "dropout": 0.25, "norm_rate": 0.25}
_UNTUNED = {"learning_rate": 0.001}

METHODS = {
    "cn-eegnet": _method("CN-EEGNet with Table 3's optimised values"),
    "cn-eegnet-relu": _method("CN-EEGNet with ReLU", {"activation": "relu"}, variant=True),
    "cn-eegnet-swish": _method("CN-EEGNet with Swish", {"activation": "swish"}, variant=True),
    "eegnet": _method(
        "EEGNet with Table 2's optimised values", _EEGNET | {"f1": 32, "depth": 8, "kernel_length": 128}
    ),
    "eegnet-default": _method("EEGNet with Table 2's default values", _EEGNET | _UNTUNED | {"f1": 8}),
    "shallow": _method("ShallowConvNet", _UNTUNED | {"network": "shallow", "dropout": 0.5}),
    "deep": _method("DeepConvNet", _UNTUNED | {"network": "deep", "dropout": 0.5}),
    "xdawn": _method("Ours: xDAWN covariances, tangent space and logistic regression", {"network": "xdawn"}),
}
