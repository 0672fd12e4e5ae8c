"""The sampling rate and the gaps that a column of times shows."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..folders.description import ReadOptions

_TOLERANCE = 0.05  # how far the times may stray from a stated rate


def parse_times(path: Path, cells: Sequence[str]) -> np.ndarray:
    """Dates or times of day, in seconds."""
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the order of day and month; only differences matter
            times = pd.to_datetime([cell.replace(",", ".") for cell in cells], format="mixed", utc=True)
    except ValueError as error:
        raise InputError(f"{path}: a time cannot be read ({error}). Write times as seconds.") from error
    return (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()


def rate_and_gaps(path: Path, times: np.ndarray, options: ReadOptions) -> tuple[float, list[int]]:
    """The rate in hertz, and each sample that follows a jump. Times are in s, ms, µs or ns."""
    steps = np.diff(times)
    if not np.isfinite(steps).all():
        row = np.argmin(np.isfinite(times)) + 1
        raise InputError(f"{path}: sample {row} has no time. Mend or remove that row.")
    # Over many samples, so that neither jitter nor coarse stamps matter; a median, so that gaps do not.
    span = max(1, min(len(times) // 8, 512))
    step = float(np.median(times[span:] - times[:-span])) / span if len(steps) else 0.0
    if step <= 0:
        raise InputError(f"{path}: its times do not rise. Put the rows in order, or remove that column.")
    if options.sfreq and (steps == 1).all():  # sample numbers
        return options.sfreq, []
    # Without a stated rate, the unit is the one that puts the rate between 10 Hz and 10 kHz.
    seconds = 1000.0 ** -np.clip(np.round(np.log10(step * (options.sfreq or 10**2.5)) / 3), 0, 3)
    resolution = float(steps[steps > 0].min()) if 2 * np.count_nonzero(steps) < len(steps) else 0.0
    jumps = np.abs(steps - step) > max(options.gap / seconds, 1.5 * resolution)
    elapsed = float(steps[~jumps].sum()) * seconds
    rate = np.count_nonzero(~jumps) / elapsed if elapsed > 0 else 1 / (step * seconds)
    tolerance = _TOLERANCE + resolution * seconds / max(elapsed, 1e-9)
    if options.sfreq and abs(rate / options.sfreq - 1) > tolerance:
        raise InputError(
            f"{path}: its times give a rate of {rate:.4g} Hz, but dataset.toml says {options.sfreq:g}. "
            "Correct `sfreq`, or resample the file: rates cannot be mixed."
        )
    whole = abs(rate - round(rate)) < 1e-3 * rate
    return options.sfreq or float(round(rate, 0 if whole else 2)), (np.flatnonzero(jumps) + 1).tolist()
