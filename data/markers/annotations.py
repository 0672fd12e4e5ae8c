"""MNE's annotation files: .txt, .csv and .fif. They count in seconds, so they need the recording's rate."""

import csv
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..errors import InputError
from .marker import BLINK, NEW_SEGMENT, Marker, MarkerFile, escape, unescape

_EPOCH = datetime(1970, 1, 1)  # MNE's time zero for annotations that have no date


def parse_annotations(path: Path, text: str, sfreq: float) -> MarkerFile:
    """The .txt and the .csv form."""
    rows = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line.strip(", ") or line.lower().startswith(("#", "onset")):
            continue
        try:
            onset, duration, name, *_ = map(str.strip, next(csv.reader([line], skipinitialspace=True)))
            rows.append((number, _marker(unescape(name), _seconds(onset), float(duration or 0), sfreq)))
        except (ValueError, TypeError, csv.Error):
            raise InputError(
                f"{path}, line {number}: is not an onset, a duration and a description, in seconds from the "
                "recording's start. Correct the row, or save the annotations as .txt."
            ) from None
    return MarkerFile.of(path, rows)


def read_fif_annotations(path: Path, sfreq: float) -> MarkerFile:
    import mne

    try:
        with mne.use_log_level("error"):
            found = mne.read_annotations(path)
        return MarkerFile(path, [_marker(a["description"], a["onset"], a["duration"], sfreq) for a in found])
    except Exception as error:  # MNE fails in many ways on a damaged file
        raise InputError(f"{path}: holds no annotations that can be read. Save them again.") from error


def format_txt(markers: Sequence[Marker], sfreq: float) -> str:
    rows = (f"{m.sample / sfreq!r},{m.length / sfreq!r},{_name(m)}" for m in markers if m != NEW_SEGMENT)
    return "\n".join(["# MNE-Annotations", "# onset, duration, description", *rows, ""])


def format_csv(markers: Sequence[Marker], sfreq: float) -> str:
    """MNE counts a .csv file's onsets from its first row, so that row must lie at the first sample."""
    lines = ["onset,duration,description"]
    for marker in markers if markers and not markers[0].sample else [NEW_SEGMENT, *markers]:
        onset = (_EPOCH + timedelta(seconds=marker.sample / sfreq)).isoformat(" ", "microseconds")
        lines.append(f"{onset},{marker.length / sfreq!r},{_name(marker)}")
    return "\n".join([*lines, ""])


def write_fif_annotations(path: Path, markers: Sequence[Marker], sfreq: float) -> None:
    import mne

    markers = [marker for marker in markers if marker != NEW_SEGMENT]
    onsets, durations = np.array([(m.sample, m.length) for m in markers]).reshape(-1, 2).T / sfreq
    mne.Annotations(onsets, durations, list(map(_name, markers))).save(path, verbose="error")


def fits_fif(markers: Sequence[Marker]) -> bool:
    """FIF keeps times in single precision, which is sure to tell samples apart only up to 2 ** 22."""
    return all(marker.sample + marker.length < 2**22 for marker in markers)


def _name(marker: Marker) -> str:
    """MNE leaves out of its epochs whatever starts with BAD."""
    if marker.kind:
        return "BAD_blink" if marker.kind == BLINK else "BAD_global"
    return re.sub(r'[#"]', " ", escape(marker.name))


def _seconds(onset: str) -> float:
    if ":" not in onset:
        return float(onset)
    if (time := datetime.fromisoformat(onset)).year != _EPOCH.year:
        raise ValueError("a date does not tell when the recording began")
    return (time - _EPOCH).total_seconds()


def _marker(name: str, onset: float, duration: float, sfreq: float) -> Marker:
    if not all(0 <= seconds * sfreq < math.inf for seconds in (onset, duration)):
        raise ValueError("a time is negative or no number")
    return Marker.named(name, round(onset * sfreq), round(duration * sfreq))
