"""Stanford's object category EEG (Kaneshiro et al. 2015): 6 categories of 12 images."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..channels import find_channels
from ..errors import InputError
from ..events import code_text
from ..files import sha256
from ..folders.description import ReadOptions
from ..folders.study import Member, Study
from ..readers.archives import list_mat, read_mat
from ..readers.stored import reading
from ..recording import Recording
from .download import Remote, mismatch_note
from .stanford_checksums import CHECKSUMS

CLASSES = ("human body", "human face", "animal body", "animal face", "fruit or vegetable", "inanimate object")
_FILE = re.compile(r"S(\d+)\.mat", re.IGNORECASE)

REMOTE = Remote(
    name="stanford",
    mirrors=("https://stacks.stanford.edu/file/druid:bq914sc3730/",),
    files={str(n): [f"S{n}.mat"] for n in range(1, 11)},
    checksums=CHECKSUMS.copy,
    moabb="Kaneshiro2015",
    check=list_mat,
)


def find_stanford(folder: Path, files: Sequence[Path]) -> Study | None:
    """None if no file is in this layout. Many a study has an S1.mat, so its variables decide."""
    members = [Member(path, path.name, match[1]) for path in files if (match := _FILE.fullmatch(path.name))]
    if not members or "X_3D" not in list_mat(members[0].path):
        return None
    classes = {name: (str(code),) for code, name in enumerate(CLASSES, 1)}
    return Study(
        name="stanford", folder=folder, members=members, classes=classes, official="stanford", reader=_read
    )


def _read(member: Member, options: ReadOptions) -> Recording:
    path = member.path
    variables = read_mat(path, ("X_3D", "categoryLabels", "exemplarLabels", "Fs"))
    with reading(path, "a file of the Stanford set"):
        x = np.asarray(variables["X_3D"]).transpose(2, 0, 1)
        categories, images = (
            [code_text(code) for code in np.ravel(variables[name])]
            for name in ("categoryLabels", "exemplarLabels")
        )
        sfreq = float(variables["Fs"])
    if not len(x) == len(categories) == len(images):
        raise InputError(f"{path}: has {len(x)} trials, but another number of labels. Download it again.")
    names = [f"E{number}" for number in range(1, x.shape[1] + 1)]
    picks = find_channels(options.channels or names, names, source=path)
    recording = Recording.from_trials(
        x[:, picks], categories, sfreq=sfreq, channels=tuple(names[pick] for pick in picks), images=images
    )
    checksum = CHECKSUMS.get(path.name.capitalize())
    differs = checksum and sha256(path) != checksum
    return replace(recording, notes=(mismatch_note([path.name]),)) if differs else recording
