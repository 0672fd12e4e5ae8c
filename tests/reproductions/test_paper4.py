import tracemalloc
from dataclasses import replace
from itertools import combinations

import keras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data import InputError
from eegrepro.data.recording import Event, Recording
from eegrepro.decoders.fitting import Context, Fitted
from eegrepro.decoders.network import Network
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.planning.leaks import LeakDetector
from eegrepro.harness.running.execution import execute
from eegrepro.reproductions import build_model
from eegrepro.reproductions.paper4 import representations
from eegrepro.reproductions.paper4.published import TABLE_2
from eegrepro.reproductions.paper4.tasks import TASKS, without_duplicates

pytestmark = pytest.mark.trains

SHAPE = {"n_channels": 124, "n_samples": 32, "n_classes": 12, "sfreq": 62.5}


def simulated(**options):
    return find_paper("paper4").simulate("quick", **{"null": False, "n_subjects": 1} | options)


@pytest.mark.parametrize("method", TABLE_2)
def test_each_row_has_table_2s_parameter_count(method):
    count = sum(np.prod(one.shape) for one in build_model(method, **SHAPE).trainable_weights)
    assert count / 1e6 == pytest.approx(TABLE_2[method].millions, abs=0.0101)
    assert method != "wide-res" or count == 11_587_684


def test_the_fast_form_equals_the_layers(same_training_step):
    keras.utils.set_random_seed(0)
    settings = SHAPE | {"n_samples": 8, "width": 192, "blocks": 1, "dropout": 0.0}
    same_training_step(*(build_model("kernel-3-5", **settings, fused=fused) for fused in (True, False)))


@given(st.integers(4, 25), st.integers(0, 99))
def test_separability_equals_a_pair_by_pair_computation(count, seed):
    labels = np.arange(count) % 3
    features = np.random.default_rng(seed).normal(size=(count, 9)) + np.eye(9)[labels]
    pairs = list(combinations(range(count), 2))
    distances = np.array([np.sqrt(2 * (1 - np.corrcoef(features[i], features[j])[0, 1])) for i, j in pairs])
    same = np.array([labels[i] == labels[j] for i, j in pairs])
    groups = distances[same], distances[~same]
    between = sum(len(one) * (one.mean() - distances.mean()) ** 2 for one in groups)
    within = sum(len(one) * one.var() for one in groups)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(representations, "_BLOCK", 7)
        assert representations.separability(features, labels) == pytest.approx(between / within, rel=1e-6)


def test_separability_of_5184_trials_takes_little_memory():
    features = np.random.default_rng(0).standard_normal((5184, 64), np.float32)
    tracemalloc.start()
    score = representations.separability(features, np.arange(5184) % 6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert score < 1e-5
    assert peak < 100e6


@pytest.mark.parametrize("null", [False, True])
@pytest.mark.parametrize("task", TASKS)
def test_every_task_beats_chance_unless_the_labels_are_null(planned, task, null):
    jobs = planned("paper4", simulated(null=null), "lda", "paper", task, max_folds=0)
    scores = [execute(*job).metrics for job in jobs]
    chance, count = scores[0]["chance"], len(jobs[0][1])
    lead = np.mean([one["balanced_accuracy"] for one in scores]) - chance
    assert (lead > 3 * np.sqrt(chance * (1 - chance) / count)) != null


def test_the_network_learns_and_separates_the_classes(planned):
    result = execute(*planned("paper4", simulated(), "wide-res-256", "paper", "category")[0])
    assert result.metrics["balanced_accuracy"] > 0.3
    assert result.metrics["separability_res2"] > result.metrics["separability_input"]


@pytest.mark.parametrize(("protocol", "share"), [("paper", 1), ("unseen-images", 0)])
def test_test_images_are_seen_under_the_papers_protocol_only(planned, protocol, share):
    job, trials = planned("paper4", simulated(), "lda", protocol, "category")[0]
    assert LeakDetector(trials).shares(job.split)["seen_image_share"] == share


@pytest.mark.parametrize(("n_channels", "common_part_stays"), [(4, True), (16, False)])
def test_continuous_data_is_prepared_as_the_stanford_set_was(n_channels, common_part_stays):
    def amplitudes(hertz, **settings):
        signal = np.sin(2 * np.pi * hertz * np.arange(5000) / 250) * np.ones((n_channels, 1))
        signal[0] *= 2
        names = tuple(map(str, range(n_channels)))
        recording = Recording(signal=signal, sfreq=250.0, channels=names, events=[Event(2500, "face")])
        decoder = find_paper("paper4").methods["lda"].decoder({"resample": 250, "tmax": 1} | settings)
        first, second = decoder.cut([recording], ("face",)).x[0, :2]
        return np.sqrt(2) * second.std(), np.sqrt(2) * (
            first - second
        ).std()  # no reference changes the latter

    assert (amplitudes(10)[0] > 0.9) == common_part_stays
    assert amplitudes(24)[1] > 0.95 > amplitudes(24, stanford_preparation=False)[1]
    # Chebyshev's formula for the gain, which two passes square, at the bilinear transform's frequency.
    ratio = np.tan(np.pi * 28 / 250) / np.tan(np.pi * 25 / 250)
    gain = 1 / (1 + (10**0.005 - 1) * np.cosh(8 * np.arccosh(ratio)) ** 2)
    assert amplitudes(28)[1] == pytest.approx(gain, rel=0.02)


def test_a_weight_decay_is_chosen_by_its_validation_loss(planned, monkeypatch):
    def fit(decoder, *_):
        return Fitted(
            decoder.settings.weight_decay, {"validation_loss": [9, abs(decoder.settings.weight_decay - 2)]}
        )

    monkeypatch.setattr(Network, "fit", fit)
    job, trials = planned(
        "paper4", simulated(n_repeats=1), "wide-res", "paper", "category", choose_decay=True
    )[0]
    fitted = job.decoder.fit(trials[job.split.train], trials[job.split.validation], Context())
    assert (fitted.model, fitted.metrics) == (1.0, {"chosen_weight_decay": 1.0})


def test_exact_duplicates_are_dropped_and_counted(make_trials):
    kept = without_duplicates(make_trials([0, 1, 0])[np.array([0, 1, 0, 2, 1])])
    assert kept.source.tolist() == ["0", "1", "2"]
    assert "dropped 2 of 5" in kept.notes[0]


def test_what_the_data_cannot_support_is_refused(planned):
    dataset = simulated(n_repeats=3, n_channels=4)
    with pytest.raises(InputError, match="too few trials of class .* 4 folds"):
        planned("paper4", dataset, "lda", "paper", "exemplar")
    (recording,) = dataset.load("1")
    bare = replace(recording, events=[event._replace(image="") for event in recording.events])
    with pytest.raises(InputError, match="have no image label"):
        planned("paper4", replace(dataset, load=lambda _: [bare]), "lda", "paper", "exemplar")


def test_lda_matches_its_reference_score_on_n170_muse(real_data, planned):
    dataset = find_paper("paper4").open(real_data / "n170-muse")
    jobs = planned("paper4", dataset, "lda", "paper", "category", folds=10, max_folds=0)
    assert np.mean([execute(*job).metrics["accuracy"] for job in jobs]) == pytest.approx(0.63, abs=0.03)
