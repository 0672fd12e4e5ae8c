"""A table's sampling rate and gaps, from what it states, its times and its counter."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...folders.description import ReadOptions, how_to_give
from ..stored import OtherRate
from ..timing import GAP, Clock, Skips, find_skips, nominal_rate, read_clock
from .dialect import unix_unit
from .roles import Columns

_TIME_OF_DAY = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d(?(1)(?:\.\d+)?|\.\d+))")  # spreadsheets drop the hour


class Timing(NamedTuple):
    sfreq: float
    gaps: list[int]  # the samples that follow one
    seconds: np.ndarray | None  # each sample's time
    notes: list[str]

    @property
    def started(self) -> datetime | None:
        """Where the times are dates, or Unix times."""
        if self.seconds is None or unix_unit(self.seconds[0]) != 1:
            return None
        return datetime.fromtimestamp(self.seconds[0], UTC).replace(tzinfo=None)


def parse_times(cells: Sequence[str]) -> np.ndarray:
    """Dates or times of day, in seconds. NaN for a cell that is neither."""
    texts, which = np.unique([cell.strip().replace(",", ".") for cell in cells], return_inverse=True)
    clocks = [_TIME_OF_DAY.fullmatch(text) for text in texts]
    if 2 * sum(map(bool, clocks)) > len(clocks):
        parts = [clock.groups("0") if clock else ["nan"] * 3 for clock in clocks]
        return (np.array(parts, float) @ [3600, 60, 1])[which]
    import pandas as pd

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the order of day and month; only differences matter
        dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        if dates.isna().sum() > 1:
            dates = pd.to_datetime(texts, format="mixed", utc=True, errors="coerce")
    return (dates - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()[which]


def find_timing(
    path: Path, columns: Columns, times: np.ndarray | None, counter: np.ndarray | None, options: ReadOptions
) -> Timing:
    """A rate that the file states wins, unless its times side with the one in dataset.toml."""
    known = options.sfreq or columns.stated_rate
    seconds = None if times is None else _in_seconds(_filled(path, times, columns), columns, known)
    clock = None if seconds is None else read_clock(seconds, options.gap or GAP, known or columns.usual_rate)
    if clock is None and seconds is not None and not (known or columns.usual_rate):
        raise InputError(
            f"{path}: its times do not rise. Put the rows in order. If a spreadsheet has rounded the times, "
            f"{how_to_give(path, 'sfreq = 250')}, but with your rate."
        )
    sfreq, notes = _rate(path, columns, clock, options)
    if times is not None and not known and sfreq == 1000 and not columns.time_unit and _counts_rows(times):
        notes.append(
            "Its times rise by 1 and are taken as milliseconds. If they count samples, give `sfreq`."
        )
    gaps = np.array([], int) if clock is None else clock.gaps
    if counter is not None and (skips := find_skips(counter)):
        gaps = _by_counter(skips, gaps, seconds, sfreq, options.gap)
        notes += _skip_notes(skips, options.gap)
    return Timing(sfreq, gaps.tolist(), seconds, notes)


def _rate(path: Path, columns: Columns, clock: Clock | None, options: ReadOptions) -> tuple[float, list[str]]:
    stated = columns.stated_rate
    usual = columns.usual_rate
    if options.sfreq and (clock.agrees(options.sfreq) if clock else not stated):
        return options.sfreq, []
    if stated and clock and not clock.agrees(stated):
        return stated, [
            f"It states a rate of {stated:g} Hz, but its times give {clock.rate:.4g} Hz. Samples may be "
            "missing. If the times are right, give their rate as `sfreq` in dataset.toml."
        ]
    if stated:
        return stated, []
    if clock and options.sfreq:
        raise OtherRate(
            f"{path}: its times give a rate of {clock.rate:.4g} Hz, but dataset.toml says {options.sfreq:g}."
        )
    if clock:
        sfreq = nominal_rate(clock, usual)
        note = f"Its times give a rate of {clock.rate:.2f} Hz, which is taken as the nominal {sfreq:g} Hz."
        if clock.rate < (0.99 - clock.doubt) * sfreq:
            note += f" About {1 - clock.rate / sfreq:.0%} of the samples seem to be missing."
        return sfreq, [note] if abs(clock.rate / sfreq - 1) > 2e-4 else []
    if usual:
        return float(usual), [
            f"It gives no rate, so the {usual:g} Hz that are usual for {columns.kind} are taken."
        ]
    cause = "has no column of times" if columns.headed else "has no header row that names a column of times"
    raise InputError(
        f"{path}: {cause}, so its sampling rate is unknown. Call that column `time`, or "
        f"{how_to_give(path, 'sfreq = 250')}, but with your rate."
    )


def _filled(path: Path, times: np.ndarray, columns: Columns) -> np.ndarray:
    """Where only the first row of a block is stamped, the others get its time."""
    stamped = np.flatnonzero(np.isfinite(times))
    if len(stamped) == len(times):
        return times
    if not columns.loose and not 1 < len(stamped) <= len(times) / 2:
        row = np.argmin(np.isfinite(times)) + 1
        raise InputError(
            f"{path}: sample {row} has no time that can be read. Mend or remove that row, and write times "
            "as seconds or as 2024-01-31 13:45:00.250."
        )
    if not len(stamped):
        return np.zeros(len(times))
    return times[stamped[np.maximum(stamped.searchsorted(np.arange(len(times)), "right") - 1, 0)]]


def _counts_rows(times: np.ndarray) -> bool:
    return bool(np.mean(np.diff(times) == 1) > 0.9)


def _in_seconds(times: np.ndarray, columns: Columns, known: float | None) -> np.ndarray:
    if len(times) < 2:
        return times
    steps = np.diff(times)
    if columns.dated:
        # A time of day starts again at midnight, and one without its hour every hour.
        turns = sum(np.where(np.abs(steps + turn) < 60, turn, 0) for turn in (3600, 86400))
        return times + np.append(0, np.cumsum(turns))
    if known and _counts_rows(times):
        return times / known
    # Over many samples, so that bursts do not matter; of rising steps, so that epochs do not.
    risen = np.append(0, np.cumsum(np.maximum(steps, 0)))
    span = max(1, min(len(times) // 4, 2048))
    step = float(np.median(risen[span:] - risen[:-span])) / span or risen[-1] / len(steps)
    if step <= 0:
        return times
    # A unit that the header names, or that dates the times to our century, holds if it gives any pace.
    for unit, slowest in ((unix_unit(times[0]), 100), (columns.time_unit, 1.5)):
        if unit and not known and step * unit < slowest:
            return times * unit
    # Otherwise it is the one that puts the rate nearest the known one, or between 10 Hz and 10 kHz.
    if _keeps_pace(steps, middle := float(np.median(steps))):
        step = middle
    return times * 1000.0 ** -np.clip(np.round(np.log10(step * (known or 10**2.5)) / 3), 0, 3)


def _keeps_pace(steps: np.ndarray, step: float) -> bool:
    """Whether nearly all rows are one credible step apart, however long the pauses between trials."""
    return bool(step >= 2e-4 and np.mean(np.abs(steps - step) < step / 2) > 0.9)


def _by_counter(
    skips: Skips, jumps: np.ndarray, seconds: np.ndarray | None, sfreq: float, gap: float | None
) -> np.ndarray:
    """The counter's skips, and the jumps in the times that it could have hidden by going full circle."""
    gaps = skips.samples[skips.lost / sfreq >= (gap or 0)]
    if seconds is None or not len(jumps):
        return gaps
    hidden = np.abs(seconds[jumps] - seconds[jumps - 1]) > 0.75 * (skips.cycle / sfreq or 1)
    # In a burst, the times jump some rows away from the skip that they belong to.
    near = round(sfreq / 2)
    alone = gaps.searchsorted(jumps - near) == gaps.searchsorted(jumps + near)
    return np.union1d(gaps, jumps[hidden & alone])


def _skip_notes(skips: Skips, gap: float | None) -> list[str]:
    if not len(skips.samples):
        return []
    note = (
        f"The sample counter skips in {len(skips.samples)} places, by {skips.lost.sum():.0f} samples in all."
    )
    if gap is None and len(skips.samples) > 10:
        note += " Each is a gap. To let trials span those under 0.05 s, give `gap = 0.05` in dataset.toml."
    return [note]
