"""Each paper's search space, and the parts into which a search divides its data."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data.errors import InputError
from eegrepro.decoders.space import Choice, LogUniform, Ordered, Space, Uniform
from eegrepro.deployment.catalogue import NamedMethod, find_paper, paper_names
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.leaks import LeakDetector
from eegrepro.harness.planning.request import make_request
from eegrepro.hyperparams.history import Trial
from eegrepro.hyperparams.proposals import RANDOM_START, propose
from eegrepro.hyperparams.study import make_study, required_space, sound_protocol


@pytest.mark.parametrize("paper", paper_names())
def test_a_space_holds_only_valid_values_and_leaves_the_data_alone(paper):
    design, searched = find_paper(paper), []
    for method in design.methods:
        try:
            named = NamedMethod(design, method)
            space = required_space(named.decoder(), method, design)
        except InputError:
            continue
        searched.append(method)
        assert not set(space.ranges) & set(named.decoder().data_settings.model_fields)
        for name, span in space.ranges.items():
            for value in span.options if isinstance(span, Choice) else (span.low, span.high):
                assert getattr(named.decoder({name: value}).settings, name) == value
    assert design.main_method in searched


@pytest.mark.parametrize("paper", paper_names())
def test_trials_are_scored_on_a_part_that_neither_the_fit_nor_the_test_has(paper, tmp_path):
    design, cache = find_paper(paper), TrialCache(tmp_path)
    method, protocol = design.main_method, sound_protocol(design)
    subjects = design.simulate("quick", null=False).subjects
    selection = Selection((method,), (protocol,), subjects=subjects[: None if paper == "paper5" else 1])
    request = make_request(design, "simulated", None, selection)
    request = replace(request, selection=replace(request.selection, tasks=request.selection.tasks[:1]))
    study = make_study(request, required_space(request.decoder(protocol, method), method, design), cache)
    assert study.validations
    for job, test in zip(study.validations, study.tests, strict=True):
        examples, tested = cache.get(job.data), set(cache.get(test.data).source[test.split.test])
        assert tested <= set(study.set_aside)
        assert not set(examples.source) & set(study.set_aside)
        assert len(set(examples.y[job.split.test])) > 1
        assert LeakDetector(examples).shares(job.split)["related_share"] == 0


def test_a_leaking_protocol_is_refused():
    assert sound_protocol(find_paper("paper2")) == "blocked"
    with pytest.raises(InputError, match="both sides.*blocked"):
        sound_protocol(find_paper("paper2"), "paper")


@given(st.integers(0, 10**9 - 1), st.sampled_from([3, RANDOM_START + 2]))
def test_a_proposal_lies_in_the_space_and_omits_settings_with_no_effect(seed, count):
    ranges = {
        "rate": LogUniform(1.234e-4, 0.1),
        "beta": Uniform(0.5, 0.9999),
        "size": Ordered([4, 8, 16]),
        "optimizer": Choice(["sgd", "adam"]),
    }
    space = Space(ranges, only_with={"beta": ("optimizer", ["adam"])})
    start = {"rate": 0.0, "beta": 0.9, "size": 5, "optimizer": "sgd"}  # partly outside the space
    first = propose(space, start, [], seed)
    assert first.values == {"rate": 0.0, "size": 5, "optimizer": "sgd"}
    scores = np.random.default_rng(seed).random(count)
    past = [Trial(number=n, origin="random", values=first.values, score=one) for n, one in enumerate(scores)]
    past[1] = Trial(number=1, origin="random", values=start | {"rate": 0.01}, failure="diverged")
    values = propose(space, start, past, seed).values
    assert all(value in ranges[name] for name, value in values.items())
    assert ("beta" in values) == (values["optimizer"] == "adam")
