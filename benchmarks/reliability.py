"""How often a method is right when it is so sure, from the predictions that runs of `compare` stored.

python benchmarks/reliability.py best-imagery docs/results/compare/bci2b docs/results/compare/imagery-openbci
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegrepro.harness.results.manifest import Manifest
from eegrepro.harness.results.run import Run
from eegrepro.harness.results.store import Store

EDGES = (0.0, 0.55, 0.65, 0.75, 0.85, 0.95, np.inf)


def cells(folder: Path, method: str) -> list[str]:
    """For each range of the likeliest class's probability: how often it was the true one, of how many."""
    run = Run(Manifest.read(folder / "run.json"), Store(folder)).where(method=method)
    probabilities = np.concatenate(run.arrays("probabilities"))
    right = probabilities.argmax(axis=1) == np.concatenate(run.arrays("labels"))
    sureness = probabilities.max(axis=1)
    ranges = [right[(low <= sureness) & (sureness < high)] for low, high in pairwise(EDGES)]
    return [f"{hits.mean():.2f} ({len(hits)})" if len(hits) else "" for hits in ranges]


if __name__ == "__main__":
    for path in map(Path, sys.argv[2:]):
        print("|", " | ".join([f"`{path.name}`", *cells(path, sys.argv[1])]), "|")
