"""Files that belong together: each has a subject, a session and a condition, and all must agree."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ..dataset import Dataset
from ..errors import InputError, unknown
from ..events import Classes, code_text, count_events, default_classes, keep_classes
from ..preprocessing.resampling import at_rate
from ..readers import RecordingFile
from ..readers.bids import BIDS_STEM
from ..readers.formats import format_named
from ..readers.prediction_file import holds_predictions
from ..readers.stored import OtherRate
from ..recording import Event, Recording
from ..text import listing, natural_key
from .description import Description, ReadOptions
from .patterns import files_below
from .sessions import in_time_order

_MOST_UPSAMPLING = 20  # a file that is so much slower than the first holds no EEG
_IN_PARTS = (".vhdr", ".ahdr", ".set", ".mff", ".eeg", ".cdt", ".dat", ".data", ".lay")


@dataclass(frozen=True)
class Member:
    path: Path
    name: str  # its path below the study's folder
    subject: str = "1"
    session: str = "1"
    condition: str = ""
    label: str = ""  # the class of the whole file, where its path gives one

    @classmethod
    def matching(cls, path: Path, match: re.Match[str]) -> "Member":
        fields = match.groupdict()
        return cls(path, match.string, label=fields.pop("class", ""), **fields)


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    folder: Path
    members: Sequence[Member]
    options: ReadOptions = ReadOptions()
    classes: Classes | None = None  # by default, each event of the first subject is a class
    test_sessions: tuple[str, ...] = ()
    training_sessions: tuple[str, ...] = ()  # where the layout demands some
    official: str = ""
    notes: tuple[str, ...] = ()
    # For a layout that knows more than its files do.
    reader: Callable[[Member, ReadOptions], Recording] | None = None
    sidecars: Callable[[Path], list[Path]] = lambda path: []

    @cached_property
    def subjects(self) -> tuple[str, ...]:
        return tuple(sorted({member.subject for member in self.members}, key=natural_key))

    def dataset(self) -> Dataset:
        return Dataset(
            name=self.name,
            subjects=self.subjects,
            classes=tuple(self._classes),
            load=lambda subject: self.only_classes(self.read_subject(subject)),
            files=self._files,
            test_sessions=self.test_sessions,
            official=self.official,
            notes=self.notes,
        )

    def read(self, member: Member, channels: Sequence[str] | None = None) -> Recording:
        """One file, with all its events under their own names."""
        if self.reader:
            recording = self.reader(member, replace(self.options, channels=tuple(channels or ())))
        else:
            recording = self._read_file(member, channels)
        return self.placed(recording, member)

    def placed(self, recording: Recording, member: Member) -> Recording:
        """With what its path says about it."""
        if member.label:
            recording = _labelled(recording, code_text(member.label), self.options.tmin or 0.0)
        return replace(
            recording,
            name=member.name,
            subject=member.subject,
            session=member.session,
            condition=member.condition,
        )

    def read_subject(self, subject: str) -> list[Recording]:
        """In time order, with the channels of the first file, and resampled to its rate."""
        members = self._members_of(subject)
        channels, sfreq = self._standard
        recordings = []
        for member in members:
            recording = self.read(member, channels)
            if not math.isclose(recording.sfreq, sfreq, rel_tol=1e-3):
                recording = self._resampled(recording, sfreq)
            recordings.append(replace(recording, channels=channels, sfreq=sfreq))
        if self.reader:  # such a layout knows its order
            return recordings
        (first, *others), note = in_time_order(recordings)
        if note and not self.test_sessions:
            first = replace(first, notes=(note, *first.notes))
        return [first, *others]

    def only_classes(self, recordings: list[Recording]) -> list[Recording]:
        return keep_classes(
            recordings, self._classes, source=f"{self.folder}, subject {recordings[0].subject}"
        )

    def _read_file(self, member: Member, channels: Sequence[str] | None) -> Recording:
        try:
            return RecordingFile(member.path, self.options).read(channels, name=member.name)
        except OtherRate:
            if member == self.members[0]:  # then `sfreq` is more likely a slip
                raise
        return RecordingFile(member.path, replace(self.options, sfreq=None)).read(channels, name=member.name)

    def _resampled(self, recording: Recording, sfreq: float) -> Recording:
        fact = f"has a rate of {recording.sfreq:g} Hz, but {self.members[0].name} has {sfreq:g} Hz"
        if sfreq > _MOST_UPSAMPLING * recording.sfreq:
            raise InputError(
                f"{self.folder / recording.name}: {fact}. That is too slow to be resampled: "
                "name the file under `exclude` in dataset.toml."
            )
        note = f"{recording.name}: {fact}, so it is resampled."
        return replace(at_rate(recording, sfreq), notes=(*recording.notes, note))

    def _members_of(self, subject: str) -> list[Member]:
        if subject not in self.subjects:
            raise unknown("subject", subject, self.subjects)
        members = [member for member in self.members if member.subject == subject]
        sessions = list(dict.fromkeys(member.session for member in members))
        if missing := [s for s in (*self.training_sessions, *self.test_sessions) if s not in sessions]:
            raise InputError(
                f"{self.folder}: subject {subject} has no file of session {missing[0]}, only of "
                f"{listing(sessions)}. Add the missing file, or leave the subject out with --subjects."
            )
        return members

    @cached_property
    def _classes(self) -> Classes:
        if self.classes:
            return self.classes
        return default_classes(count_events(map(self.read, self._members_of(self.subjects[0]))))

    @cached_property
    def _standard(self) -> tuple[tuple[str, ...], float]:
        """The channels and the rate that every file is given: those of the first."""
        first = self.read(self.members[0])
        return self.options.channels or first.channels, first.sfreq

    def _files(self, subject: str) -> list[Path]:
        paths = [member.path for member in self._members_of(subject)]
        parts = [part for path in paths for part in (path, *_parts(path, self.options), *self.sidecars(path))]
        return list(dict.fromkeys(parts))


def described_study(description: Description) -> Study:
    """The files that a dataset.toml names."""
    folder = description.path.parent
    pattern = description.files
    found = [path for path in files_below(folder) if path != description.path and not holds_predictions(path)]
    found = [p for p in found if not any(one.match(p.relative_to(folder)) for one in description.exclude)]
    members = [
        Member.matching(path, match) for path in found if (match := pattern.match(path.relative_to(folder)))
    ]
    if pattern.text.endswith("*"):  # which also matches the notes and the parts of recordings
        members = [member for member in members if format_named(member.path)] or members
    if not members:
        raise InputError(
            f"{description.path}: no file matches {pattern.text!r}. The folder holds: "
            f"{listing((path.relative_to(folder).as_posix() for path in found), 5)}. Correct `files`."
        )
    if members[0].label:  # trials in the order of their numbers, and not one class after the other
        members.sort(key=lambda member: natural_key(member.name.replace(member.label, "")))
    members.sort(key=lambda member: (natural_key(member.subject), natural_key(member.session)))
    return Study(
        name=description.name,
        folder=folder,
        members=members,
        options=description.options,
        classes=description.classes,
        test_sessions=tuple(_session(description, members, name) for name in description.test_sessions),
        notes=description.notes + _unmatched(description, found, members) + _missing_sessions(members),
        sidecars=lambda path: [description.path],
    )


def _labelled(recording: Recording, label: str, tmin: float) -> Recording:
    """The file as one trial of a class, or its cut trials as that class's."""
    if recording.precut:
        return replace(recording, events=[event._replace(name=label) for event in recording.events])
    event = Event(-round(tmin * recording.sfreq), label)
    return replace(recording, events=[event], precut=len(recording.segments) == 1)


def _session(description: Description, members: list[Member], name: str) -> str:
    """A test session as the files spell it: 2 is also `02`."""
    sessions = list(dict.fromkeys(member.session for member in members))
    for session in [name] if name in sessions else sessions:
        if natural_key(session) == natural_key(name):
            return session
    raise InputError(
        f"{description.path}: test session {name!r} has no file. The sessions are: {listing(sessions)}. "
        "Add its files, or correct `test_sessions`."
    )


def _unmatched(description: Description, found: list[Path], members: list[Member]) -> tuple[str, ...]:
    """Names the files that lie beside a member and are of its kind, yet are not read."""
    taken = {member.path for member in members}
    kinds = {(path.parent, path.suffix.lower()) for path in taken}
    names = [
        path.relative_to(description.path.parent).as_posix()
        for path in found
        if path not in taken and (path.parent, path.suffix.lower()) in kinds
    ]
    return (f"Left out, since `files` in dataset.toml does not match: {listing(names, 5)}.",) if names else ()


def _missing_sessions(members: list[Member]) -> tuple[str, ...]:
    subjects = dict.fromkeys(member.subject for member in members)
    present: dict[str, set[str]] = {}
    for member in members:
        present.setdefault(member.session, set()).add(member.subject)
    return tuple(
        f"Subject {subject} has no session {session}, which most subjects have."
        for session, owners in present.items()
        for subject in subjects
        if subject not in owners and 2 * len(owners) > len(subjects)
    )


def _parts(path: Path, options: ReadOptions) -> tuple[Path, ...]:
    has_sidecars = path.suffix.lower() in _IN_PARTS or BIDS_STEM.fullmatch(path.stem)
    return RecordingFile(path, options).stored.sidecars if has_sidecars else ()
