"""A study: its subjects and classes, and a way to load one subject at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .recording import Recording


@dataclass(frozen=True, kw_only=True)
class Dataset:
    name: str
    subjects: tuple[str, ...]
    classes: tuple[str, ...]
    # One subject's recordings in time order, with the same channels, and events named by class.
    load: Callable[[str], list[Recording]]
    # The files behind one subject, for the checksums in run.json.
    files: Callable[[str], list[Path]] = lambda subject: []
    test_sessions: tuple[str, ...] = ()  # empty: the last session, or the end of the only one
    official: str = ""  # the official data set that this is (a part of), if any
    simulated: bool = False
    evoked: bool | None = None  # responses to stimuli, or imagery; None where the source does not say
    window: tuple[float, float] | None = None  # of a trial, in seconds from its event, where the source says
    notes: tuple[str, ...] = ()
