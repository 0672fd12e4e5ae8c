import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from eegrepro.decoders.metrics import classification_metrics, within_sessions
from eegrepro.harness.results.statistics import (
    Estimate,
    false_discovery,
    interval,
    subjects_needed,
    variance_of_mean,
    wilcoxon,
)


@given(st.integers(2, 5), st.integers(0, 99))
def test_metrics_agree_with_scikit_learn(n_classes, seed):
    rng = np.random.default_rng(seed)
    labels = np.concatenate([np.arange(n_classes), rng.integers(n_classes, size=40)])
    probabilities = rng.dirichlet(np.ones(n_classes), len(labels))
    predicted = probabilities.argmax(axis=1)
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        labels, predicted, average="macro", zero_division=0
    )
    negatives = metrics.multilabel_confusion_matrix(labels, predicted)[:, 0]
    scores = probabilities[:, 1] if n_classes == 2 else probabilities
    assert classification_metrics(labels, probabilities) == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(labels, predicted),
            "balanced_accuracy": metrics.balanced_accuracy_score(labels, predicted),
            "kappa": metrics.cohen_kappa_score(labels, predicted),
            "auc": metrics.roc_auc_score(labels, scores, multi_class="ovr"),
            "loss": metrics.log_loss(labels, probabilities),
            "specificity": np.mean(negatives[:, 0] / negatives.sum(axis=1)),
            "precision": precision,
            "recall": recall,
            "f1": f1,
            "chance": 1 / n_classes,
        }
    )


@given(st.integers(2, 4), st.integers(0, 99))
def test_scores_within_sessions_are_scikit_learns_of_each(n_classes, seed):
    rng = np.random.default_rng(seed)
    labels, sessions = np.arange(60) % n_classes, np.repeat(["a", "b"], [20, 40])
    probabilities = rng.dirichlet(np.ones(n_classes), 60)
    each = [classification_metrics(labels[sessions == one], probabilities[sessions == one]) for one in "ab"]
    found = within_sessions(labels, probabilities, probabilities.argmax(axis=1), sessions)
    assert found == pytest.approx({name: (each[0][name] + 2 * each[1][name]) / 3 for name in found})


def test_nine_wins_of_nine_have_the_exact_one_sided_p_value():
    better, worse = pd.Series(np.arange(1.0, 10)), pd.Series(np.zeros(9))
    assert wilcoxon(better, worse) == pytest.approx(2**-9)
    assert wilcoxon(worse, better) == pytest.approx(1)
    assert wilcoxon(better, better) == 1


def test_false_discovery_follows_benjamini_and_hochberg():
    np.testing.assert_allclose(false_discovery([0.01, np.nan, 0.04, 0.03]), [0.03, np.nan, 0.04, 0.04])


def test_the_interval_is_the_t_tests():
    values = [0.6, 0.7, 0.9, 0.75]
    assert interval(values) == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))


@pytest.mark.parametrize("level", [0.9, 0.95])
def test_only_the_corrected_interval_over_folds_covers_a_learners_true_accuracy(level):
    """Ten folds of a nearest-mean classifier, whose mean accuracy over many data sets is the truth."""
    labels, folds = np.arange(100) % 2, np.arange(100) // 10
    x = np.random.default_rng(0).normal(0.15 * labels[:, None], 1, (1500, 100, 30))
    scores = np.empty((len(x), 10))
    for fold in range(10):
        means = np.stack([x[:, (folds != fold) & (labels == one)].mean(axis=1) for one in (0, 1)], axis=1)
        distances = np.linalg.norm(x[:, folds == fold, None] - means[:, None], axis=-1)
        scores[:, fold] = (distances.argmin(axis=-1) == labels[folds == fold]).mean(axis=1)

    def coverage(test_ratio):
        low, high = np.transpose([interval(one, level, test_ratio=test_ratio) for one in scores])
        return np.mean((low <= scores.mean()) & (scores.mean() <= high))

    assert coverage(0) < level - 0.03
    assert level - 0.01 < coverage(1 / 9) < level + 0.06


@given(st.integers(2, 11), st.integers(2, 11), st.integers(0, 99))
def test_two_sources_of_error_give_welchs_test(first, second, seed):
    rng = np.random.default_rng(seed)
    samples = pd.Series(rng.normal(0.5, 1, first)), pd.Series(rng.normal(0, 3, second))
    estimate = Estimate.of(samples[0].mean() - samples[1].mean(), list(map(variance_of_mean, samples)))
    welch = stats.ttest_ind(*samples, equal_var=False)
    assert estimate.p_value() == pytest.approx(welch.pvalue)
    assert estimate.interval(0.99) == pytest.approx(tuple(welch.confidence_interval(0.99)))


def test_that_many_subjects_decide_four_times_in_five():
    samples = np.random.default_rng(0).normal(0.02, 0.03, (4000, subjects_needed(0.03, 0.02)))
    assert np.mean(stats.ttest_1samp(samples, 0, axis=1).pvalue < 0.05) == pytest.approx(0.81, abs=0.03)
