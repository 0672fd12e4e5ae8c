"""How much a model's score drops when a part of each trial is spoiled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...data.errors import InputError
from ...data.preprocessing.alignment import session_rows
from ...data.text import listing
from ...data.trials import Trials
from ...harness.reporting.tables import to_csv
from ..trained import TrainedModel
from .spoiling import Part, parts_of

COLUMNS = ("kind", "name", "drop", "low", "high")
_BLOCKS = 20
_FEWEST = 5  # trials of a class
_SPOILED_TRIALS = 1000  # for each part; where there are fewer trials, each is spoiled several times
_MOST_ROUNDS = 5


class Estimate(NamedTuple):
    value: float
    low: float  # this and the next: its 95% interval
    high: float


@dataclass(frozen=True, eq=False)
class Importance:
    count: int  # of the trials
    auc: Estimate  # with nothing spoiled
    drops: list[tuple[Part, Estimate]]

    def of_kind(self, kind: str) -> list[tuple[Part, Estimate]]:
        return [(part, drop) for part, drop in self.drops if part.kind == kind]

    def notes(self) -> Iterator[str]:
        if self.auc.low <= 0.5:
            yield "The model does not beat chance on these trials, so the drops show nothing about the brain."

    def csv(self) -> str:
        return to_csv(COLUMNS, ([part.kind, part.name, *np.round(drop, 5)] for part, drop in self.drops))


def holds_importance(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(",".join(COLUMNS).encode() + b"\n")


def labelled(trials: Trials, classes: tuple[str, ...], *, source: object) -> Trials:
    """Those whose event is one of the model's `classes`, with `y` as an index into these."""
    label_of = np.array([classes.index(name) if name in classes else -1 for name in trials.classes])
    labels = label_of[trials.y]
    counts = np.bincount(labels[labels >= 0], minlength=len(classes))
    if np.count_nonzero(counts >= _FEWEST) < 2:
        found = listing([f"{name}: {count}" for name, count in zip(classes, counts, strict=True)])
        raise InputError(
            f"{source}: a score needs {_FEWEST} trials or more in two of the model's classes, but it has "
            f"{found}. Give more recordings, or name the events under [classes] in dataset.toml."
        )
    return replace(trials, y=labels, classes=classes)[labels >= 0]


def measure_importance(
    model: TrainedModel, trials: Trials, *, adapt: bool = False, on_part: Callable[[Part], None] | None = None
) -> Importance:
    """`trials` are `labelled`. To `adapt` takes them unspoiled, so that it cannot make up for the damage."""
    sessions = [rows for rows in session_rows(trials) if len(set(trials.y[rows])) > 1]
    sessions = sessions or [np.arange(len(trials))]
    classify = _classifier(model, trials, adapt)
    intact = _aucs(classify(trials.x)[None], trials.y, sessions)

    rng = np.random.default_rng(0)
    rounds = np.clip(round(_SPOILED_TRIALS / len(trials)), 1, _MOST_ROUNDS)
    donors = [_donors(len(trials), sessions, rng) for _ in range(rounds)]
    settings = model.decoder.settings
    drops = []
    for part in parts_of(trials, settings.high, settings.tmax):
        if on_part:
            on_part(part)
        spoiled = np.array([classify(part.spoiled(trials.x, one)) for one in donors])
        drops.append((part, _jackknife(intact - _aucs(spoiled, trials.y, sessions))))
    auc = Estimate(*np.clip(_jackknife(intact), 0, 1))
    return Importance(sum(map(len, sessions)), auc, drops)


def _classifier(model: TrainedModel, trials: Trials, adapt: bool) -> Callable[[np.ndarray], np.ndarray]:
    """From other signals for these trials to their probabilities."""
    groups = [(np.arange(len(trials)), model)]
    if adapt:
        groups = [
            (rows, model.calibrated_on(trials[rows])) for rows in session_rows(model.as_sessions(trials))
        ]

    def classify(x: np.ndarray) -> np.ndarray:
        changed = trials.with_signal(x)
        probabilities = np.empty((len(x), len(model.classes)))
        for rows, calibrated in groups:
            probabilities[rows] = calibrated.probabilities(changed[rows])
        return probabilities

    return classify


def _donors(count: int, sessions: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """For each trial another of its session, whatever its label."""
    donors = np.arange(count)
    for rows in sessions:
        ring = rng.permutation(rows)
        donors[ring] = np.roll(ring, 1)
    return donors


def _aucs(probabilities: np.ndarray, labels: np.ndarray, sessions: list[np.ndarray]) -> np.ndarray:
    """From (rounds, trials, classes): the AUC of all trials, and then that without each block of them.

    A block holds trials that follow each other, since neighbours are alike, and its share of each class.
    """
    count = min(_BLOCKS, np.sort(np.bincount(labels))[-2])
    blocks = np.empty(len(labels), int)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        blocks[members] = np.arange(len(members)) * count // len(members)
    subsets = [[rows[blocks[rows] != block] for rows in sessions] for block in range(-1, count)]
    return np.array([_auc(probabilities, labels, subset) for subset in subsets])


def _auc(probabilities: np.ndarray, labels: np.ndarray, sessions: list[np.ndarray]) -> float:
    """That of `within_sessions`, averaged over the rounds."""
    areas = []
    sizes = []
    for rows in sessions:
        present = np.unique(labels[rows])
        if len(present) > 1:
            ranks = stats.rankdata(probabilities[:, rows][..., present], axis=1).mean(axis=0)
            members = labels[rows, None] == present
            counts = members.sum(axis=0)
            mean_ranks = (ranks * members).sum(axis=0) / counts
            areas.append(np.mean((mean_ranks - (counts + 1) / 2) / (len(rows) - counts)))
            sizes.append(len(rows))
    return float(np.average(areas, weights=sizes)) if areas else 0.5


def _jackknife(values: np.ndarray) -> Estimate:
    """From a figure, followed by what it becomes without each block."""
    whole = values[0]
    freedom = len(values) - 2
    margin = stats.t.ppf(0.975, freedom) * np.sqrt(freedom * values[1:].var())
    return Estimate(whole, whole - margin, whole + margin)
