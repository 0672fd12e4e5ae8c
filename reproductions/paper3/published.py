"""Paper 3's numbers on PhysioNet's eegmmidb, in percent but for the areas under the ROC curve."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...data.official.eegmmidb import missing_runs
from ...data.text import listing
from ...harness.results.run import Run
from ...harness.results.verdicts import Claim
from .protocols import GROUPS
from .settings import CLASSES

PROPOSED = "lrt-cnn"
METRICS = ("accuracy", "kappa", "precision", "recall", "f1", "specificity")
CLASS_RECALLS = tuple(f"accuracy:{name}" for name in CLASSES)
# Fig. 7's four values average above its global accuracy, which no recalls can.
CLASS_ACCURACIES = tuple(f"one_vs_rest:{name}" for name in CLASSES)

# Each layer's activation shape and number of parameters.
TABLE_1 = {
    "C1": ((32, 20, 32), 320),
    "C2": ((32, 20, 64), 51_264),
    "P1": ((16, 10, 64), 0),
    "C3": ((16, 10, 128), 73_856),
    "C4": ((16, 10, 256), 819_456),
    "P2": ((8, 5, 256), 0),
    "C5": ((8, 5, 384), 885_120),
    "C6": ((8, 5, 512), 4_915_712),
    "P3": ((4, 2, 512), 0),
    "C7": ((4, 2, 640), 2_949_760),
    "C8": ((4, 2, 768), 12_288_768),
    "P4": ((2, 1, 768), 0),
    "FC9": ((512,), 786_944),
    "FC10": ((256,), 131_328),
    "FC11": ((64,), 16_448),
    "Softmax": ((4,), 256),
}
# The last row equals Table 4's maximum, so these are taken for best folds.
TABLE_2 = {
    "lrt-cnn-1": 70.46,
    "lrt-cnn-2": 84.44,
    "lrt-cnn-3": 88.1,
    "lrt-cnn-4": 92.28,
    "lrt-cnn-5": 93.71,
    PROPOSED: 93.86,
}
TABLE_3 = {
    "2": (91.33, 88.42, 91.79, 91.23, 90.70, 97.11),
    "5": (85.45, 80.60, 85.61, 86.27, 85.69, 95.13),
    "7": (92.73, 90.25, 92.78, 92.60, 92.21, 97.60),
    "13": (91.26, 88.34, 91.34, 91.54, 91.34, 97.09),
    "17": (96.15, 94.83, 96.67, 96.55, 96.42, 98.68),
    "28": (97.06, 96.04, 97.21, 97.07, 97.12, 99.00),
    "36": (97.69, 96.91, 97.52, 97.99, 97.68, 99.26),
    "37": (98.67, 98.22, 98.71, 98.66, 98.67, 99.55),
    "47": (98.18, 97.57, 98.25, 98.19, 98.15, 99.39),
    "50": (98.18, 97.54, 97.68, 98.41, 97.96, 99.44),
}
TABLE_3_AVERAGE = (94.67, 92.87, 94.76, 94.85, 94.59, 98.23)
# The best fold, and the mean of the folds. Section 4.4 gives other figures for 80 and 109 subjects.
TABLE_4 = {
    "group-20": (93.86, 92.98),
    "group-30": (98.67, 97.46),
    "group-50": (98.94, 98.53),
    "group-80": (93.04, 92.86),
    "group-109": (92.41, 92.37),
}
TABLE_4_OTHERS = (
    ("Park et al. (2014), SUT-CCSP and SVM", 56, 72.37, None),
    ("Loboda et al. (2014), phase, FB-CSP and SVM", 103, 71.55, None),
    ("Handiru and Prasad (2016), FB-CSP and SVM", 85, None, 63.0),
    ("Arnau-Gonzalez et al. (2017), 1-D CNN", 35, None, 79.9),
    ("Arnau-Gonzalez et al. (2017), 1-D CNN", 23, None, 94.01),
    ("Ma et al. (2018), RNN", 12, 82.65, 68.2),
    ("Dose et al. (2018), CNN", 105, None, 65.73),
    ("Hou et al. (2020), source imaging and CNN", 10, 94.5, None),
)
TABLE_5 = 99.79
TABLE_5_OTHERS = {
    "Tolic and Jovic (2013), wavelets and DNN": 72.82,
    "Kim et al. (2016), SUT-CCSP and random forest": 96.13,
    "Dose et al. (2018), CNN": 86.49,
    "Hou et al. (2020), source imaging and CNN": 94.54,
}

# Of the figures, we have only what the text quotes.
FIGURE_3 = {"cnn": 87.0, PROPOSED: 94.0}  # the highest accuracy
FIGURE_3_CLASSES = (94.22, 93.93, 94.59, 90.65)
FIGURE_5 = {  # medians over folds
    "group-20": (92.9, 90.53, 92.82, 92.85, 92.79, 97.51),
    "group-50": (98.53, 98.04, 98.53, 98.53, 98.52, 99.51),
}
FIGURE_6 = {"group-20": 0.9918, "group-50": 0.9996, "group-80": 0.9923, "group-109": 0.9919}
FIGURE_7 = {  # each class, then all
    "group-20": (97.29, 97.24, 97.91, 93.85, 93.14),
    "group-50": (99.50, 99.37, 99.46, 98.74, 98.53),
}
FIGURE_8 = {"5": 85.45, "16": 99.79}  # the lowest and the highest of 50 subjects
FIGURE_9 = {"5": (89.19, 83.78, 87.5, 81.08), "16": (100.0, 97.06, 100.0, 100.0)}
FIGURE_10 = {"37": 0.9999}


def claims() -> Iterator[Claim]:
    yield from _group_claims()
    yield from _subject_claims()


def _claim(table: str, percent: float, method: str = PROPOSED, **place: Any) -> Claim:
    return Claim(table, method, round(percent / 100, 6), lacking=_lacking_runs, **place)


def _lacking_runs(run: Run) -> str:
    """A subject that lacks runs has fewer than the paper's 84 trials."""
    for subject in GROUPS.get(run.filters["task"], run.planned("subject")):
        if missing := missing_runs(run.manifest.checksums, subject):
            return f"subject {subject} lacks run{'s' * (len(missing) > 1)} {listing(missing)}"
    return ""


def _group_claims() -> Iterator[Claim]:
    for task, (best, mean) in TABLE_4.items():
        yield _claim("Table 4", mean, task=task, headline=True)
        yield _claim("Table 4, maximum", best, task=task, best="fold")
    others = "the published figure is for subjects 1 to 20"
    yield _claim("Table 4", TABLE_4["group-20"][1], task="group", headline=True, reason=others)
    for method, best in TABLE_2.items():
        yield _claim("Table 2", best, method, task="group-20", best="fold")
        yield _claim("Table 2", best, method, task="group", best="fold", reason=others)
    for method, best in FIGURE_3.items():
        yield _claim("Fig. 3", best, method, task="group-20", best="fold", headline=method != PROPOSED)
    for metric, value in zip(CLASS_RECALLS, FIGURE_3_CLASSES, strict=True):
        yield _claim("Fig. 3", value, task="group-20", metric=metric)
    for task, medians in FIGURE_5.items():
        for metric, value in zip(METRICS, medians, strict=True):
            yield _claim("Fig. 5, median", value, task=task, metric=metric)
    for task, area in FIGURE_6.items():
        yield _claim("Fig. 6", 100 * area, task=task, metric="auc")
    for task, means in FIGURE_7.items():
        for metric, value in zip((*CLASS_ACCURACIES, "accuracy"), means, strict=True):
            yield _claim("Fig. 7", value, task=task, metric=metric)


def _subject_claims() -> Iterator[Claim]:
    claim = partial(_claim, task="subject")
    yield claim("Table 5", TABLE_5, best="subject", subjects=50, among=GROUPS["group-50"], headline=True)
    for subject, values in TABLE_3.items():
        for metric, value in zip(METRICS, values, strict=True):
            yield claim("Table 3", value, subject=subject, metric=metric)
    for column, (metric, value) in enumerate(zip(METRICS, TABLE_3_AVERAGE, strict=True)):
        terms = {subject: values[column] / 100 for subject, values in TABLE_3.items()}
        yield claim("Table 3", value, metric=metric, subjects=10, among=tuple(terms), by_subject=terms)
    for subject, value in FIGURE_8.items():
        yield claim("Fig. 8", value, subject=subject)
    for subject, accuracies in FIGURE_9.items():
        for metric, value in zip(CLASS_RECALLS, accuracies, strict=True):
            yield claim("Fig. 9", value, subject=subject, metric=metric)
    for subject, area in FIGURE_10.items():
        yield claim("Fig. 10", 100 * area, subject=subject, metric="auc")
