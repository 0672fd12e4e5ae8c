"""Paper 2's numbers: accuracy on its private recordings of 13 subjects."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ...harness.results.verdicts import Claim


class Score(NamedTuple):
    mean: float
    deviation: float


# The figures' bars carry no numbers; these are the text's (section III).
BY_CONDITION = {
    "eegnet": {
        "seated-unloaded": Score(0.8629, 0.145),
        "seated-loaded": Score(0.865, 0.0996),
        "walking-unloaded": Score(0.8904, 0.126),
        "walking-loaded": Score(0.91, 0.1176),
    },
    "cn-eegnet": {
        "seated-unloaded": Score(0.9943, 0.0499),
        "seated-loaded": Score(0.9904, 0.024),
        "walking-unloaded": Score(0.9609, 0.0684),
        "walking-loaded": Score(0.9617, 0.0576),
    },
}
BY_MODEL = {
    "cn-eegnet": Score(0.9718, 0.0245),
    "eegnet": Score(0.8821, 0.0619),
    "shallow": Score(0.9405, 0.0433),
    "deep": Score(0.6506, 0.071),
}

# Tables 2 and 3.
SETTINGS = ("f1", "f2", "depth", "dropout", "kernel_length", "norm_rate", "optimizer")
DEFAULT = (8, 16, 2, 0.25, 64, 0.25, "adam")
OPTIMISED = {"eegnet": (32, 16, 8, 0.25, 128, 0.25, "adam"), "cn-eegnet": (16, 16, 2, 0.15, 64, 0.17, "adam")}


def claims() -> Iterator[Claim]:
    claim = partial(Claim, subjects=13, private=True)
    for method, score in BY_MODEL.items():
        yield claim("Fig. 4", method, score.mean, condition="all", headline=True)
    for method, scores in BY_CONDITION.items():
        for condition, score in scores.items():
            yield claim("Fig. 3", method, score.mean, condition=condition)
        mean = sum(score.mean for score in scores.values()) / len(scores)
        yield claim("Fig. 3, mean of the conditions", method, round(mean, 4), condition="all")
