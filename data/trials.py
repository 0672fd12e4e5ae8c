"""Labelled examples, each with enough of its origin to check a split for leaks."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError

_PER_TRIAL = ("x", "y", "subject", "session", "condition", "recording", "source", "image", "start", "stop")
_SHARED = ("classes", "channels", "sfreq", "tmin", "test_sessions")
_EXTRA = "extra:"
PAST_A_GAP = "reach past a gap or an end of the recording"


class Dropped(NamedTuple):
    """An event that gave no trial."""

    subject: str
    name: str  # its class
    cause: str  # a clause that follows "trials that"


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    x: np.ndarray  # (trials, channels, samples), float32
    y: np.ndarray  # (trials,), index into `classes`
    subject: np.ndarray  # this and the next five: (trials,), text, empty where unknown
    session: np.ndarray
    condition: np.ndarray
    recording: np.ndarray
    source: np.ndarray  # names the recorded trial; rows and copies made from it keep the name
    image: np.ndarray
    start: np.ndarray  # (trials,), seconds into the recording
    stop: np.ndarray
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    tmin: float = 0.0  # seconds from the event to the first sample
    test_sessions: tuple[str, ...] = ()
    extras: dict[str, np.ndarray] = field(default_factory=dict)  # further arrays with a row for each trial
    notes: tuple[str, ...] = ()
    dropped: tuple[Dropped, ...] = ()  # for refusals; no method sees them, so they are not in the digest

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, index: np.ndarray | slice) -> "Trials":
        arrays: dict[str, Any] = {name: getattr(self, name)[index] for name in _PER_TRIAL}
        return replace(self, **arrays, extras={name: rows[index] for name, rows in self.extras.items()})

    def with_signal(self, x: np.ndarray) -> "Trials":
        return replace(self, x=x.astype(np.float32, copy=False))

    def without_signal(self) -> "Trials":
        """Cheap to index, where only labels and origins matter."""
        return replace(self, x=self.x[:, :0])

    @staticmethod
    def concatenate(parts: Sequence["Trials"]) -> "Trials":
        first = parts[0]
        for part in parts[1:]:
            for name in ("channels", "sfreq", "classes"):
                if getattr(part, name) != getattr(first, name):
                    raise InputError(
                        f"{', '.join(part.recording[:1])} has {name} {getattr(part, name)}, but "
                        f"{', '.join(first.recording[:1])} has {getattr(first, name)}. "
                        "Recordings that are pooled must agree: convert them, or leave one out."
                    )
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _PER_TRIAL
        }
        extras = {name: np.concatenate([part.extras[name] for part in parts]) for name in first.extras}
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        dropped = tuple(one for part in parts for one in part.dropped)
        return replace(first, **arrays, extras=extras, notes=notes, dropped=dropped)

    def digest(self) -> str:
        """Changes whenever anything that a method could see changes."""
        digest = hashlib.sha256(self._header().encode())
        for name, array in self._arrays().items():
            digest.update(f"{name}{array.dtype}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:24]

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = self._arrays()
        np.savez(path, header=self._header(), dropped=json.dumps(self.dropped), **arrays)

    @staticmethod
    def load(path: Path) -> "Trials":
        with np.load(path, allow_pickle=False) as file:
            header = json.loads(str(file["header"]))
            fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in header.items()}
            fields |= {name: file[name] for name in _PER_TRIAL}
            extras = {name.removeprefix(_EXTRA): file[name] for name in file if name.startswith(_EXTRA)}
            dropped = tuple(Dropped(*one) for one in json.loads(str(file.get("dropped", "[]"))))
        return Trials(**fields, extras=extras, dropped=dropped)

    def _header(self) -> str:
        return json.dumps({name: getattr(self, name) for name in _SHARED})

    def _arrays(self) -> dict[str, np.ndarray]:
        extras = {_EXTRA + name: rows for name, rows in sorted(self.extras.items())}
        return {name: getattr(self, name) for name in _PER_TRIAL} | extras
