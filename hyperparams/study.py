"""What a search jobs on: the test part is set aside, and the rest is divided again."""

import hashlib
import importlib.util
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..data.errors import InputError, unknown
from ..data.splits import Split, overlapping, require, with_validation
from ..data.trials import Trials
from ..decoders.decoder import Decoder
from ..decoders.space import Space
from ..deployment.catalogue import NamedMethod
from ..harness.planning.cache import TrialCache
from ..harness.planning.design import Design
from ..harness.planning.jobs import Job
from ..harness.planning.plan import make_plan, with_shared_seed
from ..harness.planning.request import Request


@dataclass(frozen=True)
class Study:
    request: Request  # for one protocol, task, method and seed
    space: Space
    validations: list[Job]  # a trial's jobs; their data holds no test trial
    tests: list[Job]  # the first fold's jobs, just as `reproduce` runs them
    set_aside: list[str]  # the test part's source trials

    @property
    def start(self) -> dict[str, Any]:
        """Every setting of trial 0."""
        return self.request.settings(self.tests[0].id.protocol, self.tests[0].id.method)

    @property
    def digests(self) -> list[str]:
        """One for each of a job's `keys`. It changes with the data, settings, seed, revision and space."""
        space = [asdict(self.space), [type(span).__name__ for span in self.space.ranges.values()]]
        described = ([keys, *space] for keys in zip(*(job.keys for job in self.validations), strict=True))
        return [hashlib.sha256(json.dumps(one).encode()).hexdigest()[:16] for one in described]

    def with_shared_seed(self) -> "Study":
        return replace(
            self, validations=with_shared_seed(self.validations), tests=with_shared_seed(self.tests)
        )

    def with_values(self, jobs: list[Job], values: Mapping[str, Any]) -> list[Job]:
        """Raises InputError if the decoder's settings refuse the values."""
        changed = replace(self.request, overrides={**self.request.overrides, **values})
        decoder = changed.decoder(jobs[0].id.protocol, jobs[0].id.method)
        return [replace(job, decoder=decoder) for job in jobs]


def find_space(method: NamedMethod, decoder: Decoder) -> Space:
    """A paper's method has it from the module `paperN.py` beside this one; any other decoder has its own."""
    module = f"{__package__}.{method.design.name}"
    of_paper = method.design.name and importlib.util.find_spec(module)
    space = importlib.import_module(module).space(decoder.settings) if of_paper else decoder.space()
    if space is None:
        raise InputError(f"{method} has no settings to search. Choose another --method.")
    return space


def sound_protocol(design: Design, name: str = "") -> str:
    """`name`, or by default the first protocol that keeps related examples on one side."""
    sound = [one for one, protocol in design.protocols.items() if protocol.sound]
    if name and name not in design.protocols:
        raise unknown(f"{design.name} protocol", name, sound)
    if name and name not in sound:
        raise InputError(
            f"The protocol {name} puts related examples on both sides of a split, so a search would reward "
            f"memorising them. Choose from: {', '.join(sound)}."
        )
    return name or sound[0]


def make_study(request: Request, space: Space, cache: TrialCache) -> Study:
    """Settings that the user gave stay fixed. The examples of each job are left in `cache`."""
    if request.file.search:
        raise InputError(
            "--settings names the result of another search, which may have seen this one's test part. "
            "To go on with that search, repeat its command with more --trials; to fix a value, use --set."
        )
    fixed = {*request.file.settings, *request.overrides}
    space = replace(space, ranges={name: span for name, span in space.ranges.items() if name not in fixed})
    if not space.ranges:
        raise InputError("Every setting of the search space is fixed. Leave some out of --set or --settings.")

    tests = make_plan(replace(request, overrides={**request.overrides, "max_folds": 1}), cache).jobs
    set_aside = sorted({str(one) for job in tests for one in cache.get(job.data).source[job.split.test]})
    validations = []
    for job in tests:
        examples = cache.get(job.data)
        rest = _unrelated(examples, np.sort(job.split.seen), job.split.test)
        rest = rest[~np.isin(examples.source[rest], set_aside)]
        examples = replace(examples[rest], test_sessions=())
        split = _divide(job, examples)
        validations.append(
            replace(job, id=replace(job.id, fold="search"), data=cache.put(examples), split=split)
        )
    return Study(request, space, validations, tests, set_aside)


def _divide(job: Job, rest: Trials) -> Split:
    """The protocol again, on what it left for training.

    A fit may stop on its validation part or train on it, so a trial is scored on a third part: `test`.
    """
    decoder, seed = job.decoder, job.id.seed
    try:
        return _checked(
            rest, job.protocol.splits(rest, job.split_settings, decoder.validation_share, seed)[0]
        )
    except InputError:  # too few subjects, sessions or recordings are left to hold out another
        outer = decoder.hold_out(rest, seed)
        if not len(outer.validation):  # the decoder itself wants none
            outer = with_validation(rest, outer, 0.2, seed, by=rest.source)
        inner = decoder.hold_out(rest[outer.train], seed)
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
