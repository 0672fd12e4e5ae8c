"""What paper 2 claims to have found."""

from functools import partial

from ...harness.results.findings import Finding, Pair
from ...harness.results.needs import Needs
from ...harness.results.verdicts import MARGIN
from .published import BY_MODEL

# Balanced accuracy is what the paper's accuracy on an under-sampled test part estimates, from all trials.
_finding = partial(
    Finding, metric="balanced_accuracy", protocols=("paper", "blocked"), needs=Needs(channels=2, trials=200)
)
_WALKING_COST = -0.031


def _pair(method: str, rival: str) -> Pair:
    published = round(BY_MODEL[method].mean - BY_MODEL[rival].mean, 4)
    return Pair(method, rival, published, primary=(method, rival) == ("cn-eegnet", "eegnet"))


FINDINGS = (
    _finding(
        "2-beats-baselines",
        "CN-EEGNet beats three other networks",
        [_pair("cn-eegnet", rival) for rival in ("eegnet", "shallow", "deep")],
    ),
    _finding("2-shallow-over-deep", "a shallow network suits the P300 better", [_pair("shallow", "deep")]),
    _finding(
        "2-mish",
        "Mish is the best activation",
        [Pair("cn-eegnet", "cn-eegnet-relu"), Pair("cn-eegnet", "cn-eegnet-swish")],
    ),
    _finding("2-tuning", "tuning improves EEGNet", [Pair("eegnet", "eegnet-default")]),
    _finding(
        "2-walking",
        "walking costs little",
        [Pair("cn-eegnet", "cn-eegnet", _WALKING_COST)],
        null=_WALKING_COST - MARGIN,
        conditions={"walking": r"walk|m/s", "seated": r"seat|\bsit|stand"},
        caveat="walking less seated; little means at most 5 points more than the published cost",
    ),
)
