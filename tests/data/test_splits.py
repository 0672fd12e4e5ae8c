import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data import InputError
from eegrepro.data.splits import (
    Split,
    balanced,
    by_session,
    in_blocks,
    k_fold,
    leave_one_subject_out,
    overlapping,
    with_validation,
)
from eegrepro.harness.planning.leaks import LeakDetector

counts = st.lists(st.integers(5, 20), min_size=2, max_size=4)
seeds = st.integers(0, 99)


@given(counts, st.integers(2, 5), seeds)
def test_folds_test_each_trial_once_and_share_out_each_class(make_trials, sizes, folds, seed):
    trials = make_trials(np.repeat(np.arange(len(sizes)), sizes))
    splits = k_fold(trials, folds, seed)
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(len(trials)))
    assert all(sorted([*split.train, *split.test]) == list(range(len(trials))) for split in splits)
    assert np.ptp([np.bincount(trials.y[split.test]) for split in splits], axis=0).max() <= 1


@given(counts, seeds)
def test_rows_of_one_source_stay_together(make_trials, sizes, seed):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    trials = make_trials(labels.repeat(3), source=np.arange(len(labels)).repeat(3).astype(str))
    for split in k_fold(trials, 3, seed, by=trials.source):
        split = with_validation(trials, split, 0.2, seed, by=trials.source)
        parts = [set(trials.source[part]) for part in (split.train, split.validation, split.test)]
        assert sum(map(len, parts)) == len(labels)
        assert set(trials.y[split.validation]) == set(trials.y[split.train]) == set(labels)


@given(st.lists(st.integers(0, 40), min_size=4, max_size=20), seeds)
def test_overlap_agrees_with_a_check_of_every_pair(make_trials, starts, seed):
    start = np.array(starts) / 4
    recording = np.random.default_rng(seed).choice(["a", "b"], len(start))
    trials = make_trials([0] * len(start), start=start, recording=recording)
    part, other = np.arange(0, len(start), 2), np.arange(1, len(start), 2)
    expected = [
        any(recording[i] == recording[j] and abs(start[i] - start[j]) < 1 for j in other) for i in part
    ]
    assert overlapping(trials, part, other).tolist() == expected


def test_the_session_that_comes_last_is_tested(make_trials):
    trials = make_trials([0, 1] * 3, session=np.repeat(["2", "10", "9"], 2))
    assert by_session(trials).test.tolist() == [4, 5]


def test_a_single_session_is_split_by_time_without_overlap(make_trials):
    split = by_session(make_trials([0, 1] * 5, start=np.arange(10) * 0.6))
    assert (split.train.tolist(), split.test.tolist()) == ([0, 1, 2, 3, 4, 5], [7, 8, 9])


def test_a_missing_test_session_is_named(make_trials):
    with pytest.raises(InputError, match="Subject 1 .* test session E"):
        by_session(make_trials([0, 1] * 5, test_sessions=("E",)))


def test_a_class_smaller_than_the_fold_count_is_named(make_trials):
    with pytest.raises(InputError, match="class 'class 1' for 5 folds: 3"):
        k_fold(make_trials([0] * 10 + [1] * 3), 5, 0)


def test_each_subject_is_left_out_once(make_trials):
    splits = leave_one_subject_out(make_trials([0, 1] * 2, subject=np.repeat(["10", "2"], 2)))
    assert [(one.subject, one.test.tolist(), one.train.tolist()) for one in splits] == [
        ("2", [2, 3], [0, 1]),
        ("10", [0, 1], [2, 3]),
    ]


def test_under_sampling_keeps_all_of_the_rarest_class(make_trials):
    trials = make_trials([0] * 20 + [1] * 6)
    part = balanced(trials, 0)
    assert np.bincount(trials.y[part]).tolist() == [6, 6]
    assert len(set(part)) == 12


def test_each_kind_of_relative_is_found(make_trials):
    trials = make_trials(
        [0, 1] * 3,
        source=np.array(list("abacde")),
        start=np.array([0, 10, 20, 10.5, 40, 50]),
        image=np.array(list("xyzzzx")),
    )
    trials.x[4] = trials.x[1]
    assert LeakDetector(trials).shares(Split(np.array([0]), np.arange(2, 6), np.array([1]))) == {
        "same_source_share": 0.25,
        "identical_share": 0.25,
        "overlap_share": 0.25,
        "related_share": 0.75,
        "seen_image_share": 0.25,
    }


@given(st.integers(0, 999), st.integers(2, 5), st.booleans())
def test_blocks_test_each_trial_once_with_every_class_and_no_overlap(make_trials, seed, folds, in_turn):
    labels = np.repeat([0, 1], [30, 10])
    labels = labels if in_turn else np.random.default_rng(seed).permutation(labels)
    trials = make_trials(labels, start=0.4 * np.arange(40))
    splits = in_blocks(trials, folds)
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(40))
    for split in splits:
        assert set(labels[split.test]) == {0, 1}
        assert abs(split.train[:, None] - split.test).min(initial=3) == 3  # a trial spans 2.5 steps
