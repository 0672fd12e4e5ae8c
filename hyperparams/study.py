"""What a search works on: the test part is set aside, and the rest is divided again."""

import hashlib
import importlib.util
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.errors import InputError, unknown
from ..data.splits import Split, overlapping, require, with_validation
from ..data.trials import Trials
from ..decoders.decoder import Decoder
from ..decoders.general import General
from ..decoders.own import OwnModel
from ..decoders.space import Space
from ..harness.planning.cache import TrialCache
from ..harness.planning.design import Design
from ..harness.planning.jobs import Job
from ..harness.planning.plan import make_plan, with_shared_seed
from ..harness.planning.request import Request


@dataclass(frozen=True)
class SearchPlan:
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
        space = self.space.described()
        described = ([keys, *space] for keys in zip(*(job.keys for job in self.validations), strict=True))
        return [hashlib.sha256(json.dumps(one).encode()).hexdigest()[:16] for one in described]

    def with_shared_seed(self) -> "SearchPlan":
        return replace(
            self, validations=with_shared_seed(self.validations), tests=with_shared_seed(self.tests)
        )

    def with_values(self, jobs: list[Job], values: Mapping[str, Any]) -> list[Job]:
        """Raises InputError if the decoder's settings refuse the values."""
        changed = replace(self.request, overrides={**self.request.overrides, **values})
        decoder = changed.decoder(jobs[0].id.protocol, jobs[0].id.method)
        return [replace(job, decoder=decoder) for job in jobs]


def space_of(decoder: Decoder, method: str, design: Design) -> Space | None:
    """A paper's method has it from the module `paperN.py` beside this one; any other decoder has its own."""
    if isinstance(decoder, OwnModel) and (expression := decoder.code.search_space()) is not None:
        from .expressions import ExpressionSpace  # HyperOpt is slow to load

        return ExpressionSpace.of(expression, decoder)
    paper = "" if isinstance(decoder, General) else design.full_name(design.name, method).rpartition("/")[0]
    module = f"{__package__}.{paper}"
    if paper and importlib.util.find_spec(module):
        return importlib.import_module(module).space(decoder.settings)
    return decoder.space()


def required_space(decoder: Decoder, method: str, design: Design) -> Space:
    if (space := space_of(decoder, method, design)) is None:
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


def fixed_settings(request: Request) -> list[str]:
    """Those that the user gave."""
    return [*request.file.settings_for(request.selection.methods[0]), *request.overrides]


def open_space(request: Request, space: Space) -> Space:
    """Without the settings that stay fixed."""
    if request.file.searches_for(request.selection.methods[0]):
        raise InputError(
            "--settings names the result of another search, which may have seen this one's test part. "
            "To go on with that search, repeat its command with more --trials; to fix a value, use --set."
        )
    fixed = fixed_settings(request)
    return replace(space, ranges={name: span for name, span in space.ranges.items() if name not in fixed})


def make_study(request: Request, space: Space, cache: TrialCache) -> SearchPlan:
    """For the first fold. The examples of each job are left in `cache`."""
    space = open_space(request, space)
    if not space.ranges:
        raise InputError("Every setting of the search space is fixed. Leave some out of --set or --settings.")
    tests = make_plan(replace(request, overrides={**request.overrides, "max_folds": 1}), cache).jobs
    return study_of(request, space, tests, cache)


def study_of(request: Request, space: Space, tests: list[Job], cache: TrialCache) -> SearchPlan:
    """A search that sees no test trial of any of `tests`."""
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
    return SearchPlan(request, space, validations, tests, set_aside)


def _divide(job: Job, rest: Trials) -> Split:
    """The protocol again, on what it left for training.

    A fit may stop on its validation part or train on it, so a trial is scored on a third part: `test`.
    """
    decoder = job.decoder
    seed = job.id.seed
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
