"""The audit of any scikit-learn splitter, on plain arrays."""

import warnings
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import sparse

from ..data.errors import InputError
from ..data.splits import Split, first_copies
from .audit import Audit, nearest_in_training, probe_scores

_STEPS = 8  # successive differences in a key, so an overlap needs one sample more to be found
_CHUNK = 2**18  # keys in memory at once


def audit_split(X: ArrayLike, y: ArrayLike, cv: Any, groups: ArrayLike | None = None) -> dict[str, Any]:
    """Do the folds of `cv` put related examples on both sides? Gives audit.csv's measures, and `verdict`.

    Args:
        X: (examples, channels, samples) or (examples, samples). Overlap is found in the signals, even where
            each window was scaled by itself; filtering each by itself hides it.
        y: a class for each example.
        cv: a splitter, a number of folds, or pairs of training and test indices.
        groups: each example's trial, for the splitter and for `same_source_share`.
    """
    from sklearn.model_selection import check_cv

    x, labels, trials = _checked(X, y, groups)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        try:
            folds = check_cv(cv, labels, classifier=True).split(x, labels, groups)
            splits = [Split(np.asarray(train), np.asarray(test)) for train, test in folds]
        except ValueError as error:
            raise InputError(f"The splitter refuses the data: {error}") from error
    if not splits or not all(len(split.train) and len(split.test) for split in splits):
        raise InputError("The splitter gives an empty training or test part. Use fewer folds.")

    overlaps = _overlaps(x)
    copies = first_copies(x)
    found: dict[str, list[np.ndarray]] = {"same_source": [], "overlap": [], "identical": []}
    neighbours = nearest_in_training(x, splits)
    for split, nearest in zip(splits, neighbours, strict=True):
        shared = overlaps[split.test][:, split.train]
        overlapping = shared.getnnz(axis=1) > 0
        # A model can also memorise a stretch of signal wherever it lies in the window.
        nearest[overlapping] = split.train[np.ravel(shared.argmax(axis=1))][overlapping]
        found["overlap"].append(overlapping)
        found["same_source"].append(np.isin(trials[split.test], trials[split.train]))
        found["identical"].append(np.isin(copies[split.test], copies[split.train]))
    kinds = {kind: np.concatenate(parts) for kind, parts in found.items()}
    kinds = {"related": np.any(list(kinds.values()), axis=0), **kinds}
    measures = {f"{kind}_share": float(related.mean()) for kind, related in kinds.items()}
    units = _shuffled_together(labels, overlaps, trials, copies)
    measures |= probe_scores(labels, units, splits, neighbours, np.random.default_rng(0))
    return {**measures, "verdict": Audit("", measures).word}


def _checked(
    X: ArrayLike, y: ArrayLike, groups: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    x = np.asarray(X)
    if x.ndim not in (2, 3) or not x.size or x.dtype.kind not in "fiu" or not np.isfinite(x).all():
        raise InputError(
            f"X must hold finite numbers of shape (examples, channels, samples), not {x.dtype} of "
            f"shape {x.shape}."
        )
    columns = {"y": np.asarray(y), "groups": np.arange(len(x)) if groups is None else np.asarray(groups)}
    for name, column in columns.items():
        if column.shape != (len(x),):
            raise InputError(
                f"X has {len(x)} examples, but {name} has shape {column.shape}. Give one for each."
            )
    labels, trials = (np.unique(column, return_inverse=True)[1] for column in columns.values())
    return x.reshape(len(x), -1, x.shape[-1]).astype(np.result_type(x, np.float32)), labels, trials


def _overlaps(x: np.ndarray) -> sparse.csr_matrix:
    """How many samples each two windows share. If they share any, an end of one lies inside the other."""
    count, _, samples = x.shape
    lengths = sparse.dok_matrix((count, count), dtype=np.int64)
    if samples <= _STEPS:
        return lengths.tocsr()
    liveliest = x[:, np.median(np.abs(np.diff(x[:256])), axis=(0, 2)).argmax()]
    ends: dict[int, list[tuple[int, int]]] = {}
    for place in (0, samples - _STEPS - 1):
        for window, key in enumerate(_keys(liveliest[:, place : place + _STEPS + 1])[:, 0].tolist()):
            ends.setdefault(key, []).append((window, place))
    # The key of a flat or straight stretch is everywhere, and says nothing.
    wanted = np.array([key for key in ends if len(set(np.int64(key).tobytes())) > 1], np.int64)
    step = max(1, _CHUNK // samples)
    for first in range(0, count, step):
        keys = _keys(liveliest[first : first + step])
        for row, place in np.argwhere(np.isin(keys, wanted)).tolist():
            for other, their_place in ends[keys[row, place]]:
                early, late = (first + row, other) if place >= their_place else (other, first + row)
                shared = samples - abs(place - their_place)
                if (
                    early != late
                    and not lengths[early, late]
                    and _alike(x[early, :, -shared:], x[late, :, :shared])
                ):
                    lengths[early, late] = lengths[late, early] = shared
    return lengths.tocsr()


def _keys(signals: np.ndarray) -> np.ndarray:
    """At each place, the shape of what follows as one number, whatever its scale and offset."""
    steps = sliding_window_view(np.diff(signals), _STEPS, axis=1)
    shapes = steps / np.abs(steps).max(axis=2, keepdims=True).clip(1e-30)
    return np.ascontiguousarray(np.rint(101.3 * shapes), np.int8).view(np.int64)[..., 0]


def _alike(first: np.ndarray, second: np.ndarray) -> bool:
    """Each channel that is not flat has the same course in both."""
    first, second = (one - one.mean(axis=1, keepdims=True) for one in (first, second))
    bound = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return bool(np.all(np.sum(first * second, axis=1) >= 0.99999 * bound))


def _shuffled_together(labels: np.ndarray, overlaps: sparse.csr_matrix, *kinds: np.ndarray) -> np.ndarray:
    """A number for each set of relatives of one class: in a shuffle they keep one label, as a trial would."""
    links = [np.array(overlaps.nonzero())]
    for kind in kinds:
        _, firsts, members = np.unique(
            kind * (labels.max() + 1) + labels, return_index=True, return_inverse=True
        )
        links.append(np.array([np.arange(len(labels)), firsts[members]]))
    pairs = np.concatenate(links, axis=1)
    pairs = pairs[:, labels[pairs[0]] == labels[pairs[1]]]
    graph = sparse.coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=overlaps.shape)
    return sparse.csgraph.connected_components(graph, directed=False)[1]
