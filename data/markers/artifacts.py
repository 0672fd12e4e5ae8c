"""From a file's markers to the artifacts of a recording."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..channels import electrode
from ..errors import InputError
from ..recording import Event, Recording
from .marker import ALL_CHANNELS, BLINK, GLOBAL, MarkerFile


def with_artifacts(recording: Recording, file: MarkerFile, channels: Sequence[str]) -> Recording:
    """Its events become the file's artifacts. `channels` are all that the recording's file has, in order."""
    n_samples = recording.signal.shape[1]
    sfreq = recording.sfreq
    if file.sfreq and not math.isclose(file.sfreq, sfreq, rel_tol=1e-4):
        raise InputError(
            f"{file.path}: is for a rate of {file.sfreq:g} Hz, but {recording.name} has {sfreq:g} Hz. "
            "Export the markers and the recording from the same processing step."
        )
    end = f"the end of {recording.name} ({n_samples:,} samples)"
    if late := [index for index, marker in enumerate(file.markers) if marker.sample >= n_samples]:
        raise InputError(
            f"{file.place(late)}: position {file.markers[late[0]].sample + 1:,} is past {end}. "
            "Check that the two files belong together, and that the recording is whole."
        )
    names = {str(number): name for number, name in enumerate(channels, 1)}
    names |= {name: name for name in channels} | {ALL_CHANNELS: ""}
    events = []
    overlong = []
    for index, marker in enumerate(file.markers):
        if marker.kind and (length := min(marker.length, n_samples - marker.sample)):
            events.append(
                Event(marker.sample, marker.kind, length, channel=names.get(marker.channel, marker.channel))
            )
            if length < marker.length:
                overlong.append(index)
    notes = list(file.problems)
    if overlong:
        notes.append(f"{file.place(overlong)}: runs past {end}, and is cut there.")
    return replace(recording, events=sorted(events), notes=(*recording.notes, *notes))


def seen_from(channel: str, artifacts: Sequence[Event]) -> list[Event]:
    """The artifacts that count in one channel, each once.

    A blink counts whichever channel it was marked in. A bad interval of another single channel does not.
    """
    latest: dict[str, Event] = {}
    done = []
    for event in sorted(artifacts):
        if event.name == GLOBAL and event.channel and electrode(event.channel) != electrode(channel):
            continue
        before = latest.get(event.name)
        # Blinks of one channel may overlap and still be two.
        if before and _overlap(before, event) and (event.name != BLINK or _same_blink(before, event)):
            event = before._replace(length=max(before.length, event.sample + event.length - before.sample))
        elif before:
            done.append(before)
        latest[event.name] = event
    return sorted([*done, *latest.values()])


def _overlap(first: Event, second: Event) -> int:
    return max(min(first.sample + first.length - second.sample, second.length), 0)


def _same_blink(first: Event, second: Event) -> bool:
    mostly = 2 * _overlap(first, second) > min(first.length, second.length)
    return first == second or (mostly and first.channel != second.channel)
