"""Empirical mode decomposition of a batch of signals."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown


def emd(signals: ArrayLike, *, engine: str = "compiled") -> np.ndarray:
    """Empirical mode decomposition (Huang et al. 1998): (..., samples) -> (..., components, samples).

    A signal's intrinsic mode functions (IMFs) come first, the fastest at the top; then rows of zeros, where
    another signal of the batch has more IMFs; and last the residue, so that the components sum to the
    signal. The result is float64, in the signals' unit, and does not otherwise depend on that unit.

    `engine` is "compiled", or "pyemd" for the much slower reference whose default algorithm it follows.
    """
    if engine not in _ENGINES:
        raise unknown("EMD engine", engine, _ENGINES)
    x = checked_signals(signals).astype(np.float64, order="C", copy=False)
    rows = x.reshape(-1, x.shape[-1])
    # The stopping rules are absolute, so they see unit deviation. Going by the peak keeps squares in range.
    peaks = np.abs(rows).max(axis=1, keepdims=True, initial=np.finfo(np.float64).tiny)
    scales = (peaks * (rows / peaks).std(axis=1, keepdims=True))[:, 0]
    # Each IMF has about half the extrema of the one before: only rounding noise can reach this limit.
    limit = 2 * rows.shape[1].bit_length() + 8
    find_imfs = _ENGINES[engine]()
    found = [
        find_imfs(row / scale, limit) if scale and len(row) >= _SHORTEST else np.empty((0, len(row)))
        for row, scale in zip(rows, scales, strict=True)
    ]
    components = np.zeros((len(rows), max(map(len, found), default=0) + 1, rows.shape[1]))
    for out, imfs, scale in zip(components, found, scales, strict=True):
        np.multiply(imfs, scale, out=out[: len(imfs)])
    components[:, -1] = rows - components[:, :-1].sum(axis=1)
    return components.reshape(x.shape[:-1] + components.shape[1:])


def checked_signals(signals: ArrayLike) -> np.ndarray:
    """`signals` as an array (..., samples), or an `InputError` if it cannot be decomposed."""
    try:
        x = np.asarray(signals)
    except ValueError as error:
        raise InputError("EMD needs signals of one length. Decompose the others separately.") from error
    if x.dtype.kind not in "biuf" or not x.ndim or not x.shape[-1]:
        raise InputError(f"EMD needs real numbers of shape (..., samples), not {x.dtype} of shape {x.shape}.")
    finite = np.isfinite(x)
    if not finite.all():
        index = ", ".join(map(str, np.unravel_index(finite.argmin(), x.shape)))
        raise InputError(f"EMD got a NaN or infinite value at [{index}]. Repair or remove that signal.")
    return x


_SHORTEST = 5  # samples that can hold three extrema
_FindImfs = Callable[[np.ndarray, int], np.ndarray]  # (signal, most IMFs) -> (IMFs, samples)


def _compiled() -> _FindImfs:
    from .sifting import find_imfs

    return find_imfs


def _pyemd() -> _FindImfs:
    from PyEMD import EMD

    def find_imfs(signal: np.ndarray, limit: int) -> np.ndarray:
        reference = EMD()
        with np.errstate(divide="ignore", invalid="ignore"):  # one of its stopping rules divides by the IMF
            reference.emd(signal, max_imf=limit)
        return reference.get_imfs_and_residue()[0]

    return find_imfs


_ENGINES = {"compiled": _compiled, "pyemd": _pyemd}
