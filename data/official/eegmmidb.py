"""PhysioNet's EEG Motor Movement/Imagery data set (Schalk et al. 2004): its six runs of imagery."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from ..channels import standard_spelling
from ..dataset import Dataset
from ..errors import InputError, unknown
from ..preprocessing.filters import resample
from ..readers import ReadOptions, RecordingFile
from ..recording import Event, Recording
from ..text import listing
from .download import Remote

CLASSES = ("left fist", "right fist", "both fists", "feet")
SFREQ = 160.0
TRIAL_SECONDS = 4.0
_FISTS = {"T1": CLASSES[0], "T2": CLASSES[1]}
_FISTS_OR_FEET = {"T1": CLASSES[2], "T2": CLASSES[3]}
_RUNS = {4: _FISTS, 6: _FISTS_OR_FEET, 8: _FISTS, 10: _FISTS_OR_FEET, 12: _FISTS, 14: _FISTS_OR_FEET}
_FILE = re.compile(r"S(\d{3})R(\d\d)\.edf", re.IGNORECASE)


def _checksums() -> dict[str, str]:
    """The list that MNE ships for its own download."""
    spec = find_spec("mne")
    assert spec and spec.origin
    lines = (Path(spec.origin).parent / "data" / "eegbci_checksums.txt").read_text().splitlines()
    return dict(line.split() for line in lines)


REMOTE = Remote(
    name="eegmmidb",
    mirrors=("https://physionet.org/files/eegmmidb/1.0.0/",),
    files={str(n): [f"S{n:03}/S{n:03}R{run:02}.edf" for run in _RUNS] for n in range(1, 110)},
    checksums=_checksums,
)


def open_eegmmidb(files: Sequence[Path], channels: Sequence[str] | None) -> Dataset | None:
    """None if no file is in this layout."""
    runs: dict[str, dict[int, Path]] = {}
    for path in files:
        if (match := _FILE.fullmatch(path.name)) and int(match[2]) in _RUNS:
            runs.setdefault(str(int(match[1])), {})[int(match[2])] = path
    if not runs:
        return None
    cued = {name for paths in runs.values() for run in paths for name in _RUNS[run].values()}
    return Dataset(
        name="eegmmidb",
        subjects=tuple(sorted(runs, key=int)),
        classes=tuple(name for name in CLASSES if name in cued),
        load=partial(_load, runs, channels),
        files=lambda subject: list(runs[subject].values()),
        official="eegmmidb" if cued == set(CLASSES) else "",  # two classes are another task
    )


def missing_runs(files: Iterable[str], subject: str) -> list[int]:
    """The subject's runs of imagery that are not among these paths."""
    matches = filter(None, (_FILE.fullmatch(Path(file).name) for file in files))
    found = {int(match[2]) for match in matches if str(int(match[1])) == subject}
    return [run for run in _RUNS if run not in found]


def _load(runs: dict[str, dict[int, Path]], channels: Sequence[str] | None, subject: str) -> list[Recording]:
    if subject not in runs:
        raise unknown("subject", subject, runs)
    recordings: list[Recording] = []
    for run, path in sorted(runs[subject].items()):
        recordings.append(replace(_read_run(path, _RUNS[run], channels), subject=subject))
        channels = recordings[0].channels
    if missing := [run for run in _RUNS if run not in runs[subject]]:
        note = f"Subject {subject} lacks run{'s' * (len(missing) > 1)} {listing(missing)}."
        recordings[0] = replace(recordings[0], notes=(note, *recordings[0].notes))
    return recordings


def _read_run(path: Path, classes: dict[str, str], channels: Sequence[str] | None) -> Recording:
    run = RecordingFile(path, ReadOptions()).read(channels)
    cues = [event for event in run.events if event.name in classes]
    if not cues:
        raise InputError(f"{path}: has no event T1 or T2. Download it again.")
    ratio, notes = SFREQ / run.sfreq, []  # that many runs end in padding is not worth a note
    if run.sfreq != SFREQ:
        notes.append(f"{run.name}: was recorded at {run.sfreq:g} Hz and is resampled to {SFREQ:g} Hz.")
    signal = resample(run.signal, run.sfreq, SFREQ)
    breaks = [
        (round(start * ratio), min(round(stop * ratio), signal.shape[1])) for start, stop in run.segments
    ]
    events = [Event(round(cue.sample * ratio), classes[cue.name], round(cue.length * ratio)) for cue in cues]
    whole = [e for e in events if min(e.length, breaks[-1][1] - e.sample) >= TRIAL_SECONDS * SFREQ]
    if short := len(events) - len(whole):
        notes.append(f"{run.name}: dropped {short} of {len(events)} trials shorter than {TRIAL_SECONDS:g} s.")
    names = tuple(map(standard_spelling, run.channels))
    return replace(
        run, signal=signal, sfreq=SFREQ, channels=names, events=whole, breaks=breaks, notes=tuple(notes)
    )
