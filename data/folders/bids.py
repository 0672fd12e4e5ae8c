"""A BIDS root: its subjects and sessions, with each task as a condition."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..readers.bids import BIDS_STEM
from ..readers.formats import format_named
from .study import Member, Study


def find_bids(folder: Path, files: Sequence[Path]) -> Study | None:
    """None if no recording lies in `sub-*/[ses-*/]eeg/`."""
    members = []
    for path in files:
        name = path.relative_to(folder).as_posix()
        if (
            re.match(r"sub-[^/]+/(ses-[^/]+/)?eeg/", name)
            and BIDS_STEM.fullmatch(path.stem)
            and format_named(path)
        ):
            entities = dict(re.findall(r"([a-z]+)-([^_]+)", path.stem))
            members.append(
                Member(path, name, entities["sub"], entities.get("ses", "1"), entities.get("task", ""))
            )
    return Study(name=folder.resolve().name, folder=folder, members=members) if members else None
