"""How a user gets the model whose score `compare` showed."""

import json
import shlex
from typing import NamedTuple

from ..results.run import Run


class Advice(NamedTuple):
    commands: list[str]  # to be run in turn
    note: str = ""


def advice(run: Run, method: str) -> Advice:
    """`run` is filtered to one protocol. Where each subject had a model, it is the first subject's."""
    manifest = run.manifest
    protocol = run.filters["protocol"]
    subjects = run.planned("subject")
    words = ["eegrepro", "train", method, "--data", manifest.source]
    words += ["--subjects", ",".join(subjects) if protocol == "subjects" else subjects[0]]
    if manifest.budget == "quick":
        words += ["--budget", "quick"]
    for name, value in manifest.changed[f"{protocol}/{method}"].items():
        if name not in ("folds", "max_folds", "part", "adapt", "borrow"):
            words += ["--set", f"{name}={value if isinstance(value, str) else json.dumps(value)}"]
    return Advice([shlex.join(words)])
