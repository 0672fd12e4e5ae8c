import json
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from eegrepro import EEGClassifier, InputError, load_model

pytestmark = pytest.mark.trains
RELEASED = Path(__file__).parents[2] / "fixtures/release-0.2.0"


@pytest.fixture(scope="module")
def raw(make_recording):
    recording = make_recording(1)
    raw = mne.io.RawArray(
        1e-6 * recording.signal, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"), verbose=False
    )
    onsets = [event.sample / 100 for event in recording.events]
    return raw.set_annotations(mne.Annotations(onsets, 0, [event.name for event in recording.events]))


@pytest.fixture(scope="module")
def epochs(raw):
    return mne.Epochs(raw, tmin=-0.2, tmax=1.0, baseline=None, preload=True, verbose=False)


def test_on_a_raw_it_predicts_what_the_command_does(model, raw, command, tmp_path):
    raw = raw.copy().crop(1).reorder_channels(["C4", "C3", "Cz"])
    raw.annotations.append(raw.first_time + 5.2, 0.1, "BAD_blink")
    raw.export(tmp_path / "new.edf", verbose="error")
    model.save(tmp_path / "model.keras")
    command("predict", tmp_path / "model.keras", tmp_path / "new.edf", "--out", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    loaded = load_model(str(tmp_path / "model.keras"))
    with pytest.warns(UserWarning, match="dropped 1 of 40"):
        np.testing.assert_allclose(loaded.predict_proba(raw), table[["p_off", "p_on"]], atol=0.005)
        assert loaded.predict(tmp_path / "new.edf").tolist() == table["class"].tolist()
    assert len(model.predict(raw.copy().crop(9), events=["on"])) < 21


def test_epochs_and_arrays_are_cut_by_their_times_and_names(model, epochs):
    expected = model.predict_proba(epochs)
    assert np.mean(model.predict(epochs) == np.array(["off", "on"])[epochs.events[:, 2] - 1]) > 0.7
    X = epochs.get_data(units="uV")
    reordered = model.predict_proba(X[:, ::-1], channels=["C4", "Cz", "C3"], tmin=-0.2)
    np.testing.assert_allclose(reordered, expected, atol=1e-5)
    with pytest.warns(UserWarning, match="taken as volts"):
        np.testing.assert_allclose(model.predict_proba(1e-6 * X, tmin=-0.2), expected, atol=1e-5)
    assert np.abs(model.predict_proba(X[..., 20:]) - expected).mean() < 0.05
    marked = epochs.copy()
    marked.info["bads"] = ["Cz"]
    np.testing.assert_array_equal(model.predict_proba(marked), expected)


def test_what_cannot_be_cut_is_refused(model, raw, epochs, tmp_path):
    X = epochs.get_data(units="uV")
    for call, said in (
        (lambda: model.predict(X), "`tmin`"),
        (lambda: model.predict(X[:, :2]), "has 2 channels"),
        (lambda: model.predict(X[0]), "trials, channels, samples"),
        (lambda: model.predict(epochs.copy().pick(["C3", "C4"])), "'Cz' is missing"),
        (lambda: model.predict(raw.copy().pick(["C3", "C4"])), "The Raw: channel 'Cz' is missing"),
        (lambda: model.predict(raw.copy().set_annotations(None)), "no events"),
        (lambda: model.save(tmp_path / "model.pkl"), "must end in .keras"),
        (lambda: load_model(tmp_path / "none.keras"), "is no file"),
    ):
        with pytest.raises(InputError, match=said):
            call()


def test_data_unlike_the_training_data_draws_a_warning(model, epochs):
    X = epochs.get_data(units="uV")[:10, :, 20:]
    classifier = EEGClassifier("acm", sfreq=100).fit(X, np.arange(10) % 2)
    for one in (model, classifier):
        with pytest.warns(UserWarning, match="times the amplitude"):
            one.predict(10 * X)
        with pytest.warns(UserWarning, match="flat at"):
            one.predict(X * np.array([[1], [0], [1]]))


@pytest.mark.parametrize("given", ["epochs", "microvolts", "volts"])
def test_a_classifier_saves_a_file_for_programs_and_commands(epochs, given, command, tmp_path):
    X = {"epochs": epochs, "microvolts": epochs.get_data(units="uV"), "volts": epochs.get_data()}[given]
    classifier = EEGClassifier("acm", sfreq=100).fit(X, 10 * epochs.events[:, 2])
    classifier.save(tmp_path / "model.keras")
    loaded = load_model(tmp_path / "model.keras")
    expected = classifier.predict_proba(X)
    np.testing.assert_allclose(loaded.predict_proba(epochs.get_data(units="uV")), expected, atol=1e-5)
    assert loaded.classes_.tolist() == [10, 20]
    assert loaded.predict(epochs.get_data(units="uV")).tolist() == classifier.predict(X).tolist()

    same_times = epochs if given == "epochs" else epochs.copy().shift_time(0, relative=False)
    np.testing.assert_allclose(loaded.predict_proba(same_times), expected, atol=1e-5)
    same_times.save(tmp_path / "new-epo.fif", fmt="double", verbose="error")
    done = command(
        "predict", tmp_path / "model.keras", tmp_path / "new-epo.fif", "--out", tmp_path / "out.csv"
    )
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")[["p_10", "p_20"]], expected, atol=1e-5)
    assert ("On 40 labelled trials" in done.stdout) == (given == "epochs")


def test_a_classifier_that_cannot_be_saved(epochs, tmp_path):
    (tmp_path / "own.py").write_text(
        "from sklearn.dummy import DummyClassifier\ndef build(**shape):\n    return DummyClassifier()\n"
    )
    classifier = EEGClassifier(f"{tmp_path / 'own.py'}:build")
    with pytest.raises(NotFittedError):
        classifier.save(tmp_path / "model.keras")
    with pytest.raises(InputError, match="Keras model"):
        classifier.fit(epochs).save(tmp_path / "model.keras")
    assert not (tmp_path / "model.keras").exists()
    assert classifier.stream(100).push(epochs.get_data(units="uV")[0]) is not None


def test_a_released_ensemble_is_saved_again_whole_for_a_fresh_process(tmp_path):
    load_model(RELEASED / "best-imagery.keras").save(tmp_path / "again.keras")
    program = (
        "import sys, eegrepro, numpy as np\n"
        "x = np.random.default_rng(0).normal(size=(3, 2, 240)) * np.array([1.3, 1.7, 2.4])[:, None, None]\n"
        "print(eegrepro.load_model(sys.argv[1]).predict_proba(x, sfreq=96)[:, 0].tolist())"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", program, tmp_path / "again.keras"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    expected = json.loads((RELEASED / "predictions.json").read_text())["best-imagery.keras"]
    np.testing.assert_allclose(json.loads(done.stdout), expected, atol=1e-4)
