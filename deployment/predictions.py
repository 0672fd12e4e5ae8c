"""A trained model's verdict on each trial of some recordings."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.errors import InputError, unknown
from ..data.events import Classes, count_events, name_by_class
from ..data.preprocessing.alignment import session_rows
from ..data.readers.prediction_file import COLUMNS
from ..data.recording import Recording
from ..data.text import listing, natural_key
from ..data.trials import Trials
from ..decoders.metrics import classification_metrics, within_sessions
from ..harness.reporting.tables import to_csv
from .trained import TrainedModel


def fingerprint(recording: Recording) -> str:
    """Knows a recording that a model was trained on, under any name."""
    return hashlib.sha256(np.ascontiguousarray(recording.signal, np.float32).data).hexdigest()[:16]


def of_sessions(
    recordings: list[Recording], subjects: Sequence[str], sessions: Sequence[str]
) -> list[Recording]:
    """Those of these subjects and sessions; where none is named, of all."""
    if subjects:
        chosen = chosen_names("subject", subjects, [one.subject for one in recordings])
        recordings = [one for one in recordings if one.subject in chosen]
    if sessions:
        chosen = chosen_names("session", sessions, [one.session for one in recordings])
        recordings = [one for one in recordings if one.session in chosen]
    return recordings


def chosen_names(kind: str, wanted: Sequence[str], present: Sequence[str]) -> list[str]:
    """Those of `present` that are `wanted`. `2` also finds one that is called `02`."""
    present = list(dict.fromkeys(present))
    for name in wanted:
        if natural_key(name) not in map(natural_key, present):
            raise unknown(kind, name, present)
    return [name for name in present if natural_key(name) in map(natural_key, wanted)]


def with_their_names(codes: Classes, theirs: Classes) -> Classes:
    """Each of the model's classes with its `codes`, and with any name that new data gives to those codes.

    Where the new data uses one of the model's own names, that name decides.
    """
    merged: dict[str, tuple[str, ...]] = {}
    for name, own in codes.items():
        aliases = [other for other in theirs if other not in codes and set(theirs[other]) <= set(own)]
        merged[name] = () if name in theirs else (*own, *aliases)
    return merged


def choose_events(
    recordings: list[Recording],
    classes: Sequence[str],
    codes: Classes,
    wanted: Sequence[str],
    *,
    source: object,
) -> tuple[list[Recording], tuple[str, ...]]:
    """The recordings with their events named by class, and the names of the events to classify.

    Those are the `wanted` ones, or else those of `classes`. In cut trials, or where none is a class, all.
    """
    present = count_events(recordings)
    recordings = name_by_class(recordings, {name: codes[name] for name in codes if name not in present})
    found = tuple(dict.fromkeys(event.name for recording in recordings for event in recording.events))
    if not found:
        raise InputError(
            f"{source}: has no events, so no trial can be cut. Name their column, variable or channel as "
            "`events` in a dataset.toml beside it, or classify at regular times with `predict --every`."
        )
    if wanted:
        class_of = {code: name for name in codes for code in codes[name]}
        chosen = tuple(dict.fromkeys(name if name in found else class_of.get(name, name) for name in wanted))
        if missing := [name for name in chosen if name not in found]:
            raise InputError(
                f"{source}: the event {missing[0]!r} never occurs. Choose --events among: {listing(found)}."
            )
        return recordings, chosen
    if all(recording.precut for recording in recordings):
        return recordings, found
    return recordings, tuple(name for name in found if name in classes) or found


@dataclass(frozen=True, eq=False)
class Predictions:
    trials: Trials  # their `classes` are the recordings' events
    classes: tuple[str, ...]  # the model's
    probabilities: np.ndarray  # (trials, classes)
    predicted: np.ndarray  # (trials,), index into `classes`

    @classmethod
    def of(cls, model: TrainedModel, trials: Trials, *, adapt: bool = False) -> "Predictions":
        probabilities = model.probabilities(trials, adapt=adapt)
        return cls(trials, model.classes, probabilities, model.decide(probabilities))

    def __getitem__(self, index: np.ndarray) -> "Predictions":
        return Predictions(self.trials[index], self.classes, self.probabilities[index], self.predicted[index])

    def csv(self) -> str:
        trials = self.trials
        rows = (
            [name, f"{time:.4f}", trials.classes[event], self.classes[predicted], *row.round(8).tolist()]
            for name, time, event, predicted, row in zip(
                trials.recording.tolist(),
                trials.start - trials.tmin,
                trials.y,
                self.predicted,
                self.probabilities,
                strict=True,
            )
        )
        return to_csv([*COLUMNS, *(f"p_{name}" for name in self.classes)], rows)

    def scores(self) -> tuple[int, dict[str, float]]:
        """How many trials have an event that is one of the model's classes, and the metrics on those.

        As in `compare`, they are taken within each session, where any holds two classes.
        """
        label_of = np.array([self.classes.index(e) if e in self.classes else -1 for e in self.trials.classes])
        labels = label_of[self.trials.y]
        known = labels >= 0
        if not known.any():
            return 0, {}
        sessions = np.empty(len(labels), int)
        for number, rows in enumerate(session_rows(self.trials)):
            sessions[rows] = number
        scored = labels[known], self.probabilities[known], self.predicted[known]
        return int(known.sum()), classification_metrics(*scored) | within_sessions(*scored, sessions[known])
