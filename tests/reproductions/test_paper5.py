import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data.recording import Event, Recording
from eegrepro.data.simulators.frontal import simulate_frontal
from eegrepro.data.splits import label_donors
from eegrepro.decoders.fitting import Fitted
from eegrepro.decoders.marker.scoring import count_hits, event_scores
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.running.execution import execute
from eegrepro.reproductions.paper5.cutting import augmented, cut_tiles, cut_windows, join_tiles, relabelled
from eegrepro.reproductions.paper5.scanning import classify_windows, label_windows, marks_of
from eegrepro.reproductions.paper5.settings import ArtifactData
from eegrepro.reproductions.paper5.windows import fft_filter, form_windows, window_labels

SIMULATED = simulate_frontal(n_recordings=3, seconds=200, sfreq=256)
(RECORDING,) = SIMULATED.load("1")


def test_the_fft_filter_keeps_its_band_alone():
    time = np.arange(25600) / 256
    inside = np.sin(2 * np.pi * 7 * time)
    filtered = fft_filter(1000 + inside + np.sin(2 * np.pi * 50 * time), 256, 0.1, 30)
    np.testing.assert_allclose(filtered[500:-500], inside[500:-500], atol=0.01)


@given(st.lists(st.tuples(st.integers(0, 900), st.sampled_from(["blink", "global"]), st.integers(1, 45))))
def test_windows_hold_what_they_are_labelled_with(spans):
    artifacts = sorted(Event(*span) for span in spans)
    windows = form_windows(artifacts, 1000, 50, 1.0)
    labels = window_labels(artifacts, np.array([window.first for window in windows], int), 50)
    for (first, artifact), label in zip(windows, labels, strict=True):
        touched = {
            one.name for one in artifacts if one.sample < first + 50 and first < one.sample + one.length
        }
        assert label == (2 if "global" in touched else len(touched))
        assert (label == 0) == (artifact is None)
        if artifact and artifact.name == "blink":
            assert first <= artifact.sample <= first + 50 - artifact.length
    assert (labels == 0).sum() <= (labels > 0).sum()


def test_augmentation_shows_each_blink_three_times():
    windows = cut_windows(RECORDING, ArtifactData())
    blinks = sum(event.name == "blink" for event in RECORDING.events)
    assert blinks > 5
    assert len(augmented(windows)[0]) == len(windows) + 2 * blinks


def test_tiles_join_up_to_the_recording():
    (again,) = join_tiles(cut_tiles(RECORDING, ArtifactData()))
    np.testing.assert_allclose(again.signal, RECORDING.signal, rtol=1e-6)
    assert again.events == sorted(RECORDING.events)


@pytest.mark.trains
def test_a_window_network_learns(planned):
    metrics = execute(*planned("paper5", simulate_frontal(n_recordings=10), "bn-cnn", "paper")[0]).metrics
    assert metrics["balanced_accuracy"] > 0.5


@pytest.mark.parametrize(("least_steps", "batch_size"), [(0, 300), (96, 16)])
@pytest.mark.trains
def test_batches_shrink_on_little_data(planned, least_steps, batch_size):
    job = planned("paper5", SIMULATED, "bn-cnn", "paper", epochs=1, batch_size=300, least_steps=least_steps)[
        0
    ]
    assert execute(*job).metrics["batch_size"] == batch_size


def test_shuffled_labels_reach_the_moved_blinks_and_the_marks_of_whole_recordings():
    windows, tiles = (cut(RECORDING, ArtifactData()) for cut in (cut_windows, cut_tiles))
    shuffled = relabelled(windows, label_donors(windows, 0))
    blinks = shuffled.y[windows.extras["is_blink"]]
    assert len(set(blinks)) > 1
    assert augmented(shuffled)[1][len(windows) :].tolist() == np.repeat(blinks, 2).tolist()

    (moved,) = join_tiles(relabelled(tiles, label_donors(tiles, 0)))
    assert sorted(event[1:] for event in moved.events) == sorted(event[1:] for event in RECORDING.events)
    assert event_scores(count_hits(RECORDING.events, moved.events))["blink_f1"] < 0.4


def test_a_perfect_classifier_of_windows_marks_each_artifact_where_it_is():
    signal = np.random.default_rng(0).normal(size=(1, 256 * 40))
    truth = [Event(256 * 5, "blink", 64), Event(256 * 10, "blink", 96), Event(256 * 20, "global", 256 * 6)]
    recording = Recording(signal=signal, sfreq=256.0, channels=("Fp1",))
    classes = classify_windows(
        lambda x: np.eye(3)[window_labels(truth, 32 * np.arange(len(x)), 512)], ArtifactData(), recording
    )
    marks = marks_of(classes, ArtifactData(), recording)
    assert [mark.name for mark in marks] == [event.name for event in truth]
    middles = [[one.sample + one.length / 2 for one in events] for events in (marks, truth)]
    np.testing.assert_allclose(*middles, atol=32)


def scanned(recordings, answer):
    """The scores of lstm-unet-scan, had its network given `answer(true classes)` for each stretch."""
    decoder = find_paper("paper5").methods["lstm-unet-scan"].decoder()
    tiles = decoder.cut(recordings, ())
    (recording,) = join_tiles(tiles)
    truth = iter(label_windows(recording.events, decoder.settings, recording))
    return decoder.evaluate(Fitted(lambda _: np.eye(3)[answer(next(truth))]), tiles, tiles).metrics


def test_a_perfect_classifier_gets_a_perfect_score_though_close_blinks_merge():
    signal = np.random.default_rng(0).normal(size=(1, 256 * 60))
    blinks = [Event(256 * second, "blink", 64) for second in (*range(5, 15), 30, 31, 45)]
    recordings = [Recording(signal=signal, sfreq=256.0, channels=("Fp1",), events=blinks)]
    perfect = scanned(recordings, lambda truth: truth)
    assert perfect["blink_f1"] < 0.5
    assert perfect["scan_f1"] == 1
    assert scanned(recordings, np.ones_like)["scan_f1"] < 0.55
    assert scanned(recordings, np.zeros_like)["scan_f1"] == 0


def test_a_perfect_classifier_gets_a_perfect_score_on_real_blinks(real_data):
    dataset = find_paper("paper5").open(real_data / "blinks")
    scores = [scanned(dataset.load(one), lambda truth: truth)["scan_f1"] for one in dataset.subjects]
    assert scores == [1] * 7
