"""How often the rule claims what is not there, and finds what is, in simulated studies.

`python benchmarks/false_claims.py --studies 400` prints the table that the manual has.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from eegrepro.data.design_faults import faults_of_test_part
from eegrepro.decoders.fitting import Result
from eegrepro.decoders.metrics import confusion, within_sessions
from eegrepro.harness.planning.jobs import JobId
from eegrepro.harness.planning.layout import Layout
from eegrepro.harness.reporting.tables import to_csv
from eegrepro.harness.results import ranking
from eegrepro.harness.results.manifest import Entry, Manifest
from eegrepro.harness.results.run import Run

SUBJECTS = (1, 3, 5, 10)
CLASSES = ("left", "right")


class Memory:
    """A store without files."""

    def __init__(self, results: dict[str, Result]) -> None:
        self.has = results.__contains__
        self.read = results.__getitem__

    def metrics(self, key: str) -> dict[str, float]:
        return self.read(key).metrics

    def array(self, key: str, name: str) -> np.ndarray | None:
        return self.read(key).arrays.get(name)


def scored(labels: np.ndarray, logits: np.ndarray) -> Result:
    probabilities = special.expit(np.column_stack([-logits, logits]))
    predicted = (logits > 0).astype(int)
    metrics = within_sessions(labels, probabilities, predicted, np.zeros(len(labels)))
    arrays = {
        "classes": np.array(CLASSES),
        "labels": labels,
        "probabilities": probabilities,
        "confusion": confusion(labels, predicted, 2),
        "seconds": np.array(1.0),
    }
    return Result(metrics | {"accuracy": float(np.mean(predicted == labels))}, arrays)


def run_of(results: dict[JobId, Result], **fields: Any) -> Run:
    """Every method counts as a network, whose fits have luck."""
    manifest = {
        **dict.fromkeys(("command", "paper"), ""),
        **dict.fromkeys(("official", "simulated", "shared_seed"), False),
        **dict.fromkeys(("changed", "checksums", "versions", "hardware"), {}),
        "dataset": "made up",
        "budget": "full",
        "notes": [],
        "seeds": sorted({job.seed for job in results}),
        "settings": {f"{job.protocol}/{job.method}": {"epochs": 1} for job in results},
        "jobs": [Entry(key=str(job), job=job, shares={}) for job in results],
    }
    store: Any = Memory({str(job): result for job, result in results.items()})
    return Run(Manifest.model_validate(manifest | fields), store)


def two_methods(
    rng: np.random.Generator,
    n_subjects: int,
    *,
    gain: float = 0.0,
    luck: float = 0.03,
    n_seeds: int = 1,
    counts: tuple[int, int] = (100, 100),
    protocol: str = "sessions",
) -> dict[JobId, Result]:
    """Both find the same trials hard, so that little but luck parts them, which is the worst case."""
    results = {}
    for subject in range(n_subjects):
        labels = rng.permutation(np.repeat([0, 1], counts))
        noise = rng.normal(size=len(labels))
        skill = rng.uniform(0.65, 0.8)
        for (method, lead), seed in product({"a": gain, "b": 0.0}.items(), range(n_seeds)):
            accuracy = np.clip(rng.normal(skill + lead, luck), 0.01, 0.99)
            logits = (2 * labels - 1) * special.ndtri(accuracy) + noise
            results[JobId("", protocol, "", method, str(subject), "", "", seed)] = scored(labels, logits)
    return results


def claims_a_win(rng: np.random.Generator, n_subjects: int, **design: Any) -> bool:
    results = two_methods(rng, n_subjects, **design)
    run = run_of(results, layouts=_layouts(results)).where(protocol="sessions")
    (match,) = ranking.matches(run, ranking.ranking_metric(run))
    return match.apart


def noise_beats_chance(
    rng: np.random.Generator, n_subjects: int, protocol: str, counts: tuple[int, int] = (50, 50)
) -> bool:
    """With a true learner, the nearest class mean, since folds that train each other are not independent."""
    labels = np.concatenate([rng.permutation(np.repeat([0, 1], counts)) for _ in range(n_subjects)])
    subjects = np.repeat(np.arange(n_subjects), sum(counts))
    x = rng.normal(size=(len(labels), 30))
    blocks = np.tile(np.arange(sum(counts)) * 5 // sum(counts), n_subjects)
    results = {}
    for subject, fold in product(range(n_subjects), range(5 if protocol == "blocked" else 1)):
        own = subjects == subject
        test = own & (blocks == fold) if protocol == "blocked" else own
        if protocol == "sessions":
            logits = rng.normal(size=test.sum())  # what is learned from another day's noise
        else:
            train = own & ~test if protocol == "blocked" else ~own
            first, second = (x[train & (labels == label)].mean(axis=0) for label in (0, 1))
            logits = (x[test] - (first + second) / 2) @ (second - first)
        results[JobId("", protocol, "", "a", str(subject), "", str(fold), 0)] = scored(labels[test], logits)
    run = run_of(results, layouts=_layouts(results)).where(protocol=protocol)
    (standing,) = ranking.standings(run, ranking.ranking_metric(run))
    return standing.beats_chance


def _layouts(results: dict[JobId, Result]) -> dict[str, Layout]:
    """As planning would note them."""
    protocol = next(iter(results)).protocol
    folds: dict[str, dict[str, np.ndarray]] = {}
    for job, result in results.items():
        folds.setdefault(job.subject, {})[job.fold] = result.arrays["labels"]
    layout = Layout(crosses_subjects=protocol == "subjects")
    for subject, own in folds.items():
        layout.faults += faults_of_test_part(subject, {"1": np.concatenate(list(own.values()))}, CLASSES)
    return {protocol: layout}


STUDIES: dict[str, Callable[[np.random.Generator, int], bool]] = {
    "Twins, no luck": partial(claims_a_win, luck=0.0),
    "Twins, 3 points of luck": claims_a_win,
    "Twins, 3 points of luck, three seeds": partial(claims_a_win, n_seeds=3),
    "Twins, a class of two test trials": partial(claims_a_win, counts=(30, 2)),
    "Noise, `sessions`": partial(noise_beats_chance, protocol="sessions"),
    "Noise, `blocked`": partial(noise_beats_chance, protocol="blocked"),
    "Noise, `subjects`": partial(noise_beats_chance, protocol="subjects"),
    "Noise, a class of ten test trials": partial(noise_beats_chance, protocol="sessions", counts=(90, 10)),
    "Noise, a class of two test trials": partial(noise_beats_chance, protocol="sessions", counts=(30, 2)),
    "A gain of 10 points": partial(claims_a_win, gain=0.1),
    "A gain of 10 points, three seeds": partial(claims_a_win, gain=0.1, n_seeds=3),
}


def rate(name: str, n_subjects: int, n_studies: int) -> float:
    """NaN for one subject who is left out, since nobody is left to train on."""
    if n_subjects == 1 and "`subjects`" in name:
        return np.nan
    rng = np.random.default_rng([n_subjects, *name.encode()])
    return float(np.mean([STUDIES[name](rng, n_subjects) for _ in range(n_studies)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=400, help="for each cell of the table")
    n_studies = parser.parse_args().studies
    title = f"Share of {n_studies} simulated studies that draw a claim"
    rows = []
    for name in STUDIES:
        rates = [rate(name, count, n_studies) for count in SUBJECTS]
        rows.append([name, *("–" if np.isnan(one) else f"{one:.1%}" for one in rates), title])
    print(
        to_csv(["Study", "1 subject", *(f"{count} subjects" for count in SUBJECTS[1:]), "table"], rows),
        end="",
    )


if __name__ == "__main__":
    main()
