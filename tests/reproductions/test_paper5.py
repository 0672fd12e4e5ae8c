from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data.markers.folder import open_marked
from eegrepro.data.recording import Event
from eegrepro.data.simulators.frontal import simulate_frontal
from eegrepro.harness.jobs import execute
from eegrepro.reproductions.paper5 import marking, models
from eegrepro.reproductions.paper5.cutting import augmented, cut_tiles, cut_windows, join_tiles, one_channel
from eegrepro.reproductions.paper5.eog import mark_peaks
from eegrepro.reproductions.paper5.marker_file import read_marker
from eegrepro.reproductions.paper5.scoring import count_hits, event_scores
from eegrepro.reproductions.paper5.settings import ArtifactData
from eegrepro.reproductions.paper5.windows import fft_filter, form_windows, window_labels

SIMULATED = simulate_frontal(n_recordings=3, seconds=200, sfreq=256)
(RECORDING,) = SIMULATED.load("1")


def blink_f1(mark, recordings):
    return event_scores(sum(count_hits(mark(one), one.events) for one in recordings))["blink_f1"]


def shipped(recording, **options):
    return marking.mark_recording(read_marker(), recording, **options)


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


def test_a_labelled_blink_is_claimed_once():
    labels = [Event(100, "blink", 20), Event(200, "blink", 20)]
    marks = [Event(100, "blink", 6), Event(110, "blink", 6), Event(215, "blink", 20)]
    scores = event_scores(count_hits(marks, labels))
    assert (scores["blink_precision"], scores["blink_recall"], scores["blink_f1"]) == (1 / 3, 1 / 2, 2 / 5)


def test_the_numpy_network_equals_the_keras_one():
    inputs, network = marking.features(RECORDING.signal[0], 256), models.marker()
    network.set_weights(read_marker())
    np.testing.assert_allclose(
        marking.probabilities(read_marker(), inputs), network(inputs[None])[0], atol=1e-4
    )


def test_marks_depend_on_neither_chunks_nor_unit_nor_polarity():
    marks = shipped(RECORDING)
    assert len(marks) > 5
    assert shipped(RECORDING, chunk=77) == marks
    assert shipped(replace(RECORDING, signal=RECORDING.signal * -(2.0**-20))) == marks


def test_a_flat_stretch_is_a_global_artifact():
    signal = RECORDING.signal.copy()
    signal[0, 1000:2000] = 0
    assert Event(1000, "global", 1000) in shipped(replace(RECORDING, signal=signal))


def test_a_window_network_learns(planned):
    metrics = execute(*planned("paper5", simulate_frontal(n_recordings=10), "bn-cnn", "paper")[0]).metrics
    assert metrics["balanced_accuracy"] > 0.5


@pytest.mark.parametrize(("least_steps", "batch_size"), [(0, 300), (96, 16)])
def test_batches_shrink_on_little_data(planned, least_steps, batch_size):
    job = planned("paper5", SIMULATED, "bn-cnn", "paper", epochs=1, batch_size=300, least_steps=least_steps)[
        0
    ]
    assert execute(*job).metrics["batch_size"] == batch_size


def test_the_shipped_model_beats_mne_on_real_blinks(real_data):
    dataset = open_marked(real_data / "blinks")
    recordings = [one_channel(dataset.load(subject)[0], "Fp1") for subject in dataset.subjects]
    assert blink_f1(mark_peaks, recordings) == pytest.approx(0.86, abs=0.02)
    assert blink_f1(shipped, recordings) > 0.9
