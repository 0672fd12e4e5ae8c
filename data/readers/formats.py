"""Which reader a file needs."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..folders.description import ReadOptions
from ..folders.patterns import is_bundle
from .arrays import open_npz
from .bci2000 import open_bci2000
from .brainvision import open_brainvision
from .edf import open_edf
from .eeglab import open_eeglab
from .matlab import open_mat
from .stored import Stored
from .tables.table import open_table
from .through_mne import open_fif, open_gdf, open_neuroscan, reader
from .xdf import open_xdf

_START_BYTES = 64
_SHARED_SUFFIXES = (".cnt", ".dat", ".data", ".eeg", ".raw")  # which tell no format by themselves
_NIHON_KOHDEN = (b"EEG-1100", b"EEG-1200", b"EEG-2100", b"QI-403A", b"DAE-2100")
_EGI_VERSIONS = tuple(version.to_bytes(4, "big") for version in range(2, 8))


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]  # how its files begin
    open: Callable[[Path, ReadOptions], Stored]
    header: str = ""  # the suffix of a file beside it that tells the format, where its start does not

    def fits(self, path: Path) -> bool:
        if not path.name.lower().endswith(self.suffixes):
            return False
        if path.suffix.lower() not in _SHARED_SUFFIXES:
            return True
        if self.header:
            return _beside(path, self.header) is not None
        with suppress(OSError), path.open("rb") as file:
            return not self.signatures or file.read(_START_BYTES).startswith(self.signatures)
        return False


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
    Format("CSV or TSV", (".csv", ".tsv", ".txt"), (), open_table),
    Format("BCI2000", (".dat",), (b"HeaderLen=", b"BCI2000V="), open_bci2000),
    Format("Enobio", (".easy",), (), open_table),
    Format("Enobio", (".nedf",), (), reader("read_raw_nedf")),
    Format("ANT Neuro", (".cnt",), (b"RIFF", b"RF64"), reader("read_raw_ant", "antio")),
    Format("Neuroscan", (".cnt",), (), open_neuroscan),
    Format("EGI", (".raw",), _EGI_VERSIONS, reader("read_raw_egi", events_as_annotations=True)),
    Format("EGI", (".mff",), (), reader("read_raw_egi", "mffpy", events_as_annotations=True)),
    Format("Nihon Kohden", (".eeg",), _NIHON_KOHDEN, reader("read_raw_nihon", encoding="latin-1")),
    Format("Curry", (".cdt", ".dat"), (), reader("read_raw_curry", "curryreader"), header=".dap"),
    Format("Nicolet", (".data",), (), reader("read_raw_nicolet", ch_type="eeg"), header=".head"),
    Format("Persyst", (".lay",), (), reader("read_raw_persyst")),
    Format("eXimia", (".nxe",), (), reader("read_raw_eximia")),
)
# The parts of recordings, and the suffixes that the main file may have.
_MAIN_FILES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".info": (".easy",),
    ".head": (".data",),
    **dict.fromkeys((".21e", ".pnt", ".log"), (".eeg",)),
    **dict.fromkeys((".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo"), (".dat", "")),
}
_OTHER_FILES_TOO = (".eeg", ".dat", ".info", ".log")  # so one that lies alone need not be a part


def format_named(path: Path) -> Format | None:
    """By the suffix; and by the content, where several formats share that."""
    return next((known for known in FORMATS if known.fits(path)), None)


def find_format(path: Path) -> Format:
    """The format that the suffix names, once the first bytes are seen to agree."""
    named = format_named(path)
    if named and is_bundle(path):
        return named
    try:
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if not start:
        raise InputError(f"{path}: is empty. Copy or export it again.")
    # The few bytes with which these formats begin could start any file.
    telling = (known for known in FORMATS if known.suffixes not in ((".raw",), (".cnt",)))
    seen = next((known for known in telling if start.startswith(known.signatures)), None)
    if named and (not seen or start.startswith(named.signatures)):
        return named
    _refuse_part(path)
    if seen and seen.name == "NPZ":
        raise InputError(
            f"{path}: has the wrong suffix: it is a zip archive. Rename an NPZ file to .npz, save a "
            "spreadsheet as CSV, and unpack anything else."
        )
    if seen:
        raise InputError(
            f"{path}: has the wrong suffix: it holds {seen.name}. Rename it to {seen.suffixes[0]}."
        )
    if start.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: is compressed with gzip. Unpack it.")
    if path.suffix.lower() in _SHARED_SUFFIXES:
        cause = "is none of the recordings that have this suffix, and no header of its name lies beside it"
    else:
        cause = "has a suffix that is not known"
    remedy = "Export it as" if b"\0" in start else "Rename a table of text to .csv, or export it as"
    suffixes = ", ".join(dict.fromkeys(suffix for known in FORMATS for suffix in known.suffixes))
    raise InputError(f"{path}: {cause}. {remedy} one of {suffixes}.")


def _refuse_part(path: Path) -> None:
    suffix = path.suffix.lower()
    for main_suffix in _MAIN_FILES.get(suffix, ()):
        if main := _beside(path, main_suffix):
            raise InputError(
                f"{path}: is only a part of a recording. Give its {main.suffix} file, {main.name}."
            )
    if suffix in _MAIN_FILES and suffix not in _OTHER_FILES_TOO:
        raise InputError(
            f"{path}: is only a part of a recording, whose main file is not beside it. Copy the rest too."
        )


def _beside(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(spelling) for spelling in (suffix, suffix.upper()))
    return next(filter(Path.is_file, spellings), None)
