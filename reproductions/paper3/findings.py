"""What paper 3 claims to have found."""

from functools import partial

from ...harness.results.findings import Finding, Pair
from ...harness.results.needs import Needs

_BOTH = ("paper", "by-trial")
_STAND_IN = "a name that ends in a number is a shallow stand-in for the paper's network"
_finding = partial(Finding, protocols=_BOTH, needs=Needs(trials=40), caveat=_STAND_IN)

FINDINGS = (
    _finding(
        "3-trick",
        "the local reparameterization trick helps",
        [
            Pair("lrt-cnn-1", "cnn-1"),
            Pair("lrt-cnn-1-alpha", "cnn-1"),
            Pair("lrt-cnn", "cnn", 0.07, "group-20", costly=True),
        ],
    ),
    _finding(
        "3-converges",
        "the trick makes training converge sooner",
        [Pair("lrt-cnn-1", "cnn-1"), Pair("lrt-cnn", "cnn", costly=True)],
        metric="epochs_to_converge",
        sign=-1,
    ),
    _finding("3-depth", "more layers help", [Pair("lrt-cnn-2", "lrt-cnn-1", 0.14, "group-20")], caveat=""),
    _finding(
        "3-cnn-best",
        "a CNN beats recurrent and dense networks",
        [Pair("cnn-1", rival) for rival in ("rnn", "lstm", "gru", "dnn")],
    ),
    _finding(
        "3-decodes-imagery",
        "the score reflects the imagined movement",
        [
            Pair("lrt-cnn", "lrt-cnn-shuffled", costly=True, primary=True),
            Pair("lrt-cnn-1", "lrt-cnn-1-shuffled", primary=True),
        ],
        leak_is_the_question=True,
    ),
)
