"""BCI Competition IV 2a (Brunner et al., Graz), as BNCI's MAT files or the competition's GDF files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..channels import find_channels
from ..errors import InputError
from ..events import code_text
from ..files import sha256
from ..folders.study import Member, Study
from ..readers import ReadOptions, RecordingFile
from ..readers.archives import list_mat, read_mat
from ..readers.stored import reading, split_at
from ..recording import Event, Recording
from ..text import listing
from .bci2a_checksums import CHECKSUMS
from .download import Remote

CLASSES = ("left hand", "right hand", "feet", "tongue")
CHANNELS = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
_CUE_SECONDS = 2.0  # after the start of a trial
_CUES = {"769": "1", "770": "2", "771": "3", "772": "4"}
_UNKNOWN_CUE = "783"
_NEW_RUN = "32766"
_FILE = re.compile(r"A0([1-9])([TE])\.(mat|gdf)", re.IGNORECASE)

REMOTE = Remote(
    name="bci2a",
    mirrors=(
        "https://lampx.tugraz.at/~bci/database/001-2014/",
        "http://bnci-horizon-2020.eu/database/data-sets/001-2014/",
    ),
    files={str(n): [f"A0{n}T.mat", f"A0{n}E.mat"] for n in range(1, 10)},
    checksums=CHECKSUMS.copy,
    moabb="BNCI2014_001",
)


def find_bci2a(folder: Path, files: Sequence[Path]) -> Study | None:
    """None if no file is in this layout."""
    members: dict[tuple[str, str], Member] = {}
    labels: dict[str, Path] = {}
    # Where a session comes in both forms, the MAT file comes last and is kept.
    for path in sorted(files, key=lambda path: path.suffix.lower()):
        if match := _FILE.fullmatch(path.name):
            subject = match[1]
            session = match[2].upper()
            if holds_labels(path):
                labels[path.stem.upper()] = path
            else:
                members[subject, session] = Member(path, path.name, subject, session)
    if not members:
        return None

    def label_file(path: Path) -> list[Path]:
        needed = path.suffix.lower() == ".gdf" and path.stem.upper() in labels
        return [labels[path.stem.upper()]] if needed else []

    notes = checksum_notes([member.path for member in members.values()])
    return Study(
        name="bci2a",
        folder=folder,
        members=sorted(members.values(), key=lambda member: (member.subject, member.session != "T")),
        classes={name: (str(code),) for code, name in enumerate(CLASSES, 1)},
        training_sessions=("T",),
        test_sessions=("E",),
        official="" if notes else "bci2a",
        notes=notes,
        reader=partial(_read, labels),
        sidecars=label_file,
    )


def holds_labels(path: Path) -> bool:
    """The competition's label files have the same names as BNCI's recordings."""
    return path.suffix.lower() == ".mat" and path.stat().st_size < 10_000 and "classlabel" in list_mat(path)


def checksum_notes(paths: Sequence[Path]) -> tuple[str, ...]:
    """Empty if all are the official files."""
    if altered := [path.name for path in paths if not _is_official(path)]:
        return (f"Not the official data, because the checksum differs: {listing(altered)}.",)
    return ()


def _is_official(path: Path) -> bool:
    with reading(path, "a session of BCI Competition IV 2a"):
        return sha256(path) == CHECKSUMS[path.stem.upper() + path.suffix.lower()]


def _read(labels: dict[str, Path], member: Member, options: ReadOptions) -> Recording:
    path = member.path
    picks = find_channels(options.channels or CHANNELS, CHANNELS, source=path)
    if path.suffix.lower() == ".mat":
        recording = _read_mat(path, picks)
    else:
        recording = _read_gdf(path, picks, labels.get(path.stem.upper()), options.labelled)
    return replace(recording, channels=tuple(CHANNELS[pick] for pick in picks))


def _read_mat(path: Path, picks: list[int]) -> Recording:
    signals = []
    events = []
    starts = [0]
    with reading(path, "a session of BCI Competition IV 2a"):
        runs = read_mat(path)["data"]
        runs = [run for run in ([runs] if isinstance(runs, dict) else runs) if np.size(run["trial"])]
        sfreq = float(runs[0]["fs"])
        for run in runs:
            cues = np.ravel(run["trial"]).astype(int) - 1 + round(_CUE_SECONDS * sfreq) + starts[-1]
            events += [Event(int(cue), code_text(y)) for cue, y in zip(cues, np.ravel(run["y"]), strict=True)]
            signals.append(run["X"][:, picks].T)
            starts.append(starts[-1] + len(run["X"]))
    signal = np.concatenate(signals, axis=1)
    return Recording(
        signal=signal, sfreq=sfreq, channels=(), events=events, breaks=split_at(starts, starts[-1])
    )


def _read_gdf(path: Path, picks: list[int], label_file: Path | None, labelled: bool) -> Recording:
    file = RecordingFile(path, ReadOptions())
    if len(file.signals) < len(CHANNELS):
        raise InputError(f"{path}: has {len(file.signals)} channels, not 25. Download it again.")
    # Most of its channels are called just "EEG", so their order names them.
    recording = file.read(file.signals[: len(CHANNELS)])
    cues = [event for event in recording.events if event.name in (*_CUES, _UNKNOWN_CUE)]
    codes = [_CUES.get(cue.name, "") for cue in cues]
    if not all(codes) and (label_file or labelled):
        if label_file is None:
            raise InputError(
                f"{path}: its labels are missing. Put {path.stem}.mat from the competition's true labels "
                "beside it, or use `eegrepro fetch bci2a`."
            )
        codes = [code_text(code) for code in np.ravel(read_mat(label_file)["classlabel"])]
        if len(codes) != len(cues):
            raise InputError(
                f"{label_file}: has {len(codes)} labels for {len(cues)} cues. Download both again."
            )
    signal = recording.signal
    # Runs are parted by samples in which every channel is NaN or at its minimum.
    gap = np.isnan(signal).all(axis=0) | (signal == np.fmin.reduce(signal, axis=1)[:, None]).all(axis=0)
    edges = [*(np.flatnonzero(np.diff(gap)) + 1), *(e.sample for e in recording.events if e.name == _NEW_RUN)]
    return replace(
        recording,
        signal=signal[picks],
        events=[Event(cue.sample, code) for cue, code in zip(cues, codes, strict=True)],
        breaks=[(start, stop) for start, stop in split_at(edges, len(gap)) if not gap[start]],
    )
