"""Which reader a file needs."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..folders.description import ReadOptions
from .arrays import open_mat, open_npz
from .brainvision import open_brainvision
from .edf import open_edf
from .eeglab import open_eeglab
from .stored import Stored
from .tables.table import open_table
from .through_mne import open_fif, open_gdf
from .xdf import open_xdf


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]  # how its files begin
    open: Callable[[Path, ReadOptions], Stored]


FORMATS = (
    Format("EDF", (".edf", ".rec"), (b"0       ",), open_edf),
    Format("BDF", (".bdf",), (b"\xffBIOSEMI",), open_edf),
    Format("GDF", (".gdf",), (b"GDF ",), open_gdf),
    Format("BrainVision", (".vhdr", ".ahdr"), (b"Brain Vision Data Exchange Header",), open_brainvision),
    Format("FIF", (".fif", ".fif.gz"), (b"\0\0\0\x64\0\0\0\x1f",), open_fif),
    Format("XDF", (".xdf",), (b"XDF:",), open_xdf),
    Format("MAT", (".mat",), (b"MATLAB",), open_mat),
    Format("EEGLAB", (".set",), (b"MATLAB",), open_eeglab),
    Format("NPZ", (".npz",), (b"PK\x03\x04",), open_npz),
    Format("Enobio", (".easy",), (), open_table),
    Format("CSV or TSV", (".csv", ".tsv", ".txt"), (), open_table),
)
_SIDECARS = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set"}


def format_named(path: Path) -> Format | None:
    return next((known for known in FORMATS if path.name.lower().endswith(known.suffixes)), None)


def find_format(path: Path) -> Format:
    """The format that the suffix names, once the first bytes are seen to agree."""
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if not start:
        raise InputError(f"{path}: is empty. Copy or export it again.")
    named = format_named(path)
    seen = next((known for known in FORMATS if start.startswith(known.signatures)), None)
    if named and (not seen or start.startswith(named.signatures)):
        return named
    if seen and seen.name == "NPZ":
        raise InputError(
            f"{path}: has the wrong suffix: it is a zip archive. Rename an NPZ file to .npz, save a "
            "spreadsheet as CSV, and unpack anything else."
        )
    if seen:
        raise InputError(
            f"{path}: has the wrong suffix: it holds {seen.name}. Rename it to {seen.suffixes[0]}."
        )
    if header := _SIDECARS.get(path.suffix.lower()):
        raise InputError(f"{path}: is only a part of a recording. Give its {header} file.")
    if start.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: is compressed with gzip. Unpack it.")
    cause = "has a suffix that is not known. Rename a table of text to .csv, or export it as"
    if b"\0" in start:
        cause = "has a suffix that is not known, and is in no format that can be read. Export it as"
    suffixes = ", ".join(suffix for known in FORMATS for suffix in known.suffixes)
    raise InputError(f"{path}: {cause} one of {suffixes}.")
