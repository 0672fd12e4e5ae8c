"""What a model's training trials were like, and notes on recordings that are unlike them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..data.preprocessing.alignment import session_rows
from ..data.text import listing
from ..data.trials import Trials

_OTHER_SCALE = 3.0  # times the usual amplitude, or that many times less
_FLAT = 0.02  # of a channel's usual amplitude
_LOOSE = 5.0  # times it
_FEW = 20  # trials, on which neither an alignment nor the classes' shares can be judged


@dataclass(frozen=True, eq=False)
class Familiar:
    amplitudes: np.ndarray  # of each channel in a usual trial, after `cut`; empty if unknown
    shares: np.ndarray  # of the classes

    @classmethod
    def of(cls, trials: Trials) -> "Familiar":
        return cls(amplitudes(trials), np.bincount(trials.y, minlength=len(trials.classes)) / len(trials))

    def signal_notes(self, trials: Trials, *, adapted: bool) -> Iterator[str]:
        """On each recording's scale and channels. Once `adapted`, its scale does not matter."""
        findings: dict[str, list[str]] = {}
        for name in dict.fromkeys(trials.recording.tolist()):
            for finding in self._findings(trials[trials.recording == name], adapted):
                findings.setdefault(finding, []).append(name)
        for finding, names in findings.items():
            yield f"{listing(names, 3)}: {finding}"

    def class_notes(self, trials: Trials, predicted: np.ndarray, classes: tuple[str, ...]) -> Iterator[str]:
        """On sessions in which the other classes get less than a tenth of their share in training."""
        lopsided: dict[str, list[str]] = {}
        for rows in session_rows(trials):
            counts = np.bincount(predicted[rows], minlength=len(classes))
            commonest = counts.argmax()
            expected = len(rows) * (1 - self.shares[commonest])
            if expected >= _FEW / 2 and len(rows) - counts[commonest] < expected / 10:
                lopsided.setdefault(classes[commonest], []).extend(trials.recording[rows].tolist())
        for name, recordings in lopsided.items():
            yield (
                f"{listing(dict.fromkeys(recordings), 3)}: nearly all trials got the class {name}. Unless "
                "that is so, the recording is unlike the training data: check it with `eegrepro inspect`."
            )

    def _findings(self, trials: Trials, adapted: bool) -> Iterator[str]:
        found = amplitudes(trials)
        known = len(self.amplitudes) > 0
        usual = self.amplitudes if known else np.ones(len(found))
        live = usual > _FLAT * np.median(usual)
        if not live.any():
            return
        channels = np.array(trials.channels)[live]
        ratios = found[live] / usual[live]
        flat = ratios <= _FLAT * np.quantile(ratios, 0.75)
        if flat.any():
            yield f"is flat at {listing(channels[flat].tolist())}, so results may be wrong. Check the cap."
        if flat.all() or not known:
            return
        scale = np.median(ratios[~flat])
        if (loose := ratios > _LOOSE * scale).any():
            yield (
                f"is far louder at {listing(channels[loose].tolist())} than the training data was, so the "
                "results may be wrong. Check the cap."
            )
        if not adapted and not 1 / _OTHER_SCALE < scale < _OTHER_SCALE:
            yield (
                f"has {float(f'{scale:.1g}'):g} times the amplitude of the training data, so the results may "
                "be wrong. Check its unit, or predict with `adapt`."
            )


def few_trials_notes(trials: Trials) -> Iterator[str]:
    """On sessions that are too short to be aligned by themselves."""
    short = [trials.recording[rows[0]] for rows in session_rows(trials) if len(rows) < _FEW]
    if short:
        yield f"{listing(short, 3)}: has under {_FEW} trials, too few to adapt to. Predict without `adapt`."


def amplitudes(trials: Trials) -> np.ndarray:
    return np.median(trials.x.std(axis=2), axis=0).astype(np.float64)
