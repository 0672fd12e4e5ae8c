"""Paper 4's preprocessing, and its methods."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...data.preprocessing.alignment import ChannelMap, fit_scaling
from ...data.preprocessing.filters import band_pass, chebyshev_band
from ...data.recording import Recording
from ...data.splits import Split, originals, with_validation
from ...data.trials import Trials
from ...decoders.classical.lda import ComponentLDA
from ...decoders.decoder import Decoder, Method
from ...decoders.fitting import Context, Fitted, KerasModel, Result, Shape
from ...decoders.network import Network
from ...decoders.networks.shallow import shallow_convnet
from .representations import analyse
from .settings import ObjectData, ObjectSettings
from .unread import unread_settings

_LEAST_FOR_AVERAGE = 16  # channels
_STRONGER_DECAYS = (1.0, 10.0)


class Objects(Decoder):
    data_settings = ObjectData
    settings: ObjectSettings

    def unread(self) -> set[str]:
        return unread_settings(self.settings)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...]) -> Trials:
        settings = self.settings
        precut = all(recording.precut for recording in recordings)
        prepared = precut and all(recording.sfreq == settings.resample for recording in recordings)

        def transform(signal: np.ndarray, sfreq: float) -> np.ndarray:
            if settings.stanford_preparation and len(signal) >= _LEAST_FOR_AVERAGE:
                signal = signal - signal.mean(axis=0)
            # So steep a filter would ring through a cut trial.
            if settings.stanford_preparation and not precut:
                return chebyshev_band(signal, sfreq, settings.low, settings.high)
            return band_pass(signal, sfreq, settings.low, settings.high, order=4, causal=False)

        reject = None if precut else settings.reject
        return self.cut_with(recordings, classes, transform=None if prepared else transform, reject=reject)

    def hold_out(self, examples: Trials, seed: int) -> Split:
        return with_validation(
            examples, Split(np.unique(originals(examples))), self.settings.validation_share, seed
        )

    def calibrate(self, train: Trials) -> ChannelMap | None:
        return fit_scaling(train) if self.settings.standardize else None


class ObjectsLDA(Objects, ComponentLDA):
    pass


class ObjectsNetwork(Objects, Network):
    def architecture(self, shape: Shape) -> KerasModel:
        from .models import lstm, wide_residual_cnn

        settings = self.settings
        if settings.network == "shallow":
            return shallow_convnet(shape, dropout=settings.dropout)
        if settings.network == "lstm":
            return lstm(shape, units=settings.lstm_units, dropout=settings.dropout)
        row = settings.model_dump(include={"blocks", "residual", "kernel_sizes", "pooling", "dropout"})
        return wide_residual_cnn(shape, width=settings.filters, **row)

    def optimizer(self) -> Any:
        return self.adamw(weight_decay=self.settings.weight_decay)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        if not self.settings.patience:  # nothing is stopped early
            train = Trials.concatenate([train, validation])
            validation = validation[:0]
        if self.settings.choose_decay:
            decays = (self.settings.weight_decay, *_STRONGER_DECAYS)
            return self.fit_best("weight_decay", decays, train, validation, context)
        return super().fit(train, validation, context)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials) -> Result:
        from .models import activations

        result = super().evaluate(fitted, train, test)
        if self.settings.network != "wide-res" or not self.settings.analyse:
            return result
        inside = analyse(partial(activations, fitted.model, test.x), test, self.settings.blocks)
        return Result(result.metrics | inside.metrics, result.arrays | inside.arrays)

    def expected_epochs(self) -> float:
        epochs = self.settings.epochs
        patience = self.settings.patience
        return min(epochs, 10 + patience) if patience else epochs


def _decoder(settings: ObjectSettings) -> Decoder:
    return ObjectsLDA(settings) if settings.network == "lda" else ObjectsNetwork(settings)


_method = partial(Method, _decoder, ObjectSettings)

METHODS = {
    "wide-res": _method("The proposed network: 512 wide, 2 residual blocks, kernel 3", {"analyse": True}),
    **{
        f"wide-res-{width}": _method(f"{width} wide", {"width": width, "analyse": True})
        for width in (64, 128, 256, 768, 1024)
    },
    **{f"blocks-{count}": _method(f"Residual blocks: {count}", {"blocks": count}) for count in (0, 1, 3, 4)},
    "plain-3": _method("3 convolutions with no skip connection", {"blocks": 1, "residual": False}),
    "plain-5": _method("5 convolutions with no skip connection", {"residual": False}),
    "avg-pool": _method("Average pooling after each block", {"pooling": "average"}),
    "max-pool": _method("Max pooling after each block", {"pooling": "max"}),
    "kernel-5": _method("Kernel 5", {"kernel_sizes": (5,)}),
    "kernel-7": _method("Kernel 7", {"kernel_sizes": (7,)}),
    "kernel-3-5": _method("Kernels 3 and 5, side by side", {"kernel_sizes": (3, 5)}),
    "kernel-5-7": _method("Kernels 5 and 7, side by side", {"kernel_sizes": (5, 7)}),
    "lda": _method("Principal components and shrinkage LDA", {"network": "lda"}),
    "shallow": _method("ShallowConvNet", {"network": "shallow", "learning_rate": 1e-3}),
    "lstm": _method("Two LSTM layers", {"network": "lstm", "learning_rate": 1e-3}),
}
