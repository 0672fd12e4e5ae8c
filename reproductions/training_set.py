"""What `train` learns from: the chosen subjects' trials, pooled, with some sessions left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..data.errors import InputError, unknown
from ..data.folders.study import Study
from ..data.sources import find_layout
from ..data.text import natural_key
from ..data.trials import Trials
from ..harness.request import Request
from .model_file import Origin
from .predictions import fingerprint
from .trained import deployed_settings


@dataclass(frozen=True, eq=False)
class TrainingSet:
    method: str
    settings: Any
    trials: Trials
    unseen: Trials  # of the other sessions
    origin: Origin


def read_training_set(request: Request, path: Path, sessions: Sequence[str], seed: int) -> TrainingSet:
    """`sessions` may be ["all"]; by default they are all but those that the data names as test sessions."""
    experiment, dataset, (method,) = request.experiment, request.dataset, request.selection.methods
    quick = experiment.quick if request.budget == "quick" else {}
    settings = deployed_settings(
        experiment, method, quick, request.file.settings_for(method), request.overrides
    )
    parts, fingerprints = [], []
    for subject in request.selection.subjects:
        recordings = dataset.load(subject)
        parts.append(experiment.cut(recordings, dataset.classes, settings))
        fingerprints += [(recording.session, fingerprint(recording)) for recording in recordings]
    trials = Trials.concatenate(parts)
    trials = replace(trials, notes=(*dataset.notes, *trials.notes))
    chosen = _sessions(sessions, list(dict.fromkeys(trials.session.tolist())), dataset.test_sessions)
    if not chosen:
        raise InputError(f"{path}: has test sessions only. To train on them, add --sessions all.")
    layout = find_layout(path) if path.exists() and not dataset.simulated else None
    codes = layout.classes if isinstance(layout, Study) else None
    origin = Origin(
        dataset=dataset.name,
        simulated=dataset.simulated,
        budget=request.budget_label,
        seed=seed,
        codes={name: tuple(events) for name, events in (codes or {}).items()},
        recordings=[mark for session, mark in fingerprints if session in chosen],
    )
    taught = np.isin(trials.session, chosen)
    return TrainingSet(method, settings, trials[taught], trials[~taught], origin)


def _sessions(wanted: Sequence[str], present: list[str], test_sessions: Sequence[str]) -> list[str]:
    if not wanted:
        return [session for session in present if session not in test_sessions]
    if list(wanted) == ["all"]:
        return present
    for name in wanted:  # `2` also finds a session called `02`
        if natural_key(name) not in map(natural_key, present):
            raise unknown("session", name, [*present, "all"])
    return [session for session in present if natural_key(session) in map(natural_key, wanted)]
