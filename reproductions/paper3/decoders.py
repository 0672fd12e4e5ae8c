"""Paper 3's single-channel rows, and its methods."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...data.preprocessing.alignment import ChannelMap, fit_alignment, per_session
from ...data.preprocessing.filters import band_pass
from ...data.recording import Recording
from ...data.splits import Split, with_validation
from ...data.trials import Trials
from ...decoders.classical.nearest import NearestNeighbour
from ...decoders.classical.tangent import TangentSpace
from ...decoders.decoder import Decoder, Method
from ...decoders.fitting import Context, Fitted, KerasModel, Result, Shape
from ...decoders.network import Network
from ...decoders.networks.eegnet import eegnet
from .settings import ARCHITECTURES, RowData, RowSettings
from .unread import unread_settings

_DROPOUT_ALPHAS = (-1.0986, 0.0)  # log α = log(p / (1 - p)) for a dropout p of 25% and of 50%


class Rows(Decoder):
    data_settings = RowData
    settings: RowSettings

    def unread(self) -> set[str]:
        return unread_settings(self.settings)

    def cut(self, recordings: Sequence[Recording], classes: tuple[str, ...]) -> Trials:
        settings = self.settings
        transform = None if settings.rows else partial(band_pass, low=settings.low, high=settings.high)
        trials = self.cut_with(recordings, classes, transform=transform)
        return per_session(trials, fit_alignment) if settings.adapt and not settings.rows else trials

    def examples(self, trials: Trials) -> Trials:
        return as_rows(trials) if self.settings.rows else trials

    def calibrate(self, train: Trials) -> ChannelMap | None:
        return None if self.settings.rows or self.settings.adapt else fit_alignment(train)


class RowsNearest(Rows, NearestNeighbour):
    pass


class RowsTangent(Rows, TangentSpace):
    pass


class RowsNetwork(Rows, Network):
    n_rows = 25_704  # by which the KL term is divided: in a fit its own, and here the paper's for 20 subjects

    @property
    def keras_noise(self) -> bool:
        """Dropout right after a convolution is drawn in one kernel with the weights' noise."""
        return not (self.settings.network == "cnn" and self.settings.dropout_after == "convolution")

    def architecture(self, shape: Shape) -> KerasModel:
        from . import models

        settings = self.settings
        match settings.network:
            case "cnn":
                return models.cnn(shape, settings, settings.kl_weight / self.n_rows)
            case "dnn":
                return models.dnn(shape, settings)
            case "eegnet":
                return eegnet(shape, dropout=settings.dense_dropout)
        return models.recurrent(shape, settings)

    def fit(self, train: Trials, validation: Trials, context: Context) -> Fitted:
        if self.settings.validate_on_rows and self.settings.rows and len(validation):
            train, validation = _dealt_again(train, validation, self.validation_share, context.seed)
        sized = RowsNetwork(self.settings)
        sized.n_rows = len(train)
        if self.settings.choose_alpha:
            return sized.fit_best(
                "log_alpha", (self.settings.log_alpha, *_DROPOUT_ALPHAS), train, validation, context
            )
        return Network.fit(sized, train, validation, context)

    def predict(self, fitted: Fitted, examples: Trials) -> np.ndarray:
        from .monte_carlo import monte_carlo

        if self.settings.samples_predictions:
            return monte_carlo(fitted.model, examples.x, self.settings.mc_samples)[0]
        return super().predict(fitted, examples)

    def evaluate(self, fitted: Fitted, train: Trials, test: Trials) -> Result:
        from .models import layer_sizes, learned_alphas
        from .monte_carlo import monte_carlo

        result = super().evaluate(fitted, train, test)
        if self.settings.network == "cnn":
            result.arrays.update(layer_sizes(fitted.model))
            if alphas := learned_alphas(fitted.model):
                result.metrics["alpha"] = float(np.mean(alphas))
        if self.settings.samples_predictions:
            uncertainty = monte_carlo(fitted.model, test.x, self.settings.mc_samples)[1]
            result.metrics["uncertainty"] = float(uncertainty.mean())
        return result


def as_rows(trials: Trials) -> Trials:
    """Each channel of each trial as an example, at zero mean and unit variance. A flat one becomes zero."""
    n_trials, n_channels, n_samples = trials.x.shape
    x = trials.x.reshape(-1, 1, n_samples)
    x = x - x[..., :1]  # exactly zero where flat, whatever the offset
    x -= x.mean(axis=-1, keepdims=True)
    deviation = np.sqrt(np.einsum("rcs,rcs->rc", x, x) / n_samples)[..., None]
    x /= np.where(deviation > 0, deviation, 1)
    origins = trials.without_signal()[np.repeat(np.arange(n_trials), n_channels)]
    return replace(origins, x=x, channels=("row",))


def _dealt_again(train: Trials, validation: Trials, share: float, seed: int) -> tuple[Trials, Trials]:
    """On whole trials that were held out, the loss rises from the second epoch, and training would end."""
    seen = Trials.concatenate([train, validation])
    split = with_validation(seen, Split(np.arange(len(seen))), share, seed)
    return seen[split.train], seen[split.validation]


def _decoder(settings: RowSettings) -> Decoder:
    return {"nearest": RowsNearest, "tangent": RowsTangent}.get(settings.network, RowsNetwork)(settings)


_method = partial(Method, _decoder, RowSettings)
_control = partial(_method, variant=True, control=True)


def _cnns(stem: str, description: str, *, trick: bool) -> dict[str, Method]:
    shallower = {
        f"{stem}-{depth}": _method(f"{description}: {layers}", {"trick": trick, "depth": depth})
        for depth, layers in enumerate(ARCHITECTURES[:-1], 1)
    }
    return {stem: _method(f"{description}: the network of Table 1", {"trick": trick})} | shallower


METHODS = {
    **_cnns("lrt-cnn", "With the trick", trick=True),
    **_cnns("cnn", "Without the trick", trick=False),
    "lrt-cnn-1-alpha": _method(
        "Ours: lrt-cnn-1, with its starting α chosen on the validation part",
        {"trick": True, "depth": 1, "choose_alpha": True},
        variant=True,
    ),
    "lrt-cnn-shuffled": _control("lrt-cnn on shuffled labels", {"trick": True}),
    "lrt-cnn-1-shuffled": _control("lrt-cnn-1 on shuffled labels", {"trick": True, "depth": 1}),
    "rnn": _method("A plain recurrent network", {"network": "rnn"}),
    "lstm": _method("An LSTM network", {"network": "lstm"}),
    "gru": _method("A GRU network", {"network": "gru"}),
    "dnn": _method("Dense layers only", {"network": "dnn"}),
    "nearest": _method("Ours: the label of the nearest training row", {"network": "nearest"}),
    "tangent": _method(
        "Ours: tangent space and logistic regression, on aligned whole trials",
        {"network": "tangent", "rows": False},
    ),
    "eegnet": _method(
        "Ours: EEGNet-8,2 on aligned whole trials",
        {"network": "eegnet", "rows": False, "low": 0.5, "high": 40.0, "resample": 128.0}
        | {"learning_rate": 1e-3, "batch_size": 32, "patience": 20},
    ),
}
