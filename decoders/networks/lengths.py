"""Lengths that a paper gives in samples, at another sampling rate."""

from ...data.errors import InputError
from ..fitting import Shape


def scaled(length: int, sfreq: float, published_sfreq: float) -> int:
    """The number of samples at `sfreq` that last as long as `length` at `published_sfreq`."""
    return max(1, round(length * sfreq / published_sfreq))


def require_samples(network: str, shape: Shape, least: int) -> None:
    if shape.n_samples < least:
        raise InputError(
            f"{network} needs trials of at least {least} samples ({least / shape.sfreq:.2f} s at "
            f"{shape.sfreq:g} Hz), but these have {shape.n_samples}. Cut longer trials, or change the method."
        )
