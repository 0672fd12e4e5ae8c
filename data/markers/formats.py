"""Which reader or writer a marker file needs."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..decoding import read_text
from ..errors import InputError
from ..files import atomic, write_text
from . import annotations
from .analyzer_text import format_text, parse_text
from .analyzer_xml import format_xml, parse_xml
from .marker import Marker, MarkerFile
from .vmrk import format_vmrk, parse_vmrk

WRITABLE = (".Markers", ".vmrk", ".txt", ".csv", ".fif")


def holds_markers(path: Path) -> bool:
    """MNE's annotations share their suffixes with recordings, so their name or first line must tell."""
    if path.suffix.lower() in (".txt", ".csv") and path.is_file():
        with path.open("rb") as file:
            start = re.sub(rb"[^a-z,]", b"", file.read(200).lower())
        return start.startswith((b"mneannotations", b"onset,duration,description"))
    return path.name.lower().endswith((".markers", ".vmrk", ".amrk", "-annot.fif", "_annot.fif"))


def read_markers(path: Path, sfreq: float | None = None) -> MarkerFile:
    """Every row of a marker file; see its `problems`. Only MNE's annotations need the recording's `sfreq`."""
    path = Path(path)
    if path.suffix.lower() in (".txt", ".csv", ".fif"):
        if not sfreq:
            raise InputError(f"{path}: counts in seconds, so it can be read only beside its recording.")
        if path.suffix.lower() == ".fif":
            return annotations.read_fif_annotations(path, sfreq)
        return annotations.parse_annotations(path, read_text(path), sfreq)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return parse_xml(path, text)
    return parse_text(path, text) if path.suffix.lower() == ".markers" else parse_vmrk(path, text)


def write_markers(
    path: Path,
    markers: Sequence[Marker],
    sfreq: float,
    *,
    channels: Sequence[str] = (),
    data_file: str = "",
    xml: bool = False,
) -> None:
    """In the format that the suffix names. A .vmrk file names its `data_file`, and numbers its `channels`."""
    path = Path(path)
    sfreq = float(sfreq)
    check_writable(path, xml=xml)
    match path.suffix.lower():
        case ".markers":
            write_text(path, (format_xml if xml else format_text)(markers, sfreq))
        case ".vmrk":
            write_text(path, format_vmrk(markers, channels, data_file))
        case ".txt":
            write_text(path, annotations.format_txt(markers, sfreq))
        case ".csv":
            write_text(path, annotations.format_csv(markers, sfreq))
        case _:
            if not annotations.fits_fif(markers):
                raise InputError(
                    f"{path}: FIF would round the times of so long a recording. Write a .txt file."
                )
            with atomic(path) as scratch:
                annotations.write_fif_annotations(scratch, markers, sfreq)


def check_writable(path: Path, *, xml: bool = False) -> None:
    if path.suffix.lower() not in map(str.lower, WRITABLE):
        raise InputError(f"{path}: has no suffix of a marker file. Choose from: {', '.join(WRITABLE)}.")
    if xml and path.suffix.lower() != ".markers":
        raise InputError(
            f"{path}: only a .Markers file has an XML form. Change the suffix, or leave out --xml."
        )
