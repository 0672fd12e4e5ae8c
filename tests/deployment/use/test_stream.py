import pickle
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal as dsp

from eegrepro import EEGClassifier, InputError, load_model
from eegrepro.deployment.use.forecast import forecast

pytestmark = pytest.mark.trains
ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def new(make_recording):
    return make_recording(1)


def at_trial_ends(stream, recording, seconds=1.0):
    ends = [event.sample + round(100 * seconds) for event in recording.events]
    return [stream.push(chunk) for chunk in np.hsplit(recording.signal, ends)[:-1]]


def offline(model, recording):
    return model._trained.probabilities(model._trained.cut([recording], ("off", "on")))


def test_the_forecast_continues_a_tone_on_a_drift():
    times = np.arange(1100) / 100
    signal = np.array([[1.0], [-3.0]]) * np.sin(2 * np.pi * 7 * times) + 40 * times + 1000
    np.testing.assert_allclose(forecast(signal[:, :1000], 100, 100), signal[:, 1000:], atol=0.15)
    np.testing.assert_array_equal(forecast(np.ones((1, 30)), 100, 5), np.ones((1, 5)))


def test_the_forecast_of_a_known_process_is_its_expectation():
    signal = dsp.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(8, 20_000)))
    expected = signal[:, -1:] * 0.9 ** np.arange(1, 11)
    np.testing.assert_allclose(forecast(signal, 4, 10), expected, atol=0.25)


@pytest.mark.parametrize(
    ("name", "values", "tolerance"),
    [
        ("paper1/tangent", {"resample": 0}, 1e-3),  # a causal filter
        ("paper3/nearest", {"resample": 0}, 1e-6),  # each channel is an example
        ("paper4/lda", {}, 0.04),
        ("acm", {"low": 0.5, "high": 20, "resample": 64}, 0.03),
        ("best-erp", {}, 0.03),
    ],
)
def test_it_gives_what_predict_gives_when_a_trial_ends(make_model, new, name, values, tolerance):
    model = make_model(name, **values)
    expected = offline(model, new)
    assert expected[:, 0].std() > 0.05
    assert np.abs(at_trial_ends(model.stream(100), new) - expected).mean() < tolerance


def test_a_classifier_of_cut_trials_gets_such_trials(new):
    X = np.array([new.signal[:, event.sample : event.sample + 100] for event in new.events])
    classifier = EEGClassifier("acm", sfreq=100).fit(X, [int(event.name == "on") for event in new.events])
    stream = classifier.stream(100, ["any", "three", "names"])
    answers = at_trial_ends(stream, new)
    np.testing.assert_allclose(answers, classifier.predict_proba(X), atol=1e-5)
    assert [stream.decide(one) for one in answers] == classifier.predict(X).tolist()


@pytest.mark.filterwarnings("ignore:The stream")
@pytest.mark.parametrize("adapt", [False, True])
@settings(max_examples=6)
@given(cuts=st.lists(st.integers(0, 2600), max_size=12))
def test_the_chunks_do_not_matter(model, new, adapt, cuts):
    signal = new.signal[:, :2600].copy()
    signal[1, 420] = np.nan
    signal[2, 1500:1540] = 7
    stream = model.stream(100, adapt=adapt)
    answers = [stream.push(chunk) for chunk in np.hsplit(signal, sorted(cuts))]
    np.testing.assert_array_equal(answers[-1], model.stream(100, adapt=adapt).push(signal))


def test_it_answers_from_the_first_whole_window_on(model, new):
    stream = model.stream(100)
    assert stream.push(new.signal[:, :0]) is None
    assert stream.push(new.signal[:, :99]) is None
    assert stream.push(new.signal[:, 99:100]).sum() == pytest.approx(1)
    stream.restart()
    assert stream.push(new.signal[:, 500:599]) is None


def test_the_amplifiers_rate_and_order_of_channels(model, new):
    faster = dsp.resample_poly(new.signal, 5, 2, axis=1, padtype="line", window=("kaiser", 12))
    rows = np.vstack([faster[2], np.full(faster.shape[1], np.nan), faster[0], faster[1]])
    stream = model.stream(250, ["EEG C4-REF", "Battery", "c3", "Cz"])
    ends = [round(2.5 * (event.sample + 100)) for event in new.events]
    answers = [stream.push(chunk) for chunk in np.hsplit(rows, ends)[:-1]]
    assert np.abs(answers - offline(model, new)).mean() < 0.03


def test_its_memory_does_not_grow(model, make_recording):
    stream = model.stream(100, adapt=True)
    sizes = []
    for chunk in np.hsplit(make_recording(2, trials=178).signal, 2):
        stream.push(chunk)
        sizes.append(len(pickle.dumps([stream._history, stream._follower._windows])))
    assert sizes[1] < 1.01 * sizes[0]


def test_it_follows_a_new_day(model, make_recording):
    day = make_recording(3, trials=60)
    day = replace(day, signal=day.signal * np.array([[2.5], [1], [1]]))
    wanted = np.array([event.name == "on" for event in day.events])
    hits = {}
    for adapt in (False, True):
        answers = np.array(at_trial_ends(model.stream(100, adapt=adapt), day))
        hits[adapt] = np.mean((answers.argmax(axis=1) == wanted)[10:])
    assert hits[False] < 0.65 < 0.8 < hits[True]


@pytest.mark.parametrize(
    ("value", "said"),
    [(np.nan, "missing values at Cz"), (np.inf, "missing values at Cz"), (187_500.0, "flat at Cz")],
)
def test_a_fault_gets_no_answer_and_one_warning_and_passes(model, new, value, said):
    signal = new.signal[:, :2000].copy()
    signal[1, 500:700] = value
    stream = model.stream(100)
    with pytest.warns(UserWarning, match=said) as told:
        answers = [stream.push(chunk) for chunk in np.hsplit(signal, 80)]
    assert len(told) == 1
    silent = [25 * (number + 1) for number, answer in enumerate(answers) if answer is None]
    assert silent == [25, 50, 75, *range(525, 800, 25)]
    np.testing.assert_allclose(answers[-1], model.stream(100).push(new.signal[:, :2000]), atol=0.01)


def test_a_channel_that_was_flat_in_training_may_stay_so(make_model, make_recording):
    recording = make_recording(0)
    recording.signal[1] = 0
    assert make_model("tangent", recording, resample=0).stream(100).push(recording.signal) is not None


@pytest.mark.parametrize(("factor", "said"), [(20, "times the amplitude"), (1e-6, "not in microvolts")])
def test_another_unit_draws_a_warning(model, new, factor, said):
    with pytest.warns(UserWarning, match=said):
        model.stream(100).push(factor * new.signal)


def test_a_trial_that_the_decoder_rejects_gets_no_answer(make_model, new):
    stream = make_model("paper4/lda", reject=150).stream(100)
    signal = new.signal[:, :1000].copy()
    signal[0, 440:460] += 2000
    with pytest.warns(UserWarning, match="rejects"):
        assert stream.push(signal[:, :500]) is None
    assert stream.push(signal[:, 500:]) is not None


@pytest.mark.parametrize(
    "chunk", [np.ones((25, 3)), np.ones(3), np.ones((1, 3, 25)), [[1, 2], [3], [4]], [["a"]] * 3, None]
)
def test_a_chunk_of_the_wrong_shape_loses_nothing(model, new, chunk):
    stream = model.stream(100)
    stream.push(new.signal[:, :300])
    with pytest.raises(InputError, match=r"\(3 channels, samples\)"):
        stream.push(chunk)
    np.testing.assert_array_equal(
        stream.push(new.signal[:, 300:310]), model.stream(100).push(new.signal[:, :310])
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((100, ["C3", "C4"]), "'Cz' is missing"),
        ((100, "C3"), "list of names"),
        ((30,), "up to 20 Hz"),
        ((0,), "rate in Hz"),
        ((np.nan,), "rate in Hz"),
        (("250",), "rate in Hz"),
    ],
)
def test_an_amplifier_that_will_not_do(model, arguments, said):
    with pytest.raises(InputError, match=said):
        model.stream(*arguments)


@pytest.mark.parametrize("name", ["release-0.1.0/paper3-lrt-cnn-2.keras", "release-0.2.0/best-imagery.keras"])
def test_a_released_network_streams(name):
    model = load_model(ROOT / "tests/fixtures" / name)
    signal = np.random.default_rng(0).normal(size=(len(model.channels), 2000))
    assert model.stream(250).push(signal).shape == model.classes_.shape


def test_the_manuals_loop_on_brainflows_synthetic_board(model, tmp_path, monkeypatch, capsys):
    with warnings.catch_warnings(action="ignore"):
        pytest.importorskip("brainflow")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/live.md").read_text("utf-8"), re.DOTALL)
    (loop,) = [example for example in examples if "BoardShim" in example]
    assert "range(40)" in loop
    monkeypatch.chdir(tmp_path)
    model.save("model.keras")
    with warnings.catch_warnings(action="ignore"):  # the board's tones are unlike the training data
        exec(loop.replace("range(40)", "range(10)"), {})
    lines = capsys.readouterr().out.splitlines()
    assert lines and all(re.fullmatch(r"(on|off) \[.+\]", line) for line in lines)
