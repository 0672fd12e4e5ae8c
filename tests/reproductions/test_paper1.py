from dataclasses import replace

import numpy as np
import pytest

from eegrepro.data.simulators.imagery import simulate_imagery
from eegrepro.decoders.fitting import Context
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.running.execution import execute
from eegrepro.reproductions.paper1.decoders import TwoPhaseNetwork

pytestmark = pytest.mark.trains

PAPER = find_paper("paper1")


def simulated(n_trials=40, change=None, **options):
    """Two classes on three channels, with `change` applied to each recording."""
    options = {
        "n_subjects": 1,
        "channels": ("C3", "Cz", "C4"),
        "classes": ("left hand", "right hand"),
    } | options
    dataset = simulate_imagery(n_trials=n_trials, **options)
    return replace(dataset, load=lambda one: [*map(change, dataset.load(one))]) if change else dataset


@pytest.fixture
def first_job(planned):
    return lambda *arguments, **settings: planned("paper1", *arguments, **settings)[0]


@pytest.fixture
def outcome(first_job):
    return lambda *arguments, **settings: execute(*first_job(*arguments, **settings))


def in_test_session(change):
    return lambda recording: change(recording) if recording.session == "2" else recording


def test_the_proposed_method_learns(outcome):
    result = outcome(simulated(400), "fb-sinc-emd", epochs=10)
    assert result.metrics["balanced_accuracy"] > 0.7
    assert 0 < result.metrics["energy_kept"] < 1
    assert result.arrays["cutoffs"].shape == (32, 2)


@pytest.mark.parametrize("method", PAPER.methods)
def test_every_method_is_at_chance_on_null_data(first_job, method):
    job, trials = first_job(simulated(200, null=True), method, epochs=2, batch_size=32)
    assert execute(job, trials).metrics["balanced_accuracy"] == pytest.approx(0.5, abs=3.3 * 0.5 / 200**0.5)


def test_changing_the_test_labels_changes_no_trained_weight(outcome, monkeypatch):
    def relabel(recording):
        names = np.random.default_rng(0).permutation([event.name for event in recording.events])
        events = [event._replace(name=str(name)) for event, name in zip(recording.events, names, strict=True)]
        return replace(recording, events=events)

    fits, fit = [], TwoPhaseNetwork.fit
    monkeypatch.setattr(TwoPhaseNetwork, "fit", lambda *arguments: fits.append(fit(*arguments)) or fits[-1])
    first, second = (
        outcome(simulated(change=change), "fb-sinc-emd", epochs=2)
        for change in (None, in_test_session(relabel))
    )
    assert (first.arrays["labels"] != second.arrays["labels"]).any()
    for one, other in zip(*(fitted.model.get_weights() for fitted in fits), strict=True):
        np.testing.assert_array_equal(one, other)


def test_under_strict_a_test_trial_depends_on_no_other(outcome):
    def louder_end(recording):
        signal = recording.signal.copy()
        signal[0, signal.shape[1] // 2 :] *= 20
        return replace(recording, signal=signal)

    for protocol, same in (("strict", True), ("paper", False)):
        before, after = (
            outcome(simulated(change=change), "tangent", protocol).arrays["probabilities"][:10]
            for change in (None, in_test_session(louder_end))
        )
        assert np.array_equal(before, after) == same


@pytest.mark.parametrize("protocol", ["paper", "strict"])
def test_volts_and_microvolts_give_the_same_scores(outcome, protocol):
    def volts(recording):
        return replace(recording, signal=recording.signal.astype(float) * 1e-6)

    first, second = (outcome(simulated(change=one), "sinc-emd", protocol, epochs=2) for one in (None, volts))
    assert first.metrics["accuracy"] == second.metrics["accuracy"]
    np.testing.assert_allclose(first.arrays["probabilities"], second.arrays["probabilities"], atol=1e-3)


@pytest.mark.parametrize("method", ["fb-sinc-emd", "tangent"])
@pytest.mark.parametrize("mixing", [np.eye(3) - 1 / 3, np.diag([1.0, 0, 1]), np.zeros((3, 3))])
def test_average_reference_flat_channels_and_zeros_give_finite_results(outcome, method, mixing):
    dataset = simulated(20, lambda recording: replace(recording, signal=mixing @ recording.signal))
    assert np.isfinite(list(outcome(dataset, method, epochs=1).metrics.values())).all()


def test_phase_two_ends_when_the_validation_loss_reaches_the_training_loss(first_job, monkeypatch):
    from eegrepro.decoders.training.trainer import Trainer

    job, trials = first_job(simulated(), "sinc", epochs=60, patience=3)
    train, validation = trials[job.split.train], trials[job.split.validation]
    losses, evaluate = {}, Trainer.evaluate

    def spy(trainer, examples):
        score = evaluate(trainer, examples)
        losses.setdefault(len(examples.labels), []).append(score.loss)
        return score

    monkeypatch.setattr(Trainer, "evaluate", spy)
    facts = job.decoder.fit(train, validation, Context()).metrics
    (target,), checks = losses[len(train)], losses[len(validation)]
    first, second = checks[: facts["phase1_epochs"]], checks[facts["phase1_epochs"] :]
    assert facts["best_epoch"] == np.argmin(first) + 1
    assert len(first) == min(60, facts["best_epoch"] + 3)
    assert second[-1] <= target < min(second[:-1], default=np.inf)


def test_cross_subject_holds_a_whole_subject_out(first_job):
    job, trials = first_job(simulated(n_subjects=3), "tangent", "cross-subject")
    assert (job.id.subject, set(trials.subject[job.split.test])) == ("1", {"1"})
    assert set(trials.subject[job.split.seen]) == {"2", "3"}


def test_tangent_space_matches_its_reference_score_on_bci2b(real_data, planned):
    jobs = planned("paper1", PAPER.open(real_data / "bci2b"), "tangent")
    assert len(jobs) == 9
    assert np.mean([execute(*job).metrics["accuracy"] for job in jobs]) == pytest.approx(0.759, abs=0.02)
