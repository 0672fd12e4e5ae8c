"""A paper that needs no TensorFlow, and whose best settings are known. Worker processes import it too."""

import os
import time
from pathlib import Path

import numpy as np
import psutil

from eegrepro.data.dataset import Dataset
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.recording import Recording
from eegrepro.data.splits import k_fold, with_validation
from eegrepro.decoders.decoder import Decoder, Method
from eegrepro.decoders.fitting import Fitted, Result
from eegrepro.decoders.settings import TrainingSettings
from eegrepro.decoders.space import Choice, LogUniform, Space, Uniform
from eegrepro.harness.planning.protocols import AcrossSessions, Protocol
from eegrepro.harness.reporting.paper import Paper

SPACE = Space(
    {"rate": LogUniform(1e-4, 1.0), "shift": Uniform(-1.0, 1.0), "kind": Choice(["a", "b"])}, "loss"
)
_LEAKED = []


class ToySettings(TrainingSettings):
    rate: float = 0.5  # best at 0.01
    shift: float = 0.9  # best at 0
    kind: str = "a"  # or a way to fail
    gate: str = ""  # a folder: subject 2's fit leaves its parent's process id there, and waits for `open`
    leak: int = 0  # bytes that each fit never frees

    def model_post_init(self, context):
        if self.kind == "refused":
            raise ValueError("no such network can be built")


def simulate(*, null, n_subjects=2, last_session_seed=2):
    def session(subject, number, seed):
        x = np.random.default_rng([int(subject), seed]).normal(size=(20, 2, 10))
        cut = Recording.from_trials(x, ["no", "yes"] * 10, sfreq=10.0, channels=("C3", "C4"))
        return Recording(**vars(cut) | {"name": f"{subject}/{number}", "subject": subject, "session": number})

    return Dataset(
        name="simulated",
        subjects=tuple(str(number + 1) for number in range(n_subjects)),
        classes=("no", "yes"),
        load=lambda subject: [session(subject, "1", 1), session(subject, "2", last_session_seed)],
        simulated=True,
    )


class Folds(Protocol):
    def splits(self, examples, settings, validation_share, seed):
        return [
            with_validation(examples, split, validation_share, seed) for split in k_fold(examples, 4, seed)
        ]


class Guess(Decoder):
    def cut(self, recordings, classes):
        return cut_trials(recordings, classes, tmin=0.0, tmax=1.0)

    def calibrate(self, train):
        return None

    def fit(self, train, validation, context):
        settings = self.settings
        if settings.kind == "raises":
            raise FloatingPointError("diverged")
        if settings.kind == "dies":
            os._exit(1)
        if settings.gate and train.subject[0] == "2":
            Path(settings.gate, str(os.getppid())).touch()
            while not Path(settings.gate, "open").exists():
                time.sleep(0.02)
        _LEAKED.append(b"x" * settings.leak)
        return Fitted(train.x.mean() + np.random.default_rng(context.seed).normal(), {"loss": [1.0]})

    def evaluate(self, fitted, train, test):
        settings = self.settings
        loss = (np.log10(settings.rate) + 2) ** 2 + 4 * settings.shift**2 + 0.1 * (settings.kind == "a")
        loss += 0.01 * abs(fitted.model + test.x.mean())  # tells the parts, subjects and seeds apart
        metrics = {"loss": np.nan if settings.kind == "nan" else loss, "accuracy": 0.5}
        return Result(metrics | ({"memory": psutil.Process().memory_info().rss} if settings.leak else {}))

    def space(self):
        return SPACE


TOY = Paper(
    name="toy",
    title="toy",
    citation="toy",
    methods={"guess": Method(Guess, ToySettings, "")},
    main_method="guess",
    protocols={"leaky": Folds("", sound=False), "sessions": AcrossSessions(""), "folds": Folds("")},
    simulator=simulate,
    claims=tuple,
)


def install(patch=setattr):
    """Make the command line know the toy."""
    from eegrepro.deployment import catalogue

    patch(catalogue, "find_paper", lambda *_: TOY)
