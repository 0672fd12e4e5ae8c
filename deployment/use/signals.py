"""Trials that a program hands in, as an array or as `mne.Epochs`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import mne
import numpy as np

from ...data.channels import matches
from ...data.errors import InputError
from ...data.recording import Recording
from ...data.text import listing
from ...data.units import typical_amplitude

_VOLTS_BELOW = 1e-3  # no EEG is this small in microvolts, and none this large in volts


def is_epochs(X: Any) -> bool:
    """scikit-learn's splitters turn Epochs into a list of single ones."""
    first = X[0] if isinstance(X, list | tuple) and X else X
    return isinstance(first, mne.BaseEpochs)


class Signals(NamedTuple):
    x: np.ndarray  # (trials, channels, samples)
    sfreq: float
    channels: tuple[str, ...]
    tmin: float = 0.0
    codes: np.ndarray | None = None  # the events of Epochs; None for an array
    events: tuple[str, ...] = ()  # the names of those

    @classmethod
    def of(cls, X: Any, sfreq: float | None) -> "Signals":
        if is_epochs(X):
            return cls.of_epochs(X)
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
    def of_epochs(cls, epochs: Any, needed: Sequence[str] = ()) -> "Signals":
        """Their good EEG channels, and any others that are `needed`, in volts."""
        parts = [epochs] if isinstance(epochs, mne.BaseEpochs) else epochs
        first = parts[0]
        picks = set(mne.pick_types(first.info, eeg=True, csd=True, ecog=True, seeg=True, exclude="bads"))
        picks.update(index for name in needed for index in matches(name, first.ch_names))
        if not picks:
            raise InputError("The Epochs have no good EEG channel. Set their types with `set_channel_types`.")
        channels = [first.ch_names[pick] for pick in sorted(picks)]
        x = np.concatenate([part.get_data(channels, verbose=False) for part in parts])
        if not len(x):
            raise InputError("The Epochs hold no trial. Their `drop_log` says why.")
        codes = np.concatenate([part.events[:, 2] for part in parts])
        names = {code: name for part in parts for name, code in part.event_id.items()}
        events = tuple(names.get(code, str(code)) for code in codes)
        return cls(x, first.info["sfreq"], tuple(channels), first.tmin, codes, events)

    def looks_like_volts(self) -> bool:
        """By the rule for a file that names no unit."""
        some = self.x[:: len(self.x) // 10 + 1]
        return 0 < typical_amplitude(some.reshape(-1, some.shape[2])) < _VOLTS_BELOW

    def times(self, factor: float) -> "Signals":
        return self if factor == 1 else self._replace(x=self.x * factor)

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
