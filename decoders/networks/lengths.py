"""Lengths that a paper gives in samples, at another sampling rate."""

from ...data.errors import InputError


def scaled(length: int, sfreq: float, published_sfreq: float) -> int:
    """The number of samples at `sfreq` that last as long as `length` at `published_sfreq`."""
    return max(1, round(length * sfreq / published_sfreq))


def require_samples(network: str, n_samples: int, least: int, sfreq: float) -> None:
    if n_samples < least:
        raise InputError(
            f"{network} needs trials of at least {least} samples ({least / sfreq:.2f} s at {sfreq:g} Hz), "
            f"but these have {n_samples}. Cut longer trials or choose another method."
        )
