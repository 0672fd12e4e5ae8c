"""The one way in: from a path to a data set, or to its recordings."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .dataset import Dataset
from .description import FILE_NAME, ReadOptions, description_of, find_description, read_description
from .errors import InputError
from .events import name_by_class
from .official.bci2a import find_bci2a
from .official.eegmmidb import open_eegmmidb
from .official.stanford import find_stanford
from .patterns import files_below
from .readers.formats import find_format, format_named
from .recording import Recording
from .study import Member, Study, described_study

__all__ = ["open_dataset", "open_recordings"]


def open_dataset(path: Path, *, channels: Sequence[str] | None = None) -> Dataset:
    """A folder with a dataset.toml, in an official layout or in BIDS, or a single recording.

    `channels` are a paper's choice among the many of eegmmidb or Mobile BCI. Other data ignores them.
    """
    found = find_layout(Path(path), channels)
    if found is None:
        raise InputError(
            f"{path}: has no {FILE_NAME}, and is in no official layout. "
            f"`eegrepro inspect {path}` prints a {FILE_NAME} to start from."
        )
    return found.dataset() if isinstance(found, Study) else found


def open_recordings(path: Path, *, channels: Sequence[str] | None = None) -> list[Recording]:
    """Every recording of a file or a folder, with `channels` in that order. Labels may be missing.

    Events of a known class carry its name; the others keep their own, and an unlabelled trial has none.
    """
    path = Path(path)
    found = find_layout(path, channels) or loose_files(path)
    if isinstance(found, Dataset):
        return [recording for subject in found.subjects for recording in found.load(subject)]
    study = replace(found, options=replace(found.options, labelled=False))
    return name_by_class([study.read(member, channels) for member in study.members], study.classes or {})


def find_layout(path: Path, channels: Sequence[str] | None = None) -> Study | Dataset | None:
    """None for a folder in no known layout."""
    if not path.exists():
        raise InputError(f"{path}: does not exist. Check the path.")
    if path.name.lower() == FILE_NAME:
        return described_study(read_description(path))
    if not path.is_dir():
        return _single_file(path, channels)
    if description := find_description(path):
        return described_study(read_description(description))
    return _official(path, files_below(path), channels)


def loose_files(folder: Path) -> Study:
    """The recordings in a folder that has no layout, read as a dataset.toml above it says."""
    paths = [path for path in files_below(folder) if format_named(path)]
    # Beside other recordings, text files are lists and notes.
    paths = (
        [path for path in paths if path.suffix.lower() not in (".csv", ".tsv", ".txt")]
        or [path for path in paths if path.suffix.lower() != ".txt"]
        or paths
    )
    if not paths:
        raise InputError(f"{folder}: holds no recording in a known format. Check the path.")
    return _undescribed(folder.resolve().name, folder, paths)


def _official(folder: Path, files: Sequence[Path], channels: Sequence[str] | None) -> Study | Dataset | None:
    return find_bci2a(folder, files) or open_eegmmidb(files, channels) or find_stanford(folder, files)


def _single_file(path: Path, channels: Sequence[str] | None) -> Study | Dataset:
    find_format(path)
    return _undescribed(path.stem, path.parent, [path])


def _undescribed(name: str, folder: Path, paths: list[Path]) -> Study:
    description = description_of(paths[0])
    return Study(
        name=name,
        folder=folder,
        members=[Member(path, path.relative_to(folder).as_posix()) for path in paths],
        options=description.options if description else ReadOptions(),
        classes=description.classes if description else None,
    )
