"""Designs under which a decoder can score above chance without reading the classes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .folders.sessions import tested_sessions
from .recording import Recording
from .text import listed, listing

FEWEST_TEST_TRIALS = 5  # of each class, for one subject
_FEWEST_EXPECTED_RUNS = 8  # with fewer, a sorted order may be luck
_SORTED = 0.25  # of the runs of one class that a random order would have
_UNEQUAL_SHARES = 0.25
_UNEQUAL_Z = 4.0
_SNIPPET_SECONDS = 0.5
_PROBES = 30  # of a session's trials, which are looked for in another


class Fault(NamedTuple):
    subject: str
    kind: str
    fact: str  # a sentence about this subject
    spoils_score: bool = True  # or else it is only worth knowing


class _Session(NamedTuple):
    labels: np.ndarray  # in their order of time
    snippets: np.ndarray  # (trials, values): the start of each trial, without its offset, at unit length


def faults_of_subject(
    recordings: Sequence[Recording], classes: Sequence[str], test_sessions: Sequence[str] = ()
) -> list[str]:
    """Sentences on one subject's design, and on the test part that `compare` would choose."""
    sessions = _sessions(recordings, classes)
    if len(classes) < 2 or not sessions:
        return []
    subject = recordings[0].subject
    tested = tested_sessions(list(sessions), [name for name in sessions if name in test_sessions])
    labels = {name: sessions[name].labels for name in tested}
    faults = [*faults_of_design(recordings, classes), *faults_of_test_part(subject, labels, classes)]
    return sentences(faults)


def faults_of_design(recordings: Sequence[Recording], classes: Sequence[str]) -> Iterator[Fault]:
    """Of one subject's recordings, however they are split."""
    subject = recordings[0].subject
    sessions = _sessions(recordings, classes)
    if in_turn := [name for name, session in sessions.items() if _in_turn(session.labels)]:
        fact = (
            f"In session {listed(in_turn)} of subject {subject}, the classes were recorded or stored one "
            "after another, so a slow drift of the signal cannot be told from the class."
        )
        yield Fault(subject, "order", fact)
    labels = {name: session.labels for name, session in sessions.items()}
    for fault in _unequal_shares(subject, labels, classes):
        yield fault._replace(spoils_score=False)
    for first, second in combinations(sessions, 2):
        if _is_copy(sessions[first].snippets, sessions[second].snippets):
            fact = (
                f"Session {second} of subject {subject} is a copy of session {first}, so testing on one "
                "after training on the other only tests memory."
            )
            yield Fault(subject, "copy", fact)


def faults_of_test_part(
    subject: str, labels: dict[str, np.ndarray], classes: Sequence[str]
) -> Iterator[Fault]:
    """`labels` are those of the subject's test trials in each session, over all folds."""
    counts = {name: np.bincount(own, minlength=len(classes)) for name, own in labels.items()}
    total = np.sum(list(counts.values()), axis=0)
    rarest = classes[int(total.argmin())]
    if lacking := [name for name, own in counts.items() if own.min() == 0]:
        absent = classes[int(counts[lacking[0]].argmin())]
        fact = (
            f"Test session {lacking[0]} of subject {subject} has no trial of class {absent!r}, so its score "
            "cannot show that the classes are told apart."
        )
        yield Fault(subject, "lacking class", fact)
    elif total.min() < FEWEST_TEST_TRIALS:
        fact = (
            f"Subject {subject} has too few test trials of class {rarest!r} in session "
            f"{listed(list(labels))}: {total.min()}, where {FEWEST_TEST_TRIALS} or more are needed."
        )
        yield Fault(subject, "few trials", fact)
    yield from _unequal_shares(subject, labels, classes)


def sentences(faults: Iterable[Fault]) -> list[str]:
    """One for each kind of fault, however many subjects have it."""
    kinds: dict[str, list[Fault]] = {}
    for fault in faults:
        kinds.setdefault(fault.kind, []).append(fault)
    said = []
    for first, *rest in kinds.values():
        others = dict.fromkeys(fault.subject for fault in rest if fault.subject != first.subject)
        said.append(
            f"{first.fact} The like holds for subject {listing(others, 8)}." if others else first.fact
        )
    return said


def _sessions(recordings: Sequence[Recording], classes: Sequence[str]) -> dict[str, _Session]:
    found: dict[str, list[tuple[int, np.ndarray]]] = {}
    length = max(round(_SNIPPET_SECONDS * recordings[0].sfreq), 4)
    channels = min(8, *(len(recording.channels) for recording in recordings))
    for recording in recordings:
        for number, event in enumerate(recording.events):
            if event.name in classes:
                start = recording.segments[number][0] if recording.precut else max(event.sample, 0)
                snippet = _snippet(recording.signal[:channels, start : start + length], length)
                found.setdefault(recording.session, []).append((classes.index(event.name), snippet))
    return {name: _Session(*map(np.array, zip(*trials, strict=True))) for name, trials in found.items()}


def _snippet(signal: np.ndarray, length: int) -> np.ndarray:
    """Zero for a trial that is flat, cut short or incomplete."""
    if signal.shape[1] < length or not np.isfinite(signal).all():
        return np.zeros(len(signal) * length, np.float32)
    values = (signal - signal.mean(axis=1, keepdims=True, dtype=np.float64)).ravel()
    return (values / (np.linalg.norm(values) or 1)).astype(np.float32)


def _in_turn(labels: np.ndarray) -> bool:
    """Far fewer runs of one class than a random order would have (Wald and Wolfowitz)."""
    counts = np.bincount(labels)
    expected = 1 + len(labels) - (counts @ counts) / len(labels)
    runs = 1 + np.count_nonzero(np.diff(labels))
    most = max(int(np.count_nonzero(counts)), _SORTED * expected)
    return bool(expected >= _FEWEST_EXPECTED_RUNS and runs <= most)


def _unequal_shares(subject: str, labels: dict[str, np.ndarray], classes: Sequence[str]) -> Iterator[Fault]:
    """The first two sessions whose shares of a class differ much, and by more than a random draw would."""
    for first, second in combinations(labels, 2):
        sizes = np.array([len(labels[first]), len(labels[second])])
        for label, name in enumerate(classes):
            shares = np.array([np.mean(labels[one] == label) for one in (first, second)])
            pooled = shares @ sizes / sizes.sum()
            error = np.sqrt(pooled * (1 - pooled) * np.sum(1 / sizes))
            if np.ptp(shares) >= max(_UNEQUAL_SHARES, _UNEQUAL_Z * error):
                fact = (
                    f"The class shares of subject {subject} differ between sessions: {name!r} has "
                    f"{shares[0]:.0%} of the trials in session {first}, and {shares[1]:.0%} in session "
                    f"{second}. A decoder may learn the session in place of the class."
                )
                yield Fault(subject, "shares", fact)
                return


def _is_copy(first: np.ndarray, second: np.ndarray) -> bool:
    """Whatever the gain, the offset and the order of the trials.

    Mains hum makes any two trials alike, so a copy must be far closer than the session's own other trials.
    """
    if len(second) < len(first):
        first, second = second, first
    rows = np.arange(len(first))[:: max(len(first) // _PROBES, 1)]
    probes = first[rows]
    at_home = probes @ first.T
    at_home[np.arange(len(rows)), rows] = 0
    home_distance = 1 - at_home.max(axis=1)
    away_distance = 1 - (probes @ second.T).max(axis=1)
    copied = (away_distance < 0.05 * home_distance) & (home_distance > 1e-4)
    return bool(copied.mean() >= 0.5)
