"""What each column of a table holds."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Columns are counted from 0."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    headed: bool
    kind: str = ""  # the program that wrote the table, where it is known
    signals: list[int] = field(default_factory=list)  # all that can be asked for as channels
    eeg: list[int] = field(default_factory=list)
    events: list[int] = field(default_factory=list)
    images: int | None = None
    time: int | None = None
    counter: int | None = None
    epoch: int | None = None
    invented: tuple[int, float] | None = None  # as in Headset
    dated: bool = False  # the times are dates or times of day
    time_unit: float | None = None  # in seconds, where the header says
    stated_rate: float | None = None
    usual_rate: float | None = None
    loose: bool = False  # the cells after the EEG differ from row to row, as in the early OpenBCI GUI
    notes: tuple[str, ...] = ()
