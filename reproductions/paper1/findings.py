"""What paper 1 claims to have found."""

from ...harness.results.findings import Finding, Pair
from .published import COLUMNS, FIGURE_2

PROPOSED = "fb-sinc-emd"


def _against(rival: str) -> Pair:
    average = COLUMNS[rival].average if rival in COLUMNS else FIGURE_2[rival]
    return Pair(PROPOSED, rival, round(COLUMNS[PROPOSED].average - average, 3))


FINDINGS = (
    Finding(
        "1-beats-baselines",
        "the proposed method beats four other networks",
        [_against(rival) for rival in ("sinc", "shallow", "eegnet", "deep")],
    ),
    Finding(
        "1-filter-bank",
        "the filter bank helps",
        [_against("sinc-emd")],
        caveat="data that comes filtered to less than 4-40 Hz leaves some branches nearly empty",
    ),
    Finding("1-augmentation", "EMD augmentation helps", [_against("fb-sinc")]),
    Finding(
        "1-emd-over-noise",
        "EMD augmentation beats white noise and slicing",
        [_against("fb-sinc-noise"), Pair(PROPOSED, "fb-sinc-slicing")],
        caveat="the printed white noise is 36 dB down, so that rival only duplicates trials",
    ),
    Finding(
        "1-alignment",
        "alignment alone helps",
        [Pair("sinc-ea", "sinc")],
        caveat="our question, and not the paper's",
    ),
)
