"""One file, of any format -> Recording."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..channels import find_channels, matches
from ..errors import InputError
from ..events import is_bad
from ..folders.description import ANNOTATIONS, ReadOptions, description_of
from ..markers.triggers import find_triggers, rising_events
from ..preprocessing.padding import without_padding
from ..recording import Event, Recording
from ..text import listing
from ..units import to_microvolts, typical_amplitude
from .bids import with_bids_sidecars
from .formats import find_format
from .stored import OtherRate, Stored, reading
from .tables.headsets import eeg_among

__all__ = ["ReadOptions", "RecordingFile", "list_channels", "read_recording"]

_VOLTS_BELOW = 1e-3  # no EEG is this small in microvolts, and none this large in volts


def read_recording(
    path: Path, *, channels: Sequence[str] | None = None, options: ReadOptions | None = None
) -> Recording:
    """Read `channels`, in that order; by default the EEG, or else all but the triggers.

    `options` default to those of the nearest dataset.toml above the file. Events keep the file's names.
    """
    return RecordingFile(path, options).read(channels)


def list_channels(path: Path) -> tuple[str, ...]:
    """The names that `read_recording` can be asked for, from the header alone where the format has one."""
    return RecordingFile(path).signals


class RecordingFile:
    """A file whose header has been read."""

    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self.path = Path(path)
        self.format = find_format(self.path)
        if options is None:
            description = description_of(self.path)
            options = replace(description.options if description else ReadOptions(), labelled=False)
        self.options = options
        with reading(self.path, self.format.name):
            self.stored: Stored = with_bids_sidecars(self.path, self.format.open(self.path, options), options)
        typed = [self.stored.channels.index(name) for name in self.stored.triggers]
        self.triggers = list(dict.fromkeys(find_triggers(self.stored.channels, options) + typed))
        self.signals = tuple(name for i, name in enumerate(self.stored.channels) if i not in self.triggers)

    @property
    def usual_channels(self) -> tuple[str, ...]:
        """Those that are read unless others are asked for: the EEG that is not marked as bad."""
        stored = self.stored
        if self.options.channels:
            return self.options.channels
        eeg = [name for name in stored.preferred if name in self.signals] or self.signals
        if not stored.preferred:
            by_name = {stored.channels[index] for index in eeg_among(stored.channels)}
            eeg = [name for name in eeg if name in by_name] or eeg
        return tuple([name for name in eeg if name not in stored.bad] or eeg)

    def read(self, channels: Sequence[str] | None = None, *, name: str = "") -> Recording:
        """`name` is what notes and errors about trials call the recording; by default the file's name."""
        path = self.path
        stored = self.stored
        picks = find_channels(channels or self.usual_channels, stored.channels, source=path)
        if not picks:
            raise InputError(f"{path}: has no channel with a signal. Check that it is a recording.")
        triggers = self._event_channels()
        with reading(path, self.format.name):
            loaded = stored.load(picks + triggers)
        self._check_rate(loaded.sfreq)
        events, event_notes = self._events(loaded, triggers)
        recording = without_padding(replace(loaded, signal=loaded.signal[: len(picks)]))
        notes = [*recording.notes, *event_notes, *self._bad_channel_notes(picks)]
        units = [stored.units[pick] or self.options.unit for pick in picks]
        if not any(units) and 0 < typical_amplitude(recording.signal) < _VOLTS_BELOW:
            units = ["V"] * len(picks)
            notes.append("No unit is given and the values are tiny, so they are taken as volts.")
        name = name or path.name
        return replace(
            recording,
            signal=to_microvolts(recording.signal, units),
            channels=tuple(stored.channels[pick] for pick in picks),
            events=events,
            bad_spans=self._bad_spans(recording),
            name=name,
            notes=tuple(f"{name}: {note}" for note in notes),
        )

    def _events(self, loaded: Recording, triggers: list[int]) -> tuple[Sequence[Event], list[str]]:
        """The annotations, and the events of `triggers`, which are the signal's last rows; and notes."""
        if loaded.precut:
            return loaded.events, []
        events = [] if triggers and self.options.events else list(loaded.events)
        annotated = {event[:2] for event in events}
        codes = list(self.options.codes)
        if "0" in codes and any(event.name == "0" for event in events):
            codes.remove("0")  # that class is an annotation, and not the channel at rest
        notes = []
        for trigger, row in zip(triggers, loaded.signal[len(loaded.signal) - len(triggers) :], strict=True):
            found, doubts = rising_events(row.round(), self.stored.channels[trigger], codes)
            events += [event for event in found if event[:2] not in annotated]
            notes += doubts
        return sorted(events, key=lambda event: event.sample), notes

    def _bad_spans(self, recording: Recording) -> list[tuple[int, int]]:
        marked = [e for e in recording.events if is_bad(e.name) and e.name not in self.options.codes]
        return [] if recording.precut else [(e.sample, e.sample + max(e.length, 1)) for e in marked]

    def _bad_channel_notes(self, picks: list[int]) -> tuple[str, ...]:
        read = {self.stored.channels[pick] for pick in picks}
        if used := [name for name in self.stored.bad if name in read]:
            return (
                f"Channels that are marked as bad, yet read: {listing(used)}. Choose others as `channels`.",
            )
        if self.stored.bad and not self.options.channels:
            return (f"Channels that are marked as bad, and left out: {listing(self.stored.bad)}.",)
        return ()

    def _event_channels(self) -> list[int]:
        stored = self.stored
        wanted = self.options.events
        if stored.has_events or wanted == ANNOTATIONS:
            return []
        if not wanted:
            # MNE's STI 014 sums up its other trigger channels.
            return find_triggers(stored.channels, self.options) or self.triggers
        if self.options.labelled or matches(wanted, stored.channels):
            return find_channels([wanted], stored.channels, source=f"{self.path} (`events` in dataset.toml)")
        return []

    def _check_rate(self, sfreq: float) -> None:
        if not 0 < sfreq < math.inf:
            raise InputError(f"{self.path}: gives a sampling rate of {sfreq:g} Hz. Export it again.")
        if self.options.sfreq and not math.isclose(sfreq, self.options.sfreq, rel_tol=1e-3):
            fact = f"{self.path}: has a rate of {sfreq:g} Hz"
            raise OtherRate(f"{fact}, but dataset.toml says sfreq = {self.options.sfreq:g}.")
