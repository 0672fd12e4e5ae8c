"""A "same" cross-correlation with few multiplications: Cᵀ(A·signal × B·kernel), for real A, B and C.

The product is elementwise, so a layer mixes its channels once for each row of the three factors.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

# Toom and Cook's points, as (numerator, denominator). More would cost too many float32 digits.
_POINTS = np.array([(0, 1), (1, 0), (1, 1), (-1, 1), (1 / 2, 1), (1, -1 / 2), (1, 1 / 2)])


class _Axis(NamedTuple):
    """Along one axis, the correlation is a sum of products of a signal's, a kernel's and an output's term."""

    bases: tuple[np.ndarray, ...]  # for each of the three, real components of its samples
    terms: list[np.ndarray]  # a term is one component, or two as a complex number


@cache
def axis_factors(length: int, taps: int) -> list[np.ndarray]:
    """A, B and C along one axis."""
    axis = _axis(length, taps)
    return [mix @ basis for mix, basis in zip(_real_products(axis.terms), axis.bases, strict=True)]


@cache
def valid_factors(length: int, taps: int) -> list[np.ndarray]:
    """A, B and C for only those outputs that need no padding. The others may wrap round."""
    axis = _fourier(length, np.arange(taps) - (taps - 1) // 2, wraps=True)
    lead = (taps - 1) // 2
    a, b, c = (mix @ basis for mix, basis in zip(_real_products(axis.terms), axis.bases, strict=True))
    return [one.astype(np.float32) for one in (a, b, c[:, lead : lead + length - taps + 1])]


def plane_factors(sides: tuple[int, ...], window: tuple[int, ...]) -> list[list[sparse.csr_array]]:
    """A, B and C for flattened maps, each as sparse matrices to apply in turn.

    They take up to a third fewer products than `axis_factors` along both axes would.
    """
    down, across = map(_axis, sides, window)
    terms = []
    for first, second in product(across.terms, down.terms):
        if np.iscomplexobj(first) and np.iscomplexobj(second):  # Re u Re v = (Re uv + Re ūv) / 2
            terms += [np.kron(one, second) / np.cbrt(2) for one in (first, first.conj())]
        else:
            terms.append(np.kron(first, second))
    return [
        [_sparse(stage) for stage in (*_separable(*bases), mix)]
        for *bases, mix in zip(down.bases, across.bases, _real_products(terms), strict=True)
    ]


def _axis(length: int, taps: int) -> _Axis:
    offsets = np.arange(taps) - (taps - 1) // 2
    return _toom_cook(length, offsets) if 2 * length - 1 <= len(_POINTS) else _fourier(length, offsets)


def _fourier(length: int, offsets: np.ndarray, wraps: bool = False) -> _Axis:
    """Unless it `wraps`, its period is just long enough for nothing to wrap round."""
    reaches = abs(offsets) < length  # the other taps meet only padding
    period = length + (0 if wraps else abs(offsets[reaches]).max())
    places = np.arange(length) - (length - 1) / 2
    units = np.eye(period)
    components: list[list[np.ndarray]] = []
    terms = []
    for frequency in range(period // 2 + 1):
        real = 2 * frequency % period == 0
        turn = 2j * np.pi * frequency / period
        signal = np.exp(-turn * (places - real * places[0]))
        waves = signal, np.exp(turn * offsets) * reaches, signal.conj() * (1 if real else 2) / period
        row = len(components)
        terms.append(units[row] if real else units[row] + 1j * units[row + 1])
        components += [[part(wave) for wave in waves] for part in (np.real, np.imag)[: 2 - real]]
    return _Axis(tuple(map(np.array, zip(*components, strict=True))), terms)


def _toom_cook(length: int, offsets: np.ndarray) -> _Axis:
    """Two of the three are polynomials, evaluated at real points; the third interpolates their product."""

    def values(size: int, count: int) -> np.ndarray:
        powers = np.arange(size)
        return _POINTS[:count, :1] ** powers * _POINTS[:count, 1:] ** powers[::-1]

    count = length + min(length, len(offsets)) - 1
    signal = values(length, count)
    coefficients = np.linalg.inv(values(count, count)).T
    if len(offsets) < length:
        kernel = values(len(offsets), count)[:, ::-1]
        output = coefficients[:, offsets[-1] : offsets[-1] + length]
    else:
        kernel = coefficients @ np.equal.outer(np.arange(1 - length, length), offsets)
        output = signal[:, ::-1]
    return _Axis((signal, kernel, output), list(np.eye(count)))


def _real_products(terms: list[np.ndarray]) -> list[np.ndarray]:
    """The three factors over the components, with each complex product as Gauss's three real ones."""
    rows: list[tuple] = []
    for term in terms:
        a = term.real
        b = term.imag
        rows += [(a + b, a, a - b), (a, b - a, -b), (b, a + b, -a)] if b.any() else [(a, a, a)]
    return list(map(np.array, zip(*rows, strict=True)))


def _separable(down: np.ndarray, across: np.ndarray) -> list[np.ndarray]:
    """Stages that apply both bases to a flattened map, and leave it transposed."""
    height = down.shape[1]
    width = across.shape[1]

    def stages(down: np.ndarray, across: np.ndarray) -> list[np.ndarray]:
        transposed = np.arange(height * len(across)).reshape(height, -1).T.ravel()
        return [np.kron(np.eye(height), across), np.kron(np.eye(len(across)), down)[:, transposed.argsort()]]

    # Cosines need only the sums of mirrored samples, and sines their differences.
    folds = _fold(height), _fold(width)
    folded = [np.kron(*folds), *stages(down @ np.linalg.inv(folds[0]), across @ np.linalg.inv(folds[1]))]
    return min(stages(down, across), folded, key=lambda chain: sum(_sparse(one).nnz for one in chain))


def _fold(length: int) -> np.ndarray:
    units = np.eye(length)
    return np.vstack([(units + units[::-1])[: (length + 1) // 2], (units - units[::-1])[: length // 2]])


def _sparse(matrix: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(np.where(abs(matrix) > 1e-12, matrix, 0), dtype=np.float32)
