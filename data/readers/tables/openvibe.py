"""OpenViBE's events, which carry their own times: in two more columns, or in early versions in a file."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...channels import fold
from ...decoding import read_text
from ...errors import InputError
from ...events import code_text
from ...recording import Event

_HEADER = re.compile(rb'(?i)(\xef\xbb\xbf)?"?time \(s\)"?([;,\t])"?identifier"?\2"?duration')
_ROLE = re.compile(r"signals?|eeg|data|stim[a-z]*|events?|markers?|labels?|[\W_]")

# An event's code, time and duration, as text; and the sample in whose row it stands.
Stimulation = tuple[str, str, str, int]


def holds_stimulations(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _HEADER.match(file.read(64)) is not None
    except OSError:
        return False


def stimulation_file(path: Path) -> Path | None:
    """The list of events whose name differs from the recording's only by words such as `stimulations`."""
    name = _ROLE.sub("", fold(path.stem))
    beside = (other for other in path.parent.iterdir() if other.suffix == path.suffix and other != path)
    found = [
        other for other in beside if _ROLE.sub("", fold(other.stem)) == name and holds_stimulations(other)
    ]
    return found[0] if len(found) == 1 else None


def listed_stimulations(path: Path) -> list[Stimulation]:
    header, *lines = read_text(path).replace('"', "").split("\n")
    delimiter = header[len("time (s)")]
    rows = [f"{line}{delimiter * 2}".split(delimiter) for line in lines if line.strip(f" {delimiter}")]
    return [(code, time, duration, 0) for time, code, duration, *_ in rows]


def stimulations_in(cells: Iterable[str], sample: int) -> list[Stimulation]:
    """Of one row's Event Id, Event Date and Event Duration. Colons join the events of a row."""
    codes, times, durations = (cell.split(":") for cell in [*cells, "", ""][:3])
    padding = [""] * len(codes)
    return [(*one, sample) for one in zip(codes, times + padding, durations + padding, strict=False)]


def timed_events(path: Path, found: list[Stimulation], seconds: np.ndarray, sfreq: float) -> list[Event]:
    """An event without a time stays in its row, and so do all where overlapping epochs repeat the times."""
    rising = bool((np.diff(seconds) > 0).all())
    events = []
    for code, time, duration, sample in found:
        try:
            if time.strip() and rising:
                onset = float(time.replace(",", "."))
                before = max(0, int(seconds.searchsorted(onset, "right")) - 1)
                sample = before + round((onset - seconds[before]) * sfreq)
                sample = min(sample, before + 1) if before + 1 < len(seconds) else sample
            length = round(float(duration.replace(",", ".").strip() or 0) * sfreq)
        except (ValueError, OverflowError):
            raise InputError(
                f"{path}: the event {code!r} has the time {time!r} and the duration {duration!r}, which are "
                "not both seconds. A spreadsheet may have changed them: use the file as OpenViBE wrote it."
            ) from None
        events.append(Event(sample, code_text(code), length if length > 1 else 0))
    return [event for event in events if event.name not in ("", "0")]
