"""What one file holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np


class Event(NamedTuple):
    sample: int  # counted from 0
    name: str
    length: int = 0  # in samples; 0 for an instant
    image: str = ""  # the stimulus shown, where the data names it
    channel: str = ""  # the one that it concerns; empty for all


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """A signal and its events.

    Trials that come already cut lie end to end, each a segment of its own, with `precut` set and the
    trial's event at its time zero (which lies outside the segment when the trial starts after it).
    Then `events[i]` belongs to `segments[i]`.
    """

    signal: np.ndarray  # (channels, samples), microvolts
    sfreq: float
    channels: tuple[str, ...]
    events: Sequence[Event] = ()
    breaks: Sequence[tuple[int, int]] = ()  # [start, stop) of each unbroken stretch; empty means one
    precut: bool = False
    bad_spans: Sequence[tuple[int, int]] = ()  # [start, stop) of what is annotated as bad
    started: datetime | None = None  # where the file says; without a time zone
    name: str = ""  # unique within a data set: the file's path below its folder
    subject: str = "1"
    session: str = "1"
    condition: str = ""
    notes: tuple[str, ...] = ()  # what the user should know, in whole sentences

    @property
    def segments(self) -> Sequence[tuple[int, int]]:
        return self.breaks or [(0, self.signal.shape[1])]

    def with_channels(self, names: Sequence[str]) -> "Recording":
        """Just these, by their exact names, in this order."""
        picks = [self.channels.index(name) for name in names]
        return replace(self, signal=self.signal[picks], channels=tuple(names))

    @classmethod
    def from_trials(
        cls,
        x: np.ndarray,
        names: Sequence[str],
        *,
        sfreq: float,
        channels: tuple[str, ...],
        tmin: float = 0.0,
        images: Sequence[str] | None = None,
    ) -> "Recording":
        """From cut trials (trials, channels, samples) that start `tmin` seconds after their event."""
        count, n_channels, length = x.shape
        lead = round(tmin * sfreq)
        return cls(
            signal=x.transpose(1, 0, 2).reshape(n_channels, count * length),
            sfreq=sfreq,
            channels=channels,
            events=[
                Event(i * length - lead, str(names[i]), image="" if images is None else str(images[i]))
                for i in range(count)
            ],
            breaks=[(i * length, (i + 1) * length) for i in range(count)],
            precut=True,
        )
