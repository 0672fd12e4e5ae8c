"""Section III.D: how far apart a layer puts trials of the same class, and of different classes."""

from collections.abc import Callable, Iterator

import numpy as np

from ...data.trials import Trials
from ...decoders.fitting import Result

_MATRIX_TRIALS = 144  # the most that a stored dissimilarity matrix shows; r_d uses every trial
_BLOCK = 1024  # trials whose pairs are in memory together


def analyse(outputs_of: Callable[[str], np.ndarray], test: Trials, blocks: int) -> Result:
    """On held-out trials: r_d and a dissimilarity matrix at each stage, and fc2's output."""
    shown = np.argsort(test.y, kind="stable")
    shown = shown[np.linspace(0, len(test) - 1, min(len(test), _MATRIX_TRIALS)).round().astype(int)]
    result = Result({}, {"fc2": outputs_of("fc2"), "matrix_labels": test.y[shown]})
    for stage in ["input", "conv", *(f"res{block + 1}" for block in range(blocks))]:
        features = test.x.reshape(len(test), -1) if stage == "input" else outputs_of(stage)
        result.arrays[f"matrix:{stage}"] = dissimilarities(features[shown]).astype(np.float16)
        if np.isfinite(score := separability(features, test.y)):
            result.metrics[f"separability_{stage}"] = score
        del features  # or two layers' worth would be in memory at once
    return result


def dissimilarities(features: np.ndarray) -> np.ndarray:
    """The correlation distance 1 - ρ between the rows of `features` (trials, values)."""
    units = _unit_variables(features)
    return np.clip(1 - units @ units.T, 0, 2)


def separability(features: np.ndarray, labels: np.ndarray) -> float:
    """r_d of equation 2, over all pairs of different rows of `features` (trials, values).

    NaN unless there are pairs both within and between classes, and their distances vary.
    """
    sums = np.zeros((3, 2))  # of 1, d and d²; between classes, then within
    for distances, same in _pairs(features, labels):
        sums += [np.bincount(same, distances**power, minlength=2) for power in range(3)]
    if not sums[0].all():
        return np.nan
    shares = sums[0] / sums[0].sum()
    means = sums[1] / sums[0]
    spread = shares @ (sums[2] / sums[0] - means**2)
    return float(shares @ (means - shares @ means) ** 2 / spread) if spread > 1e-12 else np.nan


def _pairs(features: np.ndarray, labels: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Block by block: equation 1's distance for each pair, once, and whether the pair shares a class."""
    blocks = [slice(first, first + _BLOCK) for first in range(0, len(labels), _BLOCK)]
    for index, rows in enumerate(blocks):
        units = _unit_variables(features[rows])
        for columns in blocks[index:]:
            correlations = units @ (units if columns == rows else _unit_variables(features[columns])).T
            wanted = np.ones(correlations.shape, bool)
            wanted = np.triu(wanted, 1) if columns == rows else wanted
            same = labels[rows, None] == labels[columns]
            yield np.sqrt(2 * (1 - correlations[wanted].astype(np.float64)).clip(0)), same[wanted]


def _unit_variables(features: np.ndarray) -> np.ndarray:
    """Rows of mean 0 and length 1, whose products are correlations. A constant row correlates with none."""
    units = features - features[:, :1]  # exact for a constant row, which its rounded mean is not
    units -= units.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("ij,ij->i", units, units))
    units /= np.where(lengths > 0, lengths, 1)[:, None]
    return units
