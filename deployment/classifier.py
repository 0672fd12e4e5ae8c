"""Every trial-level method as a scikit-learn classifier."""

import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from ..data.errors import InputError
from ..data.recording import Recording
from ..data.text import listing
from ..decoders.fitting import Context
from ..decoders.paradigm import Paradigm
from .catalogue import find_classifier
from .trained import TrainedModel, training_decoder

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
        self.method, self.sfreq, self.random_state = method, sfreq, random_state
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
        signals = _Signals.of(X, self.sfreq)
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
        self._like = signals._replace(x=np.empty((0, *signals.x.shape[1:])))
        self.classes_, self.history_ = classes, self._trained.fitted.curves
        return self

    @property
    def model_(self) -> Any:
        check_is_fitted(self)
        return self._trained.fitted.model

    def predict_proba(self, X: Any, *, adapt: bool = False) -> np.ndarray:
        """(trials, classes). With `adapt`, scaling and alignment are fitted anew on all of X, unlabelled."""
        check_is_fitted(self)
        like = self._like
        signals = _Signals.of(X, like.sfreq)
        if signals.codes is None or like.codes is None:  # one side has no names or times to go by
            if (signals.x.shape[1:], signals.sfreq) != (like.x.shape[1:], like.sfreq):
                raise InputError(
                    f"X has trials of shape {signals.x.shape[1:]} at {signals.sfreq:g} Hz, but the "
                    f"classifier was fitted on {like.x.shape[1:]} at {like.sfreq:g} Hz. Cut them alike."
                )
            signals = like._replace(x=signals.x)
        trials = self._trained.cut([signals.recording([""] * len(signals.x))], ("",))
        return self._trained.probabilities(trials, adapt=adapt)

    def predict(self, X: Any, *, adapt: bool = False) -> np.ndarray:
        """The classes are weighed alike, so a rare one is predicted before it is the likeliest."""
        probabilities = self.predict_proba(X, adapt=adapt)
        return self.classes_[self._trained.decide(probabilities)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_trained" in state and hasattr(self.model_, "layers"):
            from ..layers import SincConv

            # Named first, this makes another process import our layers before Keras looks for them.
            return {"_registers_layers": SincConv} | state
        return state


class _Signals(NamedTuple):
    x: np.ndarray  # (trials, channels, samples)
    sfreq: float
    channels: tuple[str, ...]
    tmin: float = 0.0
    codes: np.ndarray | None = None  # the events of Epochs; None for an array

    @classmethod
    def of(cls, X: Any, sfreq: float | None) -> "_Signals":
        # scikit-learn's splitters turn Epochs into a list of single ones.
        parts = [X] if isinstance(X, mne.BaseEpochs) else X
        if isinstance(parts, list | tuple) and parts and isinstance(parts[0], mne.BaseEpochs):
            return cls._of_epochs(parts)
        x = _as_array(X)
        if x.ndim != 3 or not x.size or x.dtype.kind not in "fiu":
            raise InputError(
                f"X must be mne.Epochs or numbers of shape (trials, channels, samples), not {x.dtype} of "
                f"shape {x.shape}."
            )
        if sfreq is None or not 0 < sfreq < np.inf:
            raise InputError(f"An array needs its sampling rate in Hz, as in sfreq=250. Received: {sfreq}.")
        if _looks_swapped(x.shape[1], x.shape[2], sfreq):
            warnings.warn(
                f"X has {x.shape[1]} channels of {x.shape[2]} samples each, which looks swapped. It must be "
                "(trials, channels, samples): pass X.transpose(0, 2, 1).",
                stacklevel=3,
            )
        return cls(x, float(sfreq), tuple(str(index) for index in range(x.shape[1])))

    @classmethod
    def _of_epochs(cls, parts: Any) -> "_Signals":
        first = parts[0]
        picks = mne.pick_types(first.info, eeg=True, csd=True, ecog=True, seeg=True, exclude="bads")
        if not len(picks):
            raise InputError("The Epochs have no good EEG channel. Set their types with `set_channel_types`.")
        channels = [first.ch_names[pick] for pick in picks]
        x = np.concatenate([part.get_data(channels, verbose=False) for part in parts])
        codes = np.concatenate([part.events[:, 2] for part in parts])
        return cls(x, first.info["sfreq"], tuple(channels), first.tmin, codes)

    def recording(self, names: list[str]) -> Recording:
        whole = Recording.from_trials(self.x, names, sfreq=self.sfreq, channels=self.channels, tmin=self.tmin)
        return replace(whole, name="X")


def _looks_swapped(n_channels: int, n_samples: int, sfreq: float) -> bool:
    """A dense cap may truly have more channels than samples, but then its trials last over 0.3 s."""
    return n_channels > n_samples and (n_channels > 256 or n_samples <= 0.3 * sfreq)


def _as_array(X: Any) -> np.ndarray:
    ragged = isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object)
    try:
        shapes = {np.shape(trial) for trial in X} if ragged else set()
    except (TypeError, ValueError):
        raise InputError(
            "A trial of X is no array of (channels, samples). Give its channels one length."
        ) from None
    if len(shapes) > 1:
        lengths = [shape[-1] if shape else 0 for shape in shapes]
        if len(set(lengths)) == 1:
            raise InputError(
                f"The trials of X differ in shape: {listing(sorted(shapes), 5)}. Give all the same channels."
            )
        raise InputError(
            f"The trials of X have {min(lengths)} to {max(lengths)} samples. Cut all to one length, as in "
            f"[trial[:, :{min(lengths)}] for trial in X]."
        )
    return np.array(list(X)) if shapes else np.asarray(X)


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
