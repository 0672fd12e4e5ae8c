"""The public data sets of the papers: their layouts and their downloads."""

from collections.abc import Sequence
from pathlib import Path

from ..errors import unknown
from . import bci2a, eegmmidb, stanford
from .download import Unreachable, fill_cache

__all__ = ["REMOTES", "Unreachable", "fetch"]

REMOTES = {remote.name: remote for remote in (bci2a.REMOTE, eegmmidb.REMOTE, stanford.REMOTE)}


def fetch(name: str, *, subjects: Sequence[str] | None = None) -> Path:
    """The data set's folder in the cache, once the subjects' files (by default all) lie there, verified.

    Raises `Unreachable` when a file is missing and no mirror hands it over.
    """
    if name not in REMOTES:
        raise unknown("data set", name, REMOTES)
    return fill_cache(REMOTES[name], subjects)
