"""A stream's answers at regular times of whole recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.errors import InputError
from ...data.readers.prediction_file import COLUMNS
from ...data.recording import Recording
from ...harness.reporting.tables import to_csv
from ..model_file import Origin
from ..predictions import Predictions
from ..trained import TrainedModel
from .stream import Stream
from .window import NAME


@dataclass(frozen=True, eq=False)
class Timeline:
    recording: Recording
    times: np.ndarray  # seconds into the recording
    probabilities: np.ndarray  # (times, classes); NaN where there was no answer
    notes: tuple[str, ...] = ()

    @classmethod
    def of_trials(cls, recording: Recording, predictions: Predictions) -> "Timeline":
        """Each of the recording's trials stands at the time of its event."""
        own = predictions[predictions.trials.recording == recording.name]
        return cls(recording, own.trials.start - own.trials.tmin, own.probabilities)

    @property
    def answered(self) -> np.ndarray:
        return np.isfinite(self.probabilities).all(axis=1)


def check_replayable(recordings: Sequence[Recording], every: float) -> None:
    for recording in recordings:
        if recording.precut:
            raise InputError(f"{recording.name}: holds cut trials, and no running signal. Leave --every out.")
        if not 1 / recording.sfreq <= every < np.inf:
            raise InputError(
                f"--every {every:g} is no time between two samples of {recording.name}. "
                f"Give {1 / recording.sfreq:g} seconds or more."
            )


def replay(
    model: TrainedModel, origin: Origin, recordings: Sequence[Recording], every: float, *, adapt: bool
) -> list[Timeline]:
    """The recordings that `predict --adapt` would align together pass through one stream."""
    timelines = []
    notes: list[str] = []
    current = None
    for recording in recordings:
        together = recording.session if adapt and model.aligned_sessions else recording.name
        if current != (key := (recording.subject, together, recording.sfreq, recording.channels)):
            current = key
            stream = Stream(
                model, origin, recording.sfreq, recording.channels, adapt=adapt, tell=notes.append
            )
        count = int(recording.signal.shape[1] / recording.sfreq / every + 1e-9)
        ends = np.round(np.arange(1, count + 1) * every * recording.sfreq).astype(int)
        probabilities = answers_at(stream, recording, ends)
        named = tuple(note.replace(NAME, recording.name, 1) for note in dict.fromkeys(notes))
        timelines.append(Timeline(recording, ends / recording.sfreq, probabilities, named))
        notes.clear()
    if not any(one.answered.any() for one in timelines):
        settings = model.decoder.settings
        faults = (note for one in timelines for note in one.notes)
        remedy = next(faults, "Give a longer recording, or a shorter --every.")
        raise InputError(
            f"{recordings[0].name}: has no sound window of {settings.tmax - settings.tmin:g} s that ends at "
            f"a multiple of {every:g} s. {remedy}"
        )
    return timelines


def answers_at(stream: Stream, recording: Recording, ends: np.ndarray) -> np.ndarray:
    """(ends, classes): the answers once that many samples have been pushed, which must rise. NaN for None."""
    probabilities = np.full((len(ends), len(stream.classes_)), np.nan)
    for start, stop in recording.segments:
        stream.restart()
        pushed = start
        for row in np.flatnonzero((ends > start) & (ends <= stop)):
            answer = stream.push(recording.signal[:, pushed : ends[row]])
            pushed = ends[row]
            if answer is not None:
                probabilities[row] = answer
    return probabilities


def timeline_csv(timelines: Sequence[Timeline], model: TrainedModel) -> str:
    """With the columns of the trials' CSV. A moment without an answer has no row."""
    rows = []
    for timeline in timelines:
        probabilities = timeline.probabilities[timeline.answered]
        times = timeline.times[timeline.answered]
        for time, predicted, row in zip(times, model.decide(probabilities), probabilities, strict=True):
            rows.append([timeline.recording.name, f"{time:.4f}", "", model.classes[predicted], *row.round(8)])
    return to_csv([*COLUMNS, *(f"p_{name}" for name in model.classes)], rows)
