"""What a search works on: the test part is set aside, and the rest is divided again."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..data.errors import InputError, unknown
from ..data.trials import Trials
from ..harness.experiment import Experiment
from ..harness.jobs import Work
from ..harness.plan import make_plan
from ..harness.request import Request
from ..harness.shelf import Shelf
from ..harness.splits import Split, overlapping, require
from .space import Space


@dataclass(frozen=True)
class Study:
    request: Request  # for one protocol, task, method and seed
    space: Space
    validations: list[Work]  # a trial's jobs; their data holds no test trial
    tests: list[Work]  # the first fold's jobs, just as `reproduce` runs them
    set_aside: list[str]  # the test part's source trials

    @property
    def start(self) -> dict[str, Any]:
        """Every setting of trial 0."""
        return self.validations[0].settings.model_dump(mode="json")

    @property
    def digest(self) -> str:
        """Changes with the data, the settings, the seed, the method's code and the space."""
        kinds = [type(span).__name__ for span in self.space.ranges.values()]
        described = [[work.key for work in self.validations], asdict(self.space), kinds]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()[:16]

    def with_values(self, works: list[Work], values: Mapping[str, Any]) -> list[Work]:
        """Raises InputError if the paper's settings refuse the values."""
        request, job = self.request, works[0].job
        changed = replace(request, overrides={**request.overrides, **values})
        settings = changed.settings(job.protocol, job.method)
        return [replace(work, settings=settings) for work in works]


def sound_protocol(experiment: Experiment, name: str = "") -> str:
    """`name`, or by default the first protocol that keeps related examples on one side."""
    sound = [one for one, protocol in experiment.protocols.items() if protocol.sound]
    if name and name not in experiment.protocols:
        raise unknown(f"{experiment.name} protocol", name, sound)
    if name and name not in sound:
        raise InputError(
            f"The protocol {name} puts related examples on both sides of a split, so a search would reward "
            f"memorising them. Choose from: {', '.join(sound)}."
        )
    return name or sound[0]


def make_study(request: Request, space: Space, shelf: Shelf) -> Study:
    """Settings that the user gave stay fixed. The examples of each job are left on `shelf`."""
    if request.file.search:
        raise InputError(
            "--settings names the result of another search, which may have seen this one's test part. "
            "To go on with that search, repeat its command with more --trials; to fix a value, use --set."
        )
    fixed = {*request.file.settings, *request.overrides}
    space = replace(space, ranges={name: span for name, span in space.ranges.items() if name not in fixed})
    if not space.ranges:
        raise InputError("Every setting of the search space is fixed. Leave some out of --set or --settings.")

    tests = make_plan(replace(request, overrides={**request.overrides, "max_folds": 1}), shelf).works
    set_aside = sorted({str(one) for work in tests for one in shelf.get(work.data).source[work.split.test]})
    validations = []
    for work in tests:
        examples = shelf.get(work.data)
        rest = _unrelated(examples, np.sort(work.split.seen), work.split.test)
        rest = rest[~np.isin(examples.source[rest], set_aside)]
        examples = replace(examples[rest], test_sessions=())
        split = _divide(work, examples)
        job = replace(work.job, fold="search")
        validations.append(replace(work, job=job, data=shelf.put(examples), split=split))
    return Study(request, space, validations, tests, set_aside)


def _divide(work: Work, rest: Trials) -> Split:
    """The protocol again, on what it left for training.

    A fit may stop on its validation part or train on it, so a trial is scored on a third part: `test`.
    """
    experiment, settings, seed = work.experiment, work.settings, work.job.seed
    try:
        return _checked(rest, experiment.splits(rest, work.job.protocol, settings, seed)[0])
    except InputError:  # too few subjects, sessions or recordings are left to hold out another
        outer = experiment.hold_out(rest, settings, seed)
        inner = experiment.hold_out(rest[outer.train], settings, seed)
        return _checked(
            rest, Split(outer.train[inner.train], outer.validation, outer.train[inner.validation])
        )


def _checked(rest: Trials, split: Split) -> Split:
    train, validation = (_unrelated(rest, part, split.test) for part in (split.train, split.validation))
    require(rest, rest.y[train], 1, "training in a search")
    if len(np.unique(rest.y[split.test])) < 2:
        require(rest, rest.y[split.test], 1, "scoring a search")
    return Split(train, split.test, validation)


def _unrelated(examples: Trials, part: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`part`, without the examples that share a source or a stretch of time with one of `other`."""
    related = np.isin(examples.source[part], examples.source[other]) | overlapping(examples, part, other)
    return part[~related]
