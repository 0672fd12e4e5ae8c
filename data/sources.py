"""The one way in: from a path to a data set, or to its recordings."""

import os
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .dataset import Dataset
from .errors import InputError
from .events import Classes, name_by_class
from .folders.bids import find_bids
from .folders.description import FILE_NAME, ReadOptions, description_of, find_description, read_description
from .folders.patterns import files_below, is_bundle
from .folders.study import Member, Study, described_study
from .markers import holds_markers
from .official import from_moabb
from .official.bci2a import find_bci2a, holds_labels
from .official.eegmmidb import open_eegmmidb
from .official.mobile_bci import as_mobile_bci
from .official.stanford import find_stanford
from .readers.formats import find_format, format_named
from .readers.prediction_file import holds_predictions
from .readers.tables.openvibe import holds_stimulations
from .recording import Recording
from .text import listing

__all__ = ["open_dataset", "open_recordings"]


def open_dataset(path: Path, *, channels: Sequence[str] | None = None) -> Dataset:
    """A folder with a dataset.toml, in an official layout or in BIDS, a single recording, or `moabb:NAME`.

    `channels` are a paper's choice among the many of eegmmidb or Mobile BCI. Other data ignores them.
    """
    if str(path).startswith(from_moabb.PREFIX):
        return from_moabb.open_moabb(str(path).removeprefix(from_moabb.PREFIX))
    found = find_layout(Path(path), channels)
    if found is None and (study := _study_above(Path(path), files_below(Path(path)))):
        raise InputError(f"{path}: is a part of {study}. Give that folder, and choose with --subjects.")
    if found is None:
        raise InputError(
            f"{path}: has no {FILE_NAME}, and is in no official layout. "
            f"`eegrepro inspect {shlex.quote(str(path))}` prints a {FILE_NAME} to start from."
        )
    dataset = found.dataset() if isinstance(found, Study) else found
    if not dataset.classes:
        raise InputError(
            f"{path}: has no events to learn from. Name their column, variable or channel as `events` "
            f"in a {FILE_NAME}."
        )
    return dataset


def open_recordings(
    path: Path, *, channels: Sequence[str] | None = None, codes: Sequence[str] = ()
) -> list[Recording]:
    """Every recording of a file or a folder, with `channels` in that order. Labels may be missing.

    Events of a known class carry its name; the others keep their own, and an unlabelled trial has none.
    `codes` are events to expect where no dataset.toml names any, such as a 0 that is a class.
    """
    path = Path(path)
    found = find_layout(path, channels) or loose_files(path)
    if isinstance(found, Dataset):
        return [recording for subject in found.subjects for recording in found.load(subject)]
    study = replace(
        found, options=replace(found.options, labelled=False, codes=found.options.codes or tuple(codes))
    )
    first, *others = (study.read(member, channels) for member in study.members)
    first = replace(first, notes=(*study.notes, *first.notes))
    return name_by_class([first, *others], study.classes or {})


def named_classes(path: Path) -> Classes:
    """Each class's event codes, where a dataset.toml or a layout gives them."""
    found = find_layout(path) or loose_files(path)
    return (found.classes if isinstance(found, Study) else None) or {}


def find_layout(path: Path, channels: Sequence[str] | None = None) -> Study | Dataset | None:
    """None for a folder in no known layout, and for a part of a study that has a dataset.toml."""
    if not path.exists():
        raise InputError(f"{path}: does not exist. Check the path.")
    if path.name.lower() == FILE_NAME:
        return described_study(read_description(path))
    if not path.is_dir() or is_bundle(path):
        return _single_file(path)
    if description := find_description(path):
        return described_study(read_description(description))
    files = files_below(path)
    if bids := find_bids(path, files):
        return as_mobile_bci(bids, channels) or bids
    if described := [file.parent for file in files if file.name.lower() == FILE_NAME]:
        raise InputError(
            f"{path}: has no {FILE_NAME}, but folders below it do. Give one: {listing(described, 5)}."
        )
    if _study_above(path, files):
        return None
    return find_bci2a(path, files) or open_eegmmidb(files, channels) or find_stanford(path, files)


def loose_files(folder: Path) -> Study:
    """The recordings in a folder that has no layout, read as a dataset.toml above it says."""
    paths = [path for path in files_below(folder) if format_named(path) and not holds_markers(path)]
    paths = [path for path in paths if not holds_predictions(path) and not holds_stimulations(path)]
    for suffixes in ((".txt",), (".csv", ".tsv")):  # beside other recordings, these are notes and lists
        paths = [
            path for path in paths if path.suffix.lower() not in suffixes or _from_openbci(path)
        ] or paths
    if not paths:
        held = listing((path.relative_to(folder).as_posix() for path in files_below(folder)), 5)
        raise InputError(
            f"{folder}: holds no recording in a known format. Its files: {held}. Check the path."
        )
    return _undescribed(folder.resolve().name, folder, paths)


def _from_openbci(path: Path) -> bool:
    """Its GUI stores a recording as .txt, and often a copy as BrainFlow's .csv beside it."""
    with suppress(OSError), path.open("rb") as file:
        return b"%OpenBCI" in file.read(16)
    return False


def _study_above(folder: Path, files: Sequence[Path]) -> Path | None:
    """The folder further up whose dataset.toml names one of `files`, which lie below `folder`."""
    real = folder.resolve()
    if (path := next(filter(None, map(find_description, real.parents)), None)) is None:
        return None
    pattern = read_description(path).files
    below = real.relative_to(path.parent)
    return path.parent if any(pattern.match(below / file.relative_to(folder)) for file in files) else None


def _single_file(path: Path) -> Study:
    find_format(path)
    if description_of(path) is None:
        # A GDF session of 2a finds its labels beside it, or in the competition's folder for them.
        folders = (path.parent, path.parent / "true_labels") if path.suffix.lower() == ".gdf" else ()
        labels = (folder / f"{path.stem}.mat" for folder in folders)
        files = [path, *(file for file in labels if file.is_file() and holds_labels(file))]
        if official := find_bci2a(path.parent, files) or find_stanford(path.parent, [path]):
            return replace(official, name=path.stem, training_sessions=(), test_sessions=(), official="")
    return _undescribed(path.stem, path.parent, [path])


def _undescribed(name: str, folder: Path, paths: list[Path]) -> Study:
    description = description_of(paths[0])

    def label(path: Path) -> str:
        if description is None:
            return ""
        match = description.files.match(
            Path(os.path.relpath(path.parent.resolve() / path.name, description.path.parent))
        )
        return match.groupdict().get("class", "") if match else ""

    return Study(
        name=name,
        folder=folder,
        members=[Member(path, path.relative_to(folder).as_posix(), label=label(path)) for path in paths],
        options=description.options if description else ReadOptions(),
        classes=description.classes if description else None,
    )
