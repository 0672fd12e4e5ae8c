"""What is said where trials are too few or too large, and where patterns are unclear."""

import numpy as np
import pytest

from eegrepro.data import InputError
from eegrepro.data.events import count_events, name_by_class
from eegrepro.data.preprocessing import cutting
from eegrepro.data.recording import Event, Recording
from eegrepro.data.splits import k_fold
from eegrepro.data.text import said_once
from eegrepro.data.trials import Trials


def recording(names, **fields):
    events = [Event(100 * number, name) for number, name in enumerate(names)]
    return Recording(signal=np.ones((2, 1000)), sfreq=100, channels=("C3", "C4"), events=events, **fields)


def test_too_few_trials_counts_the_dropped_of_that_class_with_their_causes(tmp_path):
    damaged = recording("ab" * 5, breaks=[(0, 50), (50, 250), (250, 1000)], bad_spans=[(410, 510)])
    cutting.cut_trials([damaged], ("a", "b"), tmin=0, tmax=1).save(tmp_path / "trials.npz")
    trials = Trials.load(tmp_path / "trials.npz")
    with pytest.raises(
        InputError, match="'a' for 5 folds: 2.* 1 more that overlap.* 2 more that reach.*`gap`"
    ):
        k_fold(trials, 5, 0)


def test_trials_that_would_not_fit_are_refused_before_any_is_cut(monkeypatch):
    monkeypatch.setattr(cutting, "memory_limit", lambda: 20_000)
    assert len(cutting.cut_trials([recording("a" * 10)], ("a",), tmin=0, tmax=1)) == 10
    with pytest.raises(InputError, match="10 trials from 0 to 2 s would take .* tmax"):
        cutting.cut_trials([recording("a" * 10)], ("a",), tmin=0, tmax=2, transform=pytest.fail)


def test_a_pattern_names_a_class_unless_two_fit_alike():
    def counts(names, **classes):
        return count_events(
            name_by_class([recording(names)], {name: (code,) for name, code in classes.items()})
        )

    assert counts(["target 1", "NonTarget 2", "rest"], a="*target*", b="*nontarget*") == {
        "a": 1,
        "b": 1,
        "rest": 1,
    }
    assert counts(["[1]?x", "1ax", "*"], a="[1]?*", b="*") == {"1ax": 1, "a": 1, "b": 1}
    with pytest.raises(InputError, match="fits both"):
        counts(["cue left, answer right"], a="*left*", b="*right*")


def test_many_notes_that_differ_only_in_figures_are_said_once():
    notes = [f"{number}.csv: Its times give 255.{number} Hz." for number in range(4)]
    flat = [f"{number}.csv: Flat channels: C{number}." for number in range(4)]
    assert said_once(notes[:3] + flat) == notes[:3] + flat
    assert said_once(notes) == [f"{notes[0]} With other figures, this holds for 1.csv, 2.csv, 3.csv."]
