"""How often the rule claims what is not there, on real recordings: `python benchmarks/real_twins.py DATA`.

Any two seeds of one network are twins, and each shuffle of the labels is noise. Each makes a study of every
group of subjects. The studies share their fits, so they are not independent.
"""

import argparse
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from sys import stderr

import numpy as np

import eegrepro
from eegrepro.harness.reporting.tables import to_csv
from eegrepro.harness.results import ranking
from eegrepro.harness.results.manifest import Manifest
from eegrepro.harness.results.run import Run
from eegrepro.harness.results.store import Store

SIZES = (1, 3, 5, 9)
TWIN_SEEDS = range(8)
SHUFFLES = range(30)


def studies(folder: Path, seeds: tuple[int, ...], size: int) -> Iterator[Run]:
    """For each group of `size` subjects, a run in which each of the `seeds` is a method of its own."""
    manifest = Manifest.read(folder / "run.json")
    (settings,) = manifest.settings.values()
    subjects = list(dict.fromkeys(entry.job.subject for entry in manifest.jobs))
    for first in range(0, len(subjects) - size + 1, size):
        jobs = [
            entry.model_copy(update={"job": replace(entry.job, method=str(entry.job.seed), seed=0)})
            for entry in manifest.jobs
            if entry.job.seed in seeds and entry.job.subject in subjects[first : first + size]
        ]
        own = {"jobs": jobs, "settings": {f"sessions/{seed}": settings for seed in seeds}}
        yield Run(manifest.model_copy(update=own), Store(folder)).where(protocol="sessions")


def false_wins(folder: Path, size: int) -> list[bool]:
    runs = (run for pair in combinations(TWIN_SEEDS, 2) for run in studies(folder, pair, size))
    return [ranking.matches(run, "balanced_accuracy")[0].apart for run in runs]


def false_leads(folder: Path, size: int) -> list[bool]:
    runs = (run for seed in SHUFFLES for run in studies(folder, (seed,), size))
    return [ranking.standings(run, "balanced_accuracy")[0].beats_chance for run in runs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="nine subjects or more, with several sessions")
    parser.add_argument("--out", type=Path, default=Path("results/real-twins"))
    given = parser.parse_args()
    twins = given.out / "twins"
    noise = given.out / "noise"
    with redirect_stdout(stderr):
        eegrepro.compare(
            given.data, "eegnet", protocols="sessions", seeds=TWIN_SEEDS, epochs=30, jobs=1, out=twins
        )
        eegrepro.compare(
            given.data,
            "tangent",
            protocols="sessions",
            seeds=SHUFFLES,
            shuffle_labels=True,
            jobs=1,
            out=noise,
        )
    rows = []
    for name, claims, folder in (
        ("Twins of `eegnet`", false_wins, twins),
        ("Shuffled labels, `tangent`", false_leads, noise),
    ):
        found = (claims(folder, size) for size in SIZES)
        rows.append(
            [name, *(f"{np.sum(one)} of {len(one)}" for one in found), "Studies that draw a false claim"]
        )
    print(to_csv(["Study", "1 subject", *(f"{size} subjects" for size in SIZES[1:]), "table"], rows), end="")


if __name__ == "__main__":
    main()
