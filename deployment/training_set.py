"""What `train` learns from: the chosen subjects' trials, less some sessions or a protocol's test part."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..data.errors import InputError, unknown
from ..data.preprocessing.pooling import with_common_channels
from ..data.sources import named_classes
from ..data.splits import Split
from ..data.text import listing
from ..data.trials import Trials
from ..decoders.decoder import Decoder
from ..decoders.fitting import Context
from ..harness.planning.jobs import JobId
from ..harness.planning.protocols import GENERAL_PROTOCOLS, BlockSettings, Borrowing
from ..harness.planning.request import Request
from .catalogue import NamedMethod
from .model_file import Origin, Recorded
from .predictions import Predictions, chosen_names, fingerprint
from .trained import TrainedModel, training_decoder


class Choice(NamedTuple):
    """Which trials the user wants learned."""

    sessions: Sequence[str] = ()  # or ["all"]; by default all but those that the data names as test sessions
    person: str = ""  # the subject whom the model is for
    protocol: str = ""  # of `compare`, whose split is then taken
    fold: int = 1


@dataclass(frozen=True, eq=False)
class TrainingSet:
    method: str
    decoder: Decoder
    trials: Trials  # all that were read
    learned: np.ndarray  # this and the next: masks of `trials`
    scored: np.ndarray
    split: Split | None  # of the examples of `trials`, where a protocol gave it
    person: str
    origin: Origin

    def fit(self, on_epoch: Callable[[int, float], None] | None = None) -> TrainedModel:
        """One person's model is seeded as their job in `compare` is."""
        seed = self.origin.seed
        if self.person:
            fold = self.split.fold if self.split else ""
            seed = JobId("", "", "", self.method, self.person, "", fold, seed).own_seed
        context = Context(seed, on_epoch=on_epoch, subject=self.person)
        trials = self.trials if self.split else self.trials[self.learned]
        return TrainedModel.fit(self.method, self.decoder, trials, context, self.split)

    def tested(self, model: TrainedModel, *, adapt: bool) -> Predictions:
        """For the trials that were left out. To `adapt` takes the whole of their sessions, unlabelled."""
        trials = self.trials
        shown = self.scored
        if adapt:
            shown = np.isin(trials.subject, trials.subject[shown]) & np.isin(
                trials.session, trials.session[shown]
            )
        return Predictions.of(model, trials[shown], adapt=adapt)[self.scored[shown]]


def read_training_set(
    request: Request, path: Path, choice: Choice, seed: int, start: TrainedModel | None = None
) -> TrainingSet:
    """With a model to `start` from, the trials are cut as that model takes them."""
    dataset = request.dataset
    subjects = request.selection.subjects
    method = NamedMethod(request.design, request.selection.methods[0])
    person = _person(choice, subjects)
    if start:
        _check_classes(path, dataset.classes, start.classes)
        decoder = start.decoder
        cut = partial(start.cut, events=start.classes)
    else:
        decoder = training_decoder(
            method,
            suited=request.suited(method.name),
            budget=request.budget,
            from_file=request.file.settings_for(method.name),
            given=request.overrides,
        )
        dataset = with_common_channels(dataset, subjects)
        cut = partial(decoder.for_single_trials().cut, classes=dataset.classes)
    if person and choice.protocol != "subjects" and (start or not decoder.borrows):
        subjects = (person,)

    parts = []
    fingerprints: dict[str, str] = {}
    recorded = None
    for subject in subjects:
        recordings = dataset.load(subject)
        parts.append(cut(recordings))
        if recorded is None or subject == person:
            recorded = Recorded.of(next(one for one in recordings if one.events))
        fingerprints |= {recording.name: fingerprint(recording) for recording in recordings}
    trials = Trials.concatenate(parts)
    trials = replace(trials, notes=(*dataset.notes, *trials.notes), test_sessions=dataset.test_sessions)

    learned = np.isin(trials.session, _sessions(choice.sessions, trials))
    if not learned.any():
        raise InputError(f"{path}: has test sessions only. To train on them, add --sessions all.")
    scored = ~learned & (trials.subject == person) if person else ~learned
    if not choice.protocol and not start and len(subjects) == 1 and scored.any():
        choice = choice._replace(protocol="sessions")
        trials = replace(trials, test_sessions=tuple(dict.fromkeys(trials.session[scored].tolist())))
    split = None
    if choice.protocol:
        examples = decoder.examples(trials)
        settings = BlockSettings.parse(BlockSettings.own(request.overrides))
        split = _split(choice._replace(person=person), decoder, examples, settings, seed)
        learned = np.isin(trials.source, examples.source[split.seen])
        scored = np.isin(trials.source, examples.source[split.test])

    codes = named_classes(path) if path.exists() and not dataset.simulated else {}
    origin = Origin(
        dataset=dataset.name,
        simulated=dataset.simulated,
        budget=request.budget_label,
        seed=seed,
        recorded=recorded,
        codes={name: tuple(events) for name, events in codes.items()},
        recordings=[fingerprints[name] for name in dict.fromkeys(trials.recording[learned].tolist())],
    )
    return TrainingSet(str(method), decoder, trials, learned, scored, split, person, origin)


def _person(choice: Choice, subjects: Sequence[str]) -> str:
    if choice.person:
        return chosen_names("subject", [choice.person], subjects)[0]
    return subjects[0] if choice.protocol or len(subjects) == 1 else ""


def _check_classes(path: Path, found: Sequence[str], wanted: Sequence[str]) -> None:
    if set(found) != set(wanted):
        raise InputError(
            f"{path}: has the classes {listing(found)}, but the model has {listing(wanted)}. "
            "Name them alike under [classes] in dataset.toml."
        )


def _sessions(wanted: Sequence[str], trials: Trials) -> list[str]:
    present = list(dict.fromkeys(trials.session.tolist()))
    if not wanted:
        return [session for session in present if session not in trials.test_sessions]
    if list(wanted) == ["all"]:
        return present
    return chosen_names("session", wanted, [*present, "all"])


def _split(choice: Choice, decoder: Decoder, examples: Trials, settings: BlockSettings, seed: int) -> Split:
    """That of the person's job in `compare`."""
    if choice.protocol not in GENERAL_PROTOCOLS:
        raise unknown("protocol", choice.protocol, GENERAL_PROTOCOLS)
    protocol = GENERAL_PROTOCOLS[choice.protocol]
    if len(set(examples.subject)) > 1 and not protocol.pools:
        protocol = Borrowing(protocol.description, within=protocol)
    splits = protocol.splits(examples, settings, decoder.validation_share, seed)
    own = [split for split in splits if split.subject in ("", choice.person)]
    if choice.fold > len(own):
        raise InputError(f"The protocol {choice.protocol} has no fold {choice.fold}. Its last is {len(own)}.")
    return own[choice.fold - 1]
