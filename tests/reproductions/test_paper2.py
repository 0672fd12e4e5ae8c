import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from eegrepro.data.preprocessing.ica import fit_ica_cleaning
from eegrepro.data.simulators.oddball import simulate_oddball
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.planning.leaks import LeakDetector
from eegrepro.harness.running.execution import execute
from eegrepro.reproductions import build_model
from eegrepro.reproductions.paper2.intervals import bootstrap_auc

pytestmark = pytest.mark.trains

SHAPE = {"n_channels": 4, "n_samples": 128, "n_classes": 2, "sfreq": 128.0}


def simulated(**options):
    return simulate_oddball(**{"n_subjects": 1, "n_trials": 400, "n_channels": 6} | options)


@pytest.mark.parametrize("activation", ["mish", "swish", "relu"])
def test_the_fast_form_equals_the_layers(activation, same_training_step):
    settings = SHAPE | {"activation": activation, "dropout": 0.0, "l2": 0.01, "f1": 4}
    same_training_step(*(build_model("cn-eegnet", **settings, fused=fused) for fused in (True, False)))


def test_the_weights_are_those_of_table_1():
    model = build_model("cn-eegnet", **SHAPE | {"n_channels": 256})
    first_block = 16 * 64 + 2 * 16 + 256 * 32 + 2 * 32
    second_block = (16 * 32 + 32 * 16) + (16 * 16 + 16 * 16) + 2 * 16
    dense = (16 * 128 // 32 + 1) * 2
    assert sum(np.prod(one.shape) for one in model.trainable_weights) == first_block + second_block + dense


def test_each_condition_is_split_70_15_15_and_the_network_learns(planned):
    jobs = planned("paper2", simulated(), "cn-eegnet")
    job, trials = jobs[0]
    assert len({job.id.condition for job, _ in jobs}) == 4
    assert [len(part) for part in (job.split.train, job.split.validation, job.split.test)] == [280, 60, 60]
    assert execute(job, trials).metrics["auc"] > 0.8


@pytest.mark.parametrize(("null", "low", "high"), [(False, 0.8, 1), (True, 0.36, 0.64)])
def test_xdawn_finds_the_p300_only_where_labels_carry_it(planned, null, low, high):
    jobs = planned("paper2", simulated(null=null), "xdawn")
    assert low < np.mean([execute(*job).metrics["auc"] for job in jobs]) <= high


def test_ica_takes_out_bursts_and_keeps_the_rest(make_trials):
    rng = np.random.default_rng(0)
    brain = rng.normal(size=(200, 4, 50)).cumsum(axis=-1)
    bursts = 200 * (rng.random((200, 1, 50)) < 0.01)
    trials = make_trials([0, 1] * 100, n_channels=4, x=(brain + bursts * [[1], [0.5], [0], [0]]).astype("f4"))
    cleaned = fit_ica_cleaning(trials)(trials).x
    assert abs(np.corrcoef(cleaned[:, 0].ravel(), bursts.ravel())[0, 1]) < 0.1
    assert np.corrcoef(cleaned[:, 3].ravel(), brain[:, 3].ravel())[0, 1] > 0.95


def test_the_bootstrap_centres_on_the_auc_with_hanleys_spread():
    labels = np.arange(200) % 5 == 0
    scores = np.random.default_rng(0).normal(labels, 1)
    draws = bootstrap_auc({("1", "", 0): (labels.astype(int), np.stack([-scores, scores], axis=1))})
    auc = roc_auc_score(labels, scores)
    variance = auc * (1 - auc) + 39 * (auc / (2 - auc) - auc**2) + 159 * (2 * auc**2 / (1 + auc) - auc**2)
    assert draws.mean() == pytest.approx(auc, abs=0.005)
    assert draws.std() == pytest.approx(np.sqrt(variance / (40 * 160)), rel=0.25)


def test_on_the_speller_only_the_blocked_split_keeps_windows_apart(real_data, planned):
    dataset = find_paper("paper2").open(real_data / "p300-speller")
    shuffled, blocked = (planned("paper2", dataset, "xdawn", protocol) for protocol in ("paper", "blocked"))
    assert all(LeakDetector(trials).shares(job.split)["related_share"] > 0.9 for job, trials in shuffled)
    assert all(LeakDetector(trials).shares(job.split)["related_share"] == 0 for job, trials in blocked)
    assert np.mean([execute(*job).metrics["auc"] for job in blocked]) > 0.8


def test_a_subjects_conditions_are_cut_to_equal_length(make_trials):
    trials = make_trials([0, 1] * 15, condition=np.repeat(["seated", "walking"], [20, 10]))
    seated, walking = find_paper("paper2").protocols["paper"].cases(["1"], lambda _: trials, "")
    assert (seated.trials.source.tolist(), len(walking.trials)) == (list("0123456789"), 10)
    assert "kept the first 10 of 20 trials of condition seated" in seated.trials.notes[0]
