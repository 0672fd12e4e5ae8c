"""What paper 1 claims to have found, under both readings of its filter bank."""

from ...harness.results.findings import Finding, Pair
from ...harness.results.needs import Needs
from .published import COLUMNS, FIGURE_2

PROPOSED = "fb-sinc-emd"
_IMAGERY = Needs(channels=3, trials=100)
# Filtered to less, some branches are nearly empty, and EMD has little to keep.
_WHOLE_BAND = Needs(band=(4, 40), channels=3, trials=100)


def _against(rival: str) -> list[Pair]:
    """In the other reading, a rival with a filter bank has that reading too."""
    published = float("nan")
    if rival in COLUMNS or rival in FIGURE_2:
        average = COLUMNS[rival].average if rival in COLUMNS else FIGURE_2[rival]
        published = round(COLUMNS[PROPOSED].average - average, 3)
    other_rival = f"{rival}-wideband" if rival.startswith("fb-") else rival
    return [
        Pair(PROPOSED, rival, published, primary=rival == "sinc"),
        Pair(f"{PROPOSED}-wideband", other_rival, published),
    ]


FINDINGS = (
    Finding(
        "1-beats-baselines",
        "the proposed method beats four other networks",
        [pair for rival in ("sinc", "shallow", "eegnet", "deep") for pair in _against(rival)],
        needs=_IMAGERY,
    ),
    Finding("1-filter-bank", "the filter bank helps", _against("sinc-emd"), needs=_WHOLE_BAND),
    Finding("1-augmentation", "EMD augmentation helps", _against("fb-sinc"), needs=_WHOLE_BAND),
    Finding(
        "1-emd-over-noise",
        "EMD augmentation beats white noise and slicing",
        [*_against("fb-sinc-noise"), *_against("fb-sinc-slicing")],
        needs=_WHOLE_BAND,
        caveat="the printed white noise is 36 dB down, so that rival only duplicates trials",
    ),
    Finding(
        "1-alignment",
        "alignment alone helps",
        [Pair("sinc-ea", "sinc")],
        needs=_IMAGERY,
        caveat="our question, and not the paper's",
    ),
)
