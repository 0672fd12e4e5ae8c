"""What planning learns about the data and the splits, kept for a report that is drawn without the data."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from ...data.design_faults import Fault, faults_of_test_part
from ...data.recording import Recording
from ...data.splits import Split
from ...data.text import listed, listing
from ...data.trials import Trials

_FAINT = 1e-3  # of the power between 8 and 20 Hz: less is what a filter has left


class DataFacts(BaseModel):
    """Those of the median subject."""

    band: tuple[float, float]  # in Hz, where the recordings hold signal
    channels: int
    trials: int

    @classmethod
    def of(cls, recordings: Sequence[Recording], classes: Sequence[str]) -> "DataFacts":
        trials = sum(event.name in classes for one in recordings for event in one.events)
        return cls(band=_band(recordings[0]), channels=len(recordings[0].channels), trials=trials)

    @classmethod
    def median(cls, each: Sequence["DataFacts"]) -> "DataFacts":
        values = [(*one.band, one.channels, one.trials) for one in each]
        low, high, channels, trials = np.median(values, axis=0)
        return cls(band=(low, high), channels=int(channels), trials=int(trials))


class Layout(BaseModel):
    """How one protocol divides the subjects' sessions."""

    trained: dict[str, list[str]] = {}  # by the tested subject: those of its own sessions that are trained on
    tested: dict[str, list[str]] = {}
    crosses_subjects: bool = False  # a subject's test trials train the others' models
    faults: list[Fault] = []

    def add(self, examples: Trials, splits: Sequence[Split]) -> None:
        """Note the folds of one case, and what may fool their scores."""
        tested = np.unique(np.concatenate([split.test for split in splits]))
        for subject in dict.fromkeys(examples.subject[tested].tolist()):
            own = examples.subject == subject
            seen = np.unique(np.concatenate([split.seen for split in splits if own[split.test].any()]))
            self.trained[subject] = _sessions(examples, seen[own[seen]])
            self.tested[subject] = _sessions(examples, tested[own[tested]])
            self.crosses_subjects |= not self.trained[subject]

    def check_test_parts(self, examples: Trials, splits: Sequence[Split]) -> None:
        tested = np.unique(np.concatenate([split.test for split in splits]))
        trials = tested[np.sort(np.unique(examples.source[tested], return_index=True)[1])]
        for subject in dict.fromkeys(examples.subject[trials].tolist()):
            own = trials[examples.subject[trials] == subject]
            labels = {
                name: examples.y[own[examples.session[own] == name]] for name in _sessions(examples, own)
            }
            found = faults_of_test_part(subject, labels, examples.classes)
            self.faults += [fault for fault in found if fault not in self.faults]

    def sentences(self) -> list[str]:
        """Which sessions were trained on and tested. Subjects that agree share a sentence."""
        groups: dict[str, list[str]] = {}
        for subject, tested in self.tested.items():
            groups.setdefault(_division(self.trained[subject], tested), []).append(subject)
        if len(groups) == 1:
            return [f"The methods were {division}." for division in groups]
        return [f"For subject {listing(names, 8)}, they were {one}." for one, names in groups.items()]


def _division(trained: list[str], tested: list[str]) -> str:
    if not trained:
        return f"trained on the other subjects, and tested on {_named(tested)}"
    if trained == tested:
        return f"trained and tested on different parts of {_named(tested)}"
    return f"trained on {_named(trained)}, and tested on {_named(tested)}"


def _named(sessions: list[str]) -> str:
    return f"session {sessions[0]}" if len(sessions) == 1 else f"sessions {listed(sessions)}"


def _sessions(examples: Trials, rows: np.ndarray) -> list[str]:
    return list(dict.fromkeys(examples.session[rows].tolist()))


def _band(recording: Recording) -> tuple[float, float]:
    """From up to 100 seconds of its first segments."""
    length = min(round(recording.sfreq), max(stop - start for start, stop in recording.segments))
    firsts = [at for start, stop in recording.segments for at in range(start, stop - length + 1, length)]
    pieces = np.nan_to_num([recording.signal[:16, at : at + length] for at in firsts[:100]]).astype(float)
    pieces -= pieces.mean(axis=2, keepdims=True)
    power = np.median(np.abs(np.fft.rfft(pieces * np.hanning(length))) ** 2, axis=(0, 1))
    frequencies = np.fft.rfftfreq(length, 1 / recording.sfreq)
    usual = np.median(np.interp(np.arange(8, 21), frequencies, power))
    faint = frequencies[power < _FAINT * usual]
    step = recording.sfreq / length
    low = max(faint[faint < 8] + step, default=0)
    high = min(faint[faint > 20] - step, default=frequencies[-1])
    return round(float(low), 1), round(float(high), 1)
