"""A folder of recordings with their marker files, as a data set."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..channels import fold, matches
from ..dataset import Dataset
from ..errors import InputError
from ..folders.patterns import files_below
from ..readers import RecordingFile
from ..readers.formats import format_named
from ..recording import Recording
from ..text import listing
from .artifacts import with_artifacts
from .formats import holds_markers, read_markers
from .marker import CLASSES, Marker, MarkerFile


def open_marked(path: Path, *, channel: str | None = None) -> Dataset:
    """Each marked recording is a subject, named after its file. With a `channel`, only that one is read."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: does not exist. Check the path.")
    folder = path if path.is_dir() else path.parent
    files = files_below(path) if path.is_dir() else sorted(filter(Path.is_file, folder.iterdir()))
    pairs, strays = _pair(files)
    if not path.is_dir():
        pairs = {path: pairs.get(path, [])}
        strays = []
    notes = [f"{stray}: belongs to no recording, so it is not used." for stray in strays]
    members: dict[str, tuple[Path, Path | None]] = {}
    for recording, candidates in pairs.items():
        markers = _choose(recording, candidates)
        # An empty .Markers file says "no artifacts"; a recorder's own markers say nothing about them.
        if not (markers and _rank(markers) == 0) and not _has_artifacts(recording, markers):
            notes.append(f"{recording}: has no .Markers file and no marked artifact, so it is not used.")
            continue
        name = recording.relative_to(folder).with_suffix("").as_posix()
        if name in members:
            raise InputError(f"{recording}: has the same name as {members[name][0]}. Keep one of them.")
        members[name] = recording, markers
    if not members:
        raise InputError(
            f"{path}: holds no recording with marked artifacts. Put each X.Markers or X.vmrk beside its "
            "recording X.edf, or use annotations named Blink and BAD_…."
        )

    def load(subject: str) -> list[Recording]:
        recording, markers = members[subject]
        file = RecordingFile(recording)
        wanted = [find_channel(channel, file.signals, source=recording)] if channel else None
        found = file.read(wanted, name=recording.relative_to(folder).as_posix())
        found = with_artifacts(found, _markers_of(found, recording, markers), file.stored.channels)
        return [replace(found, subject=subject)]

    def files_of(subject: str) -> list[Path]:
        recording, markers = members[subject]
        return list(
            dict.fromkeys([recording, *RecordingFile(recording).stored.sidecars, markers or recording])
        )

    name = path.resolve().name if path.is_dir() else path.stem
    return Dataset(
        name=name, subjects=tuple(members), classes=CLASSES, load=load, files=files_of, notes=tuple(notes)
    )


def find_channel(name: str, available: Sequence[str], *, source: object) -> str:
    """The one of `available` that is `name` under any of its usual spellings."""
    found = [available[index] for index in matches(name, available)]
    if len(found) != 1:
        cause = f"has several channels like {name}" if found else f"has no channel {name}"
        raise InputError(
            f"{source}: {cause}. Name one above the eyes (`mark --channel NAME`, else `--set channel=NAME`) "
            f"from: {listing(found or available, 70)}."
        )
    return found[0]


def _pair(files: Sequence[Path]) -> tuple[dict[Path, list[Path]], list[Path]]:
    """Each recording's marker files, and the marker files without one. `X_Raw Data.Markers` is X's."""
    markers = dict.fromkeys(filter(holds_markers, files))
    recordings = [path for path in files if path not in markers and format_named(path)]
    stems = {(path.parent, fold(path.stem)) for path in markers}
    # Beside other recordings, tables without markers of their own are notes and lists.
    tables = {p for p in recordings if p.suffix.lower() in (".csv", ".tsv", ".txt")}
    if len(tables) < len(recordings):
        stems -= {(path.parent, fold(path.stem)) for path in recordings if path not in tables}
        recordings = [
            path for path in recordings if path not in tables or (path.parent, fold(path.stem)) in stems
        ]
    pairs: dict[Path, list[Path]] = {path: [] for path in recordings}
    strays = []
    for path in markers:
        owners = [
            one
            for one in recordings
            if one.parent == path.parent and re.match(rf"{re.escape(fold(one.stem))}[ _.-]", fold(path.name))
        ]
        longest = max((len(one.stem) for one in owners), default=0)
        for owner in owners:
            if len(owner.stem) == longest:
                pairs[owner].append(path)
        if not owners:
            strays.append(path)
    return pairs, strays


def _rank(markers: Path) -> int:
    """A .vmrk file comes last, since every BrainVision recording has one."""
    return {".markers": 0, ".vmrk": 2, ".amrk": 2}.get(markers.suffix.lower(), 1)


def _choose(recording: Path, candidates: Sequence[Path]) -> Path | None:
    best = [path for path in candidates if _rank(path) == min(map(_rank, candidates))]
    if len(best) > 1:
        raise InputError(
            f"{recording}: has several marker files ({listing(path.name for path in best)}). "
            "Move all but one out of the folder."
        )
    return best[0] if best else None


def _markers_of(recording: Recording, path: Path, markers: Path | None) -> MarkerFile:
    if markers:
        return read_markers(markers, recording.sfreq)
    return MarkerFile(
        path, [Marker.named(one.name, max(one.sample, 0), one.length) for one in recording.events]
    )


def _has_artifacts(path: Path, markers: Path | None) -> bool:
    file = RecordingFile(path)
    return any(marker.kind for marker in _markers_of(file.read(file.signals[:1]), path, markers).markers)
