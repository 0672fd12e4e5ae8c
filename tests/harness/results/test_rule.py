"""False claims stay at their rate, and true ones are found. benchmarks/false_claims.py runs more studies."""

import numpy as np
import pytest
from scipy import stats

from eegrepro.benchmarks.false_claims import STUDIES, SUBJECTS, rate, run_of, two_methods
from eegrepro.harness.results.ranking import matches

NULL = [name for name in STUDIES if not name.startswith("A gain")]


@pytest.mark.parametrize("kind", ["Twins", "Noise"])
@pytest.mark.parametrize("n_subjects", SUBJECTS)
def test_false_claims_stay_at_5_percent(kind, n_subjects):
    rates = np.array([rate(name, n_subjects, 20) for name in NULL if name.startswith(kind)])
    claims = 20 * rates[np.isfinite(rates)]
    assert stats.binomtest(round(claims.sum()), 20 * len(claims), 0.05, "greater").pvalue > 0.05


@pytest.mark.parametrize("n_subjects", SUBJECTS)
def test_a_planted_gain_is_found(n_subjects):
    assert rate("A gain of 10 points, three seeds", n_subjects, 10) >= 0.5


def test_one_lucky_fit_of_one_person_wins_nothing():
    results = two_methods(np.random.default_rng(0), 1, gain=0.07, luck=0, counts=(1000, 1000))

    def wins(**fields):
        return matches(run_of(results, **fields).where(protocol="sessions"), "balanced_accuracy")[0].apart

    assert wins(settings={}) and not wins()
