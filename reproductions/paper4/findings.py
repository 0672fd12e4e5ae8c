"""What paper 4 claims to have found."""

from functools import partial

from ...harness.results.findings import Finding, Pair
from ...harness.results.needs import Needs
from .published import TABLE_1, TABLE_2

_finding = partial(Finding, needs=Needs(channels=2, trials=150))
_CATEGORIES = Needs(classes=3, channels=2, trials=150)


def _pair(method: str, rival: str, task: str) -> Pair:
    ours, theirs = ((TABLE_1 | TABLE_2)[name].cells[task].mean for name in (method, rival))
    return Pair(method, rival, round((ours - theirs) / 100, 4), task, primary=rival == "shallow")


FINDINGS = (
    _finding(
        "4-beats-baselines",
        "the wide residual network beats LDA, ShallowConvNet and an LSTM",
        [
            _pair("wide-res", "lda", "face-vs-object"),
            _pair("wide-res", "shallow", "category"),
            _pair("wide-res", "lstm", "category"),
        ],
    ),
    _finding("4-residuals", "residuals help five layers", [_pair("wide-res", "plain-5", "face-vs-object")]),
    _finding("4-kernel-5", "kernels of 5 help", [_pair("kernel-5", "wide-res", "face-vs-object")]),
    # On two classes, the paper itself finds neither of these.
    Finding("4-width", "width helps", [_pair("wide-res", "wide-res-64", "category")], needs=_CATEGORIES),
    Finding("4-pooling", "pooling hurts", [_pair("wide-res", "max-pool", "category")], needs=_CATEGORIES),
)
