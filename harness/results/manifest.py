"""run.json: what was asked for, on which data and machine, and which jobs answer it."""

import os
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from ...data.errors import InputError, refuse_later_format
from ..planning.jobs import JobId
from ..planning.layout import DataFacts, Layout
from ..planning.tuning import Tuning

FORMAT_VERSION = 1
SHUFFLED = "-shuffled-labels"  # follows the data set's name in scores.csv and in a result folder's name
_PACKAGES = ("eegrepro", "tensorflow", "keras", "numpy", "scipy", "mne", "scikit-learn", "pyriemann", "numba")


class Entry(BaseModel):
    key: str  # names the result in the store
    job: JobId
    revision: int = 0  # its decoder's
    shares: dict[str, float]  # of its test examples: with relatives in training, seen by a search
    # Where each test session is scored by itself: how many test examples in a row are of which.
    sessions: list[tuple[str, int]] = []

    def session_numbers(self, n_examples: int) -> np.ndarray:
        """For each test example, a number that those of one session share."""
        if not self.sessions:
            return np.zeros(n_examples, int)
        names, counts = zip(*self.sessions, strict=True)
        return np.repeat(np.unique(names, return_inverse=True)[1], counts)


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    command: str
    paper: str  # empty for `compare`
    dataset: str
    official: bool  # the paper's own data
    simulated: bool
    shuffled_labels: bool = False
    budget: str  # quick, full, or shortened: full with fewer epochs or folds
    seeds: list[int]
    shared_seed: bool = True  # see `Job.shared_seed`; a file that does not say is of a release that had it
    settings: dict[str, dict[str, Any]]  # by "protocol/method"
    changed: dict[str, dict[str, Any]]  # the part of those that the user changed
    unread: dict[str, list[str]] = {}  # of the settings that changed anywhere, those that have no effect here
    checksums: dict[str, str]
    notes: list[str]
    versions: dict[str, str]
    hardware: dict[str, Any]
    seconds: float = 0.0  # of this command; each result holds its own job's time
    failures: dict[str, str] = {}
    surveys: dict[str, str] = {}
    source: str = ""  # what --data was, for the commands that a ranking suggests
    descriptions: dict[str, str] = {}  # of the methods and protocols, where no paper has them
    facts: DataFacts | None = None
    layouts: dict[str, Layout] = {}  # by protocol
    unsuited: dict[str, str] = {}  # by "protocol/method": how its window or band misses the data's effect
    tuned: dict[str, Tuning] = {}  # by the name of a method's tuned twin
    shown: dict[str, str] = {}  # the user's names for methods
    functions: list[str] = []  # the methods that were given in Python, and that no command can name
    jobs: list[Entry]

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        try:
            manifest = cls.model_validate_json(path.read_bytes())
        except (OSError, ValidationError) as error:
            raise InputError(
                f"{path}: is not a run.json that this release can read. "
                "Upgrade eegrepro, or run the command that made it again: finished jobs are kept."
            ) from error
        refuse_later_format(path, manifest.format_version, FORMAT_VERSION)
        return manifest

    def fit_seed(self, job: JobId) -> int:
        return job.seed if self.shared_seed else job.own_seed

    @property
    def data_name(self) -> str:
        return self.dataset + SHUFFLED * self.shuffled_labels

    @property
    def data_and_budget(self) -> list[str]:
        """For every title."""
        if self.simulated:
            data = "simulated data, null mode" if self.dataset.endswith("null") else "simulated data"
        elif self.official or not self.paper:
            data = self.dataset
        else:
            data = f"{self.dataset}, not the paper's data"
        control = ["shuffled labels"] if self.shuffled_labels else []
        return [data, *control, f"{self.budget} budget"]


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def hardware() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor()
    return {"system": platform.platform(), "processor": processor, "cores": os.cpu_count()}
