"""What `train` learns from: the chosen subjects' trials, pooled, with some sessions left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..data.errors import InputError, unknown
from ..data.sources import named_classes
from ..data.text import natural_key
from ..data.trials import Trials
from ..decoders.decoder import Decoder
from ..harness.planning.request import Request
from .catalogue import NamedMethod
from .model_file import Origin
from .predictions import fingerprint
from .trained import online_decoder


@dataclass(frozen=True, eq=False)
class TrainingSet:
    method: str
    decoder: Decoder
    trials: Trials
    unseen: Trials  # of the other sessions
    origin: Origin


def read_training_set(request: Request, path: Path, sessions: Sequence[str], seed: int) -> TrainingSet:
    """`sessions` may be ["all"]; by default they are all but those that the data names as test sessions."""
    dataset, (name,) = request.dataset, request.selection.methods
    method = NamedMethod(request.design, name)
    quick = method.method.settings.quick if request.budget == "quick" else {}
    decoder = online_decoder(method, quick, request.file.settings_for(name), request.overrides)
    parts, fingerprints = [], []
    for subject in request.selection.subjects:
        recordings = dataset.load(subject)
        parts.append(decoder.cut(recordings, dataset.classes))
        fingerprints += [(recording.session, fingerprint(recording)) for recording in recordings]
    trials = Trials.concatenate(parts)
    trials = replace(trials, notes=(*dataset.notes, *trials.notes))
    chosen = _sessions(sessions, list(dict.fromkeys(trials.session.tolist())), dataset.test_sessions)
    if not chosen:
        raise InputError(f"{path}: has test sessions only. To train on them, add --sessions all.")
    codes = named_classes(path) if path.exists() and not dataset.simulated else {}
    origin = Origin(
        dataset=dataset.name,
        simulated=dataset.simulated,
        budget=request.budget_label,
        seed=seed,
        codes={name: tuple(events) for name, events in codes.items()},
        recordings=[mark for session, mark in fingerprints if session in chosen],
    )
    taught = np.isin(trials.session, chosen)
    return TrainingSet(str(method), decoder, trials[taught], trials[~taught], origin)


def _sessions(wanted: Sequence[str], present: list[str], test_sessions: Sequence[str]) -> list[str]:
    if not wanted:
        return [session for session in present if session not in test_sessions]
    if list(wanted) == ["all"]:
        return present
    for name in wanted:  # `2` also finds a session called `02`
        if natural_key(name) not in map(natural_key, present):
            raise unknown("session", name, [*present, "all"])
    return [session for session in present if natural_key(session) in map(natural_key, wanted)]
