"""Other subjects' trials, validation folds, and the predicted class."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from eegrepro.decoders.fitting import Context
from eegrepro.decoders.metrics import implied_priors
from eegrepro.decoders.validation import validation_splits
from eegrepro.deployment.catalogue import find_method
from eegrepro.deployment.comparing import general_request
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.plan import make_plan
from eegrepro.harness.running.execution import execute


def planned(folder, protocol, **settings):
    """Of best-imagery, on three subjects whose second class has twice the amplitude at C3."""
    Path(folder, "dataset.toml").write_text('files = "s{subject}-{session}.npz"')
    for subject, session in np.ndindex(3, 2):
        rng = np.random.default_rng([subject, session])
        y = rng.permutation(np.arange(30) % 2)
        x = rng.normal(0, 10, (30, 2, 200))
        x[y == 1, 0] *= 2
        np.savez(folder / f"s{subject}-{session}.npz", X=x, y=y + 1, sfreq=100, ch_names=["C3", "C4"])
    request, _ = general_request(str(folder), "quick", Selection(("best-imagery",), (protocol,)), settings)
    cache = TrialCache(folder / "cache")
    return [(job, cache.get(job.data)) for job in make_plan(request, cache).jobs]


@pytest.mark.parametrize("protocol", ["sessions", "blocked"])
def test_borrowing_takes_the_others_training_parts(tmp_path, protocol):
    jobs = planned(tmp_path, protocol)
    assert len(jobs) == (3 if protocol == "sessions" else 15)
    for job, examples in jobs:
        tested = np.concatenate([other.split.test for other, _ in jobs if other.id.fold == job.id.fold])
        assert set(examples.subject[job.split.test]) == {job.id.subject}
        assert sorted([*job.split.train, *tested]) == list(range(len(examples)))


@pytest.mark.trains
def test_best_imagery_sees_no_test_label(tmp_path):
    job, examples = planned(tmp_path, "sessions", epochs=1, tuning_epochs=1)[1]
    true = execute(job, examples)
    examples.y[job.split.test] ^= 1
    flipped = execute(job, examples)
    np.testing.assert_array_equal(flipped.arrays["probabilities"], true.arrays["probabilities"])
    assert true.metrics["accuracy"] > 0.8 > 0.2 > flipped.metrics["accuracy"]


@pytest.mark.parametrize("method", ["shrinkage-lda", "xdawn-weighted", "best-erp"])
@pytest.mark.parametrize("alike", [True, False])
def test_others_help_where_they_are_alike_and_do_no_harm_where_their_channels_differ(
    make_trials, method, alike
):
    subjects = np.repeat(["me", "a", "b", "c", "test"], [60, 200, 200, 200, 600])
    y = np.arange(len(subjects)) % 2
    x = np.random.default_rng(0).normal(size=(len(y), 8, 32)).astype(np.float32)
    x[y == 1, :2] += np.outer([1, -1], (0.35 if alike else 0.6) * np.sin(np.arange(32) / 3))
    if not alike:
        others = np.isin(subjects, ["a", "b", "c"])
        x[others] = x[others][:, [1, 0, *range(2, 8)]]
    trials = make_trials(y, x=x, subject=subjects, sfreq=40.0)
    decoder = find_method(method).decoder({"adapt": True, "borrow": True})
    test = trials[subjects == "test"]

    def auc(train):
        _, fitted, _ = decoder.learn(train, train[:0], Context(subject="me"))
        return decoder.evaluate(fitted, train, test).metrics["auc"]

    gain = auc(trials[subjects != "test"]) - auc(trials[subjects == "me"])
    assert gain > (0.05 if alike else -0.02)


def test_validation_folds_mimic_the_use(make_trials):
    subjects = np.repeat(list("abcd"), 40)
    sessions = np.concatenate([np.repeat(["1", "2"], 20), np.full(120, "1")])
    trials = make_trials(np.arange(160) % 2, subject=subjects, session=sessions)

    def held(person):
        return [split.test.tolist() for split in validation_splits(trials, person)]

    assert held("a") == [list(range(20, 40)), list(range(20))]
    assert held("b") == [list(range(first, first + 8)) for first in range(72, 32, -8)]
    assert held("new") == [list(range(first, first + 40)) for first in (120, 80, 40, 0)]
    assert not any(set(split.train) & set(split.test) for split in validation_splits(trials, "a"))


@pytest.mark.parametrize(("weights", "expected"), [(None, [0.7, 0.2, 0.1]), ("balanced", [1 / 3] * 3)])
def test_a_models_probabilities_tell_the_shares_that_it_assumes(weights, expected):
    y = np.repeat([0, 1, 2], [700, 200, 100])
    x = np.random.default_rng(0).normal(size=(1000, 3)) + np.eye(3)[y]
    probabilities = LogisticRegression(class_weight=weights).fit(x, y).predict_proba(x)
    np.testing.assert_allclose(implied_priors(y, probabilities), expected, atol=0.005)
