"""Everything becomes microvolts."""

from collections.abc import Sequence

import numpy as np

from .channels import fold

_MICROVOLTS_IN = {
    "v": 1e6,
    "volt": 1e6,
    "mv": 1e3,
    "millivolt": 1e3,
    "uv": 1.0,
    "μv": 1.0,
    "muv": 1.0,
    "microv": 1.0,
    "microvolt": 1.0,
    "nv": 1e-3,
    "nanovolt": 1e-3,
}


def microvolts_in(unit: str) -> float | None:
    """None for what is no unit of voltage."""
    return _MICROVOLTS_IN.get(fold(unit).removesuffix("s"))


def typical_amplitude(signal: np.ndarray) -> float:
    """The median over channels of the median distance from the median. Flat channels do not count."""
    rows = (row[np.isfinite(row)].astype(np.float64) for row in signal[:, :: signal.shape[1] // 10_000 + 1])
    spreads = [np.median(np.abs(row - np.median(row))) for row in rows if len(row)]
    return float(np.median([spread for spread in spreads if spread] or [0]))


def to_microvolts(signal: np.ndarray, units: Sequence[str]) -> np.ndarray:
    """Scale each row, in place where it is float64. A row that is no voltage keeps its values."""
    scales = np.array([microvolts_in(unit) or 1.0 for unit in units])
    if (scales == 1).all():
        return signal.astype(np.promote_types(signal.dtype, np.float32), copy=False)
    signal = signal.astype(np.float64, copy=False)
    signal *= scales[:, None]
    return signal
