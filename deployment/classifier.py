"""Every trial-level method as a scikit-learn classifier."""

import os
import random
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ..data.errors import InputError
from ..data.recording import Recording
from ..decoders.fitting import Context
from ..decoders.own import OwnModel
from ..decoders.paradigm import Paradigm
from .catalogue import find_classifier
from .model_file import Origin, Recorded
from .network_file import check_storable
from .predictions import fingerprint
from .trained import TrainedModel, training_decoder
from .use.model import Model
from .use.signals import Signals
from .use.stream import Stream

_OWN_PARAMETERS = ("method", "sfreq", "random_state")


class EEGClassifier(ClassifierMixin, BaseEstimator):
    """Any of our decoders, with its filters, scaling, augmentation and training schedule.

    X is an array (trials, channels, samples) or `mne.Epochs`, in any one unit. Trials are used whole,
    unless the settings `tmin` and `tmax` (seconds; an array starts at 0) choose a part.

    Args:
        method: such as "best-imagery", "paper2/eegnet" or "FILE.py:NAME".
        sfreq: an array's sampling rate in Hz. Epochs know their own.
        random_state: seeds the weights, the validation part and the augmentation.
        **settings: any of that method's, such as `epochs=50`. `set_params` and searches reach them too.

    Attributes:
        classes_: the labels, in the order of `predict_proba`'s columns.
        model_: the fitted `keras.Model`, pipeline or ensemble. It takes preprocessed trials.
        history_: a network's losses and accuracies, by epoch.
    """

    def __init__(
        self,
        method: str = "fb-sinc",
        sfreq: float | None = None,
        *,
        random_state: int | np.random.RandomState | None = 0,
        **settings: Any,
    ) -> None:
        self.method = method
        self.sfreq = sfreq
        self.random_state = random_state
        self._settings = settings

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return super().get_params(deep) | self._settings

    def set_params(self, **params: Any) -> Self:
        own = {name: params.pop(name) for name in _OWN_PARAMETERS if name in params}
        self._settings = self._settings | params
        return super().set_params(**own)

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Without `y`, the labels are the event codes of the Epochs."""
        method = find_classifier(self.method)
        signals = Signals.of(X, self.sfreq)
        # A model takes microvolts, so that its file suits any recording.
        self._to_microvolts = 1e6 if signals.codes is not None or signals.looks_like_volts() else 1.0
        signals = signals.times(self._to_microvolts)
        if self.sfreq is not None and not np.isclose(self.sfreq, signals.sfreq):
            raise InputError(
                f"sfreq is {self.sfreq:g}, but the Epochs have {signals.sfreq:g} Hz. Leave it out."
            )
        classes, labels = _labels(signals.codes if y is None else y, len(signals.x))
        names = tuple(map(str, classes))

        start = self._settings.get("tmin", signals.tmin)
        stop = self._settings.get("tmax", signals.tmin + signals.x.shape[2] / signals.sfreq)
        recordings = [signals.recording([names[label] for label in labels])]
        suited = method.decoder().suited(Paradigm.of(recordings, names))
        window = method.decoder(suited, self._settings).window(start, stop)
        decoder = training_decoder(method, suited=suited, given=self._settings | window)
        trials = decoder.for_single_trials().cut(recordings, names)
        seed = self.random_state
        seed = seed if isinstance(seed, Integral) else check_random_state(seed).randint(2**31)
        with _global_generators_kept():
            self._trained = TrainedModel.fit(str(method), decoder, trials, Context(int(seed)))
        self._origin = _origin(recordings[0], signals.events, classes, int(seed))
        self._like = signals._replace(x=np.empty((0, *signals.x.shape[1:])), events=())
        self.classes_ = classes
        self.history_ = self._trained.fitted.curves
        return self

    @property
    def model_(self) -> Any:
        check_is_fitted(self)
        return self._trained.fitted.model

    def predict_proba(self, X: Any, *, adapt: bool = False) -> np.ndarray:
        """(trials, classes). With `adapt`, scaling and alignment are fitted anew on all of X, unlabelled."""
        check_is_fitted(self)
        like = self._like
        signals = Signals.of(X, like.sfreq).times(self._to_microvolts)
        if signals.codes is None or like.codes is None:  # one side has no names or times to go by
            if (signals.x.shape[1:], signals.sfreq) != (like.x.shape[1:], like.sfreq):
                raise InputError(
                    f"X has trials of shape {signals.x.shape[1:]} at {signals.sfreq:g} Hz, but the "
                    f"classifier was fitted on {like.x.shape[1:]} at {like.sfreq:g} Hz. Cut them alike."
                )
            signals = like._replace(x=signals.x)
        trials = self._trained.cut([signals.recording([""] * len(signals.x))], ("",))
        adapted = adapt and self._trained.calibration is not None
        for note in self._trained.familiar.signal_notes(trials, adapted=adapted):
            warnings.warn(note, stacklevel=2)
        return self._trained.probabilities(trials, adapt=adapt)

    def predict(self, X: Any, *, adapt: bool = False) -> np.ndarray:
        """The classes are weighed alike, so a rare one is predicted before it is the likeliest."""
        probabilities = self.predict_proba(X, adapt=adapt)
        return self.classes_[self._trained.decide(probabilities)]

    def save(self, path: str | os.PathLike) -> None:
        """As the model file that `eegrepro train` writes, for `load_model` and the commands."""
        check_is_fitted(self)
        if isinstance(self._trained.decoder, OwnModel):
            _check_own_model(self.model_)
        Model(self._trained, self._origin).save(path)

    def stream(self, sfreq: float, channels: Sequence[str] | None = None, *, adapt: bool = False) -> Stream:
        """Classify a live signal in microvolts, as a model from `load_model` does."""
        check_is_fitted(self)
        return Model(self._trained, self._origin).stream(sfreq, channels, adapt=adapt)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_trained" in state and hasattr(self.model_, "layers"):
            from ..layers import SincConv

            # Named first, this makes another process import our layers before Keras looks for them.
            return {"_registers_layers": SincConv} | state
        return state


def _origin(recording: Recording, events: Sequence[str], classes: np.ndarray, seed: int) -> Origin:
    """An event of the Epochs stands for a class if all its trials had that class."""
    classes_of: dict[str, set[str]] = {}
    for event, trial in zip(events, recording.events, strict=False):
        classes_of.setdefault(event, set()).add(trial.name)
    codes = {
        name: tuple(one for one in classes_of if classes_of[one] == {name}) for name in map(str, classes)
    }
    return Origin(
        dataset="trials from Python",
        seed=seed,
        codes={name: found for name, found in codes.items() if found},
        recordings=[fingerprint(recording)],
        recorded=Recorded.of(recording),
        labels=classes.tolist(),
    )


def _check_own_model(model: Any) -> None:
    if not hasattr(model, "layers"):
        raise InputError(
            "A model file runs no code, so it can hold a model of your own only if that is a Keras model. "
            "Keep this classifier with joblib."
        )
    check_storable(model)


def _labels(y: ArrayLike | None, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The classes, and each trial's index among them."""
    if y is None:
        raise InputError("An array needs its labels: call fit(X, y).")
    try:
        labels = column_or_1d(y, warn=True)
        check_classification_targets(labels)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"y must hold one class for each trial, as a name or a whole number: {str(error).rstrip('.')}. "
            "For one-hot labels, use y.argmax(1)."
        ) from None
    if len(labels) != count:
        raise InputError(f"X has {count} trials, but y has {len(labels)} labels. Give one for each trial.")
    return np.unique(labels, return_inverse=True)


@contextmanager
def _global_generators_kept() -> Iterator[None]:
    """Keras seeds them, after which an unseeded ShuffleSplit would draw the same split for every fit."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
