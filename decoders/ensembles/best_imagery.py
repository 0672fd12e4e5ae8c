"""Our decoder for imagery: a small network, the slow waves' LDA and the rhythms' covariances vote."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.preprocessing.alignment import ChannelMap, fit_band_alignment, fit_soft_alignment
from ...data.splits import Split
from ...data.trials import Trials
from ..classical.lda import lda_steps
from ..decoder import Method
from ..fitting import Context, Fitted, KerasModel, Shape, Timed
from ..general import General
from ..network import Network
from ..space import LogUniform, Ordered, Space, Uniform
from ..validation import validation_splits
from .ensemble import EnsembleDecoder
from .imagery_network import ImageryNetwork, ImagerySettings

_AMPLE_VALIDATION = 150  # trials, after which no further fold is trained
_MOST_CHANNELS = 48  # of the plain covariance
_MOST_DELAYED_CHANNELS = 16
_MOST_ROWS = 64  # of the covariance of delayed copies
_MOST_COPIES = 8


class BestImagery(EnsembleDecoder, Network):
    """It holds its network as a member, and is a `Network` only to those who time or build that."""

    trusted_members = 1
    revisions = (
        *General.revisions,
        "best-imagery now aligns the rhythms by themselves, repairs the signal, has more members, and weighs "
        "them on the tested subject's own trials.",
    )

    def architecture(self, shape: Shape) -> KerasModel:
        return self._member().architecture(shape)

    def build(self, shape: Shape) -> KerasModel:
        return self._member().build(shape)

    def scaling(self, trials: Trials) -> ChannelMap:
        return fit_band_alignment(trials) if self.revision else fit_soft_alignment(trials)

    def pipelines(self, shape: Shape) -> list[Any]:
        if not self.revision:
            return _first_pipelines(shape)
        channels = min(shape.n_channels, _MOST_DELAYED_CHANNELS)
        copies = min(_MOST_ROWS // channels, _MOST_COPIES, max(1, shape.n_samples // 8))
        pipelines = [_rhythms(shape, channels, copies), _slow_waves(shape)]
        if channels < shape.n_channels:
            pipelines.append(_rhythms(shape, _MOST_CHANNELS))
        return pipelines

    def borrowing_pipelines(self, shape: Shape) -> list[Any]:
        return [_slow_waves(shape)]

    def fit_members(self, person: Trials, others: Trials, context: Context) -> Fitted:
        member = self._member()
        context = replace(context, checkpoint=None)  # a checkpoint holds one fit, and these are several
        splits = _ample(validation_splits(person, context.subject))
        if context.probe:
            self._time(person, others, splits, context)
        start = member.trained(others, context) if len(others) else None
        fits = []

        def network(train: Trials) -> KerasModel:
            fits.append(member.tuned(start, train, context) if start else member.trained(train, context))
            return fits[-1].model

        ensemble = self.voted(person, others, splits, network)
        return Fitted(ensemble, fits[-1].curves)

    def adapt(self, model: Any, train: Trials, context: Context) -> None:
        super().adapt(model, train, context)
        self._member().adapt(model.network, train.with_signal(model.repaired(train.x)), context)

    def space(self) -> Space:
        rates = {"learning_rate": LogUniform(5e-4, 1e-2), "weight_decay": LogUniform(1e-3, 0.5)}
        return Space({**rates, "dropout": Uniform(0.2, 0.7), "filters": Ordered((16, 32, 64))})

    def _member(self) -> ImageryNetwork:
        return ImageryNetwork(self.settings)

    def _time(self, person: Trials, others: Trials, splits: list[Split], context: Context) -> None:
        """--dry-run counts `epochs` passes for a job, so one pass stands for its share of all the fits."""
        member = self._member()
        sizes = [len(person), *(len(split.train) for split in splits)]
        if len(others):
            shown = len(others) * member.epochs_for(len(others)) + sum(sizes) * self.settings.tuning_epochs
        else:
            shown = sum(size * member.epochs_for(size) for size in sizes)
        try:
            member.trained(person, context)
        except Timed as timed:
            passes = shown / len(person) / self.settings.epochs
            raise Timed(timed.epoch_seconds * passes, timed.probe_seconds) from None


def _ample(splits: list[Split]) -> list[Split]:
    held = np.cumsum([len(split.test) for split in splits])
    return splits[: np.searchsorted(held, _AMPLE_VALIDATION) + 1]


def _slow_waves(shape: Shape) -> Any:
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    from ..estimators.signals import slow_waves

    slow = FunctionTransformer(slow_waves, kw_args={"sfreq": shape.sfreq, "rate": 4, "seconds": 2})
    return make_pipeline(slow, *lda_steps(shape._replace(n_samples=8), most_features=512))


def _rhythms(shape: Shape, most_channels: int, copies: int = 1) -> Any:
    """With delayed `copies` of the channels, their covariance holds the spectrum too."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    from ..estimators.covariances import CompletedCovariances, TangentVectors
    from ..estimators.signals import after_onset, delayed, in_band
    from ..estimators.spatial import Contrasts, at_most

    return make_pipeline(
        FunctionTransformer(in_band, kw_args={"sfreq": shape.sfreq, "low": 8, "high": 30}),
        FunctionTransformer(after_onset, kw_args={"sfreq": shape.sfreq}),
        *at_most(most_channels, Contrasts, shape.n_channels),
        FunctionTransformer(delayed, kw_args={"order": copies, "lag": 1}),
        CompletedCovariances(ridge=0.02),
        TangentVectors("euclid"),
        LogisticRegression(C=0.1, class_weight="balanced", max_iter=1000),
    )


def _first_pipelines(shape: Shape) -> list[Any]:
    """Those of a model that release 0.2.0 saved."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    from ..estimators.classifiers import ShrinkageLDA
    from ..estimators.covariances import TangentVectors, covariances
    from ..estimators.signals import rhythm, slow_waves

    slow = {"sfreq": shape.sfreq, "rate": 4, "seconds": 2}
    fast = {"sfreq": shape.sfreq, "low": 8, "high": 30, "seconds": (0.5, 3.5)}
    return [
        make_pipeline(FunctionTransformer(slow_waves, kw_args=slow), ShrinkageLDA()),
        make_pipeline(
            FunctionTransformer(rhythm, kw_args=fast),
            FunctionTransformer(covariances),
            TangentVectors(),
            LogisticRegression(),
        ),
    ]


METHODS = {
    "best-imagery": Method(
        BestImagery,
        ImagerySettings,
        "Ours for imagery: a small network, the slow waves and the rhythms' covariances vote",
        {"tmin": 0.0, "tmax": 4.0, "low": 0.2, "high": 30.0, "resample": 64.0, "adapt": True, "borrow": True}
        | {"epochs": 40, "learning_rate": 3e-3, "cosine": True, "augment": True, "balance": True},
    )
}
