import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data.design_faults import Fault, faults_of_subject, sentences
from eegrepro.data.recording import Recording

CLASSES = ("left", "right")


def session(name, counts, *, seed=0, mixed=True, x=None):
    rng = np.random.default_rng([seed, int(name)])
    labels = np.repeat(CLASSES, counts)
    labels = rng.permutation(labels) if mixed else labels
    x = rng.normal(size=(len(labels), 2, 60)) if x is None else x
    recording = Recording.from_trials(x, labels, sfreq=100, channels=("C3", "C4"))
    return Recording(**vars(recording) | {"session": name})


@given(st.integers(0, 999), st.integers(10, 40), st.integers(1, 8))
def test_a_sound_design_draws_no_note(seed, rare, ratio):
    sessions = [session(name, (rare * ratio, rare), seed=seed) for name in "123"]
    assert faults_of_subject(sessions, CLASSES) == []


@pytest.mark.parametrize(
    ("sessions", "expected"),
    [
        ([session("1", (40, 40), mixed=False)], "one after another"),
        ([session("1", (45, 15)), session("2", (15, 45))], "75% of the trials in session 1, and 25%"),
        (
            [session("1", (8, 8)), session("2", (8, 0))],
            "session 2 of subject 1 has no trial of class 'right'",
        ),
        ([session("1", (30, 2)), session("2", (30, 2))], "too few test trials of class 'right'"),
    ],
)
def test_each_fault_is_named(sessions, expected):
    (note,) = faults_of_subject(sessions, CLASSES)
    assert expected in note


def test_a_copy_is_known_at_another_gain_and_in_another_order():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(40, 2, 60))
    copy = 3 * rng.permutation(x + 0.05 * rng.normal(size=x.shape)) + 100
    (note,) = faults_of_subject([session("1", (20, 20), x=x), session("2", (20, 20), x=copy)], CLASSES)
    assert "Session 2 of subject 1 is a copy of session 1" in note


def test_mains_hum_makes_no_copy():
    rng = np.random.default_rng(0)
    hum = 300 * np.sin(np.pi * np.arange(60) / 2)
    sessions = [session(name, (20, 20), x=hum + rng.normal(size=(40, 2, 60))) for name in "12"]
    assert faults_of_subject(sessions, CLASSES) == []


def test_a_fault_of_many_subjects_is_said_once():
    assert sentences(Fault(name, "order", f"Of {name}.") for name in "123") == [
        "Of 1. The like holds for subject 2, 3."
    ]
