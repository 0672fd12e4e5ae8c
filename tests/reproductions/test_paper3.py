import keras
import numpy as np
import pytest

from eegrepro.data import InputError
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.running.execution import execute
from eegrepro.reproductions import build_model
from eegrepro.reproductions.paper3.decoders import as_rows
from eegrepro.reproductions.paper3.models import layer_sizes
from eegrepro.reproductions.paper3.published import TABLE_1

pytestmark = pytest.mark.trains

PAPER = find_paper("paper3")
ROW = {"n_channels": 1, "n_samples": 640, "n_classes": 4, "sfreq": 160.0}


@pytest.fixture(scope="module")
def simulated():
    return PAPER.simulate("quick", null=False, n_subjects=2)


def test_each_layer_has_the_shape_and_count_of_table_1():
    sizes = layer_sizes(build_model("lrt-cnn", **ROW))
    shapes = [tuple(map(int, shape.split(", "))) for shape in sizes["layer_shapes"]]
    assert (
        dict(zip(sizes["layer_names"], zip(shapes, sizes["layer_counts"], strict=True), strict=True))
        == TABLE_1
    )
    assert sizes["layer_counts"].sum() == 22_919_232


@pytest.mark.parametrize("method", ["cnn-3", "lrt-cnn-3"])
def test_the_fast_form_equals_the_layers(method, same_training_step):
    keras.utils.set_random_seed(0)
    noiseless = {"conv_dropout": 0.0, "dense_dropout": 0.0, "log_alpha": -30.0}
    settings = ROW | noiseless | {"n_samples": 160, "width": 0.5, "dense_units": 16}
    same_training_step(*(build_model(method, **settings, fused=fused) for fused in (True, False)))


def test_a_trials_probabilities_are_the_mean_of_its_rows():
    one, three = (build_model("lrt-cnn-1", **ROW | {"n_channels": count}, width=0.05) for count in (1, 3))
    three.set_weights(one.get_weights())
    x = np.random.default_rng(0).normal(size=(2, 3, 640)).astype(np.float32)
    np.testing.assert_allclose(three(x), np.mean([one(x[:, [row]]) for row in range(3)], axis=0), atol=1e-6)


def test_rows_are_standardised_and_remember_their_trial(make_trials):
    trials = make_trials([0, 1, 0])
    trials.x[1, 2] = 7.3
    rows = as_rows(trials)
    assert rows.source.tolist() == list("000111222")
    np.testing.assert_allclose(rows.x.mean(axis=(1, 2)), 0, atol=1e-6)
    np.testing.assert_allclose(rows.x.std(axis=(1, 2)), np.arange(9) != 5, atol=1e-5)


def test_each_protocol_keeps_together_what_it_says(planned, simulated):
    shared = {}
    for protocol in PAPER.protocols:
        jobs = planned("paper3", simulated, "nearest", protocol, "group", max_folds=0)
        rows = jobs[0][1]
        assert sorted(np.concatenate([job.split.test for job, _ in jobs])) == list(range(len(rows)))
        shared[protocol] = [
            any(set(unit[job.split.test]) & set(unit[job.split.seen]) for job, _ in jobs)
            for unit in (rows.source, rows.subject)
        ]
    assert shared == {"paper": [True, True], "by-trial": [False, True], "by-subject": [False, False]}


def test_the_network_learns_and_samples_an_uncertainty(planned, simulated):
    settings = {"epochs": 6, "mc_samples": 3, "dense_dropout": 0.1}
    result = execute(*planned("paper3", simulated, "lrt-cnn-1", "paper", "subject", **settings)[0])
    assert result.metrics["balanced_accuracy"] > 0.6
    assert result.metrics["uncertainty"] > 0


def test_the_control_trains_about_as_long_as_the_run_that_it_controls(planned, simulated):
    def kept_epoch(protocol, **settings):
        settings |= {"epochs": 12, "patience": 3, "dense_dropout": 0.1}
        result = execute(
            *planned("paper3", simulated, "lrt-cnn-1-shuffled", protocol, "subject", **settings)[0]
        )
        return 1 + result.arrays["curve:validation_loss"].argmin()

    assert (
        kept_epoch("by-trial") >= 0.75 * kept_epoch("paper") > kept_epoch("by-trial", validate_on_rows=False)
    )


def test_a_group_with_subjects_missing_is_refused(planned, simulated):
    with pytest.raises(InputError, match="needs subjects 1 to 20"):
        planned("paper3", simulated, "nearest", "paper", "group-20")


def test_physionet_gives_1179_trials_of_17_rows(real_data, planned):
    ((job, _),) = planned("paper3", PAPER.open(real_data / "eegmmidb"), "nearest", "by-trial", "group")
    assert len(job.split.seen) + len(job.split.test) == 1179 * 17
