import numpy as np
import pytest

from eegrepro.data.preprocessing.filters import band_pass
from eegrepro.data.recording import Recording
from eegrepro.harness.planning.layout import DataFacts, Layout


@pytest.mark.parametrize(("band", "whole"), [((0.5, 100), True), ((8, 26), False)])
def test_a_filter_shows_in_the_band_of_the_data(band, whole):
    noise = np.random.default_rng(0).normal(size=(2, 20_000)).cumsum(axis=1)
    signal = 500 + band_pass(noise, 250, *band, order=4, causal=False)
    low, high = DataFacts.of([Recording(signal=signal, sfreq=250, channels=("C3", "C4"))], ()).band
    assert low <= band[0] and high >= min(band[1], 40)
    assert (low <= 4, high >= 40) == (whole, whole)


def test_subjects_whose_sessions_agree_share_a_sentence():
    layout = Layout(
        trained={"1": ["a"], "2": ["a"], "3": ["a", "b"]}, tested={"1": ["b"], "2": ["b"], "3": ["c"]}
    )
    assert layout.sentences() == [
        "For subject 1, 2, they were trained on session a, and tested on session b.",
        "For subject 3, they were trained on sessions a and b, and tested on session c.",
    ]
