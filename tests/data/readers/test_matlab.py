"""MAT files as BCI toolboxes and competitions lay them out."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from eegrepro.data import InputError
from eegrepro.data.inspection import inspect_path
from eegrepro.data.preprocessing.cutting import cut_trials
from eegrepro.data.readers import ReadOptions, read_recording

NAMES = np.array(["C3", "Cz", "C4"], object)
CLASSES = np.array(["left", "right"], object)
X = np.random.default_rng(0).normal(0, 20, (3, 600)).round(1)


@pytest.fixture
def read(tmp_path):
    def read(variables, **options):
        savemat(tmp_path / "a.mat", variables)
        return read_recording(tmp_path / "a.mat", options=ReadOptions(**options))

    return read


def cell(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def cues(recording):
    return [event[:2] for event in recording.events]


@pytest.mark.parametrize(
    "options", [{}, *({"signal": "cnt", "events": name} for name in ("mrk", "mrk.y", "mrk.pos"))]
)
def test_cnt_mrk_and_nfo(read, options):
    variables = {
        "cnt": (X.T * 10).round().astype(np.int16),
        "mrk": {"pos": [101, 251, 401], "y": [1, -1, np.nan]},
        "nfo": {"fs": 100, "clab": NAMES, "classes": CLASSES},
    }
    recording = read(variables, **options)
    assert_allclose(recording.signal, X, rtol=1e-6)
    assert (recording.channels, recording.sfreq) == (tuple(NAMES), 100)
    assert cues(recording) == [(100, "right"), (250, "left"), (400, "")]
    assert cues(read(variables, codes=("-1", "1")))[:2] == [(100, "1"), (250, "-1")]


def test_the_later_bbci_structs_have_milliseconds_and_a_row_for_each_class(read):
    mrk = {"time": [1010, 2510, 4010], "y": [[0, 1, 1], [1, 0, 0]], "className": CLASSES}
    recording = read({"cnt": {"x": X.T, "fs": 100, "clab": NAMES}, "mrk": mrk})
    assert cues(recording) == [(100, "right"), (250, "left"), (400, "left")]


@pytest.mark.parametrize("options", [{}, {"signal": "data.X", "events": "data.y"}])
def test_runs_of_structs_are_stretches_of_one_recording(read, options):
    def run(starts, labels):
        return {"X": X.T, "trial": starts, "y": labels, "fs": 100, "classes": CLASSES}

    recording = read({"data": cell(run([], []), run([101, 301], [2, 1]), run([51], [1]))}, **options)
    assert_allclose(recording.signal, np.tile(X, 3))
    assert recording.segments == [(0, 600), (600, 1200), (1200, 1800)]
    assert cues(recording) == [(700, "right"), (900, "left"), (1250, "left")]


def test_fieldtrips_trials_may_differ_in_length(read):
    spans = [(0, 100), (100, 220), (220, 400), (400, 600)]
    data = {
        "trial": cell(*(X[:, start:stop] for start, stop in spans)),
        "time": cell(*(np.arange(stop - start) / 100 - 0.2 for start, stop in spans)),
        "label": NAMES,
        "fsample": 100,
        "trialinfo": [[1, 7], [2, 8], [3, 8], [4, 7]],
    }
    trials = cut_trials([read({"data": data})], ("7", "8"), tmin=0, tmax=0.5)
    assert_allclose(trials.x, [X[:, start + 20 : start + 70] for start, _ in spans], rtol=1e-6)
    assert (trials.y.tolist(), trials.channels) == ([0, 1, 1, 0], tuple(NAMES))


def test_fieldtrips_continuous_recording_finds_its_events(read):
    data = {"trial": cell(X), "time": cell(np.arange(600) / 100), "label": NAMES}
    events = cell(*({"type": "trigger", "sample": at, "value": 4} for at in (11, 21)))
    recording = read({"data": data, "event": events})
    assert (recording.sfreq, recording.precut, cues(recording)) == (100, False, [(10, "4"), (20, "4")])


@pytest.mark.parametrize("names", [{"clab": NAMES}, {}])
def test_trials_may_come_last(read, tmp_path, names):
    x = X.reshape(3, 12, 50).transpose(2, 0, 1)
    variables = {"x_train": x[..., :8], "y_train": [0, 1] * 4, "x_test": x[..., 8:], **names}
    with pytest.raises(InputError, match='`signal = "x_train"`') as refusal:
        read(variables)
    assert "inspect" not in str(refusal.value)
    summary = inspect_path(tmp_path)
    offered = tomllib.loads(summary["dataset_toml"])
    assert (offered["signal"], offered["events"], len(offered["channels"])) == ("x_train", "y_train", 3)
    assert (summary["files"][0]["n_epochs"], summary["sfreq"]) == (8, None)
    assert_allclose(read(variables, signal="x_test", sfreq=100).signal, X[:, 400:])


def test_a_row_of_labels_is_no_channel(read):
    variables = {"X": np.vstack([X, np.repeat([2, 1, 3], 200)]), "fs": 100}
    assert read(variables).channels == ("ch1", "ch2", "ch3")
    recording = read(variables, events="ch4")
    assert (len(recording.channels), cues(recording)) == (3, [(0, "2"), (200, "1"), (400, "3")])
