"""A job, and how it is carried out wherever it runs."""

import hashlib
import json
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..data.trials import Trials
from .experiment import Context, Experiment, Result
from .splits import Split


@dataclass(frozen=True)
class Job:
    """One method on one subject, fold and seed."""

    paper: str
    protocol: str
    task: str
    method: str
    subject: str
    condition: str
    fold: str
    seed: int

    def __str__(self) -> str:
        named = {name: value for name, value in asdict(self).items() if value != ""}
        del named["paper"], named["method"]
        return f"{self.method} ({', '.join(f'{name} {value}' for name, value in named.items())})"


class JobFailed(Exception):
    def __init__(self, message: str, details: str = "", bad_input: bool = False) -> None:
        super().__init__(message, details, bad_input)
        self.message, self.details, self.bad_input = message, details, bad_input

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, eq=False)
class Work:
    """A job with all that it needs but the trials, which travel once and are named by `data`."""

    experiment: Experiment
    job: Job
    settings: Any
    data: str  # the examples' digest
    split: Split
    code: str = ""  # digest of the source that defines the method

    @property
    def key(self) -> str:
        """Changes with anything that could change the result."""
        settings = self.settings.model_dump(mode="json", exclude={"max_folds"})
        digest = hashlib.sha256(json.dumps([asdict(self.job), settings, self.data, self.code]).encode())
        for part in (self.split.train, self.split.validation, self.split.test):
            digest.update(b"|" + part.astype("<i8").tobytes())
        return digest.hexdigest()[:24]


def execute(work: Work, examples: Trials, *, checkpoint: Path | None = None, probe: bool = False) -> Result:
    """Split, calibrate, fit and score."""
    began = time.perf_counter()
    experiment, settings, split = work.experiment, work.settings, work.split
    train, validation, test = (examples[part] for part in (split.train, split.validation, split.test))
    if calibration := experiment.calibrate(train, settings):
        train, validation, test = map(calibration, (train, validation, test))
    fitted = experiment.fit(train, validation, settings, Context(work.job.seed, checkpoint, probe))
    result = experiment.evaluate(fitted, train, test, settings)
    curves = {f"curve:{name}": np.asarray(values, np.float32) for name, values in fitted.curves.items()}
    timing = {"seconds": np.array(time.perf_counter() - began)}
    return Result({**result.metrics, **fitted.metrics}, result.arrays | curves | timing)
