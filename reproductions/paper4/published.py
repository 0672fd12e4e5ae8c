"""Paper 4's numbers: accuracy on the Stanford set, as the mean and deviation over its 10 subjects."""

from collections.abc import Iterator
from typing import NamedTuple

from ...harness.results.verdicts import Claim

# The tables' columns, in their order.
COLUMNS = {
    "face-vs-object": "HF vs IO",
    "face-exemplar": "HF Exemplar",
    "object-exemplar": "IO Exemplar",
    "category": "6 Category",
    "exemplar": "72 Exemplar",
}


class Cell(NamedTuple):
    mean: float  # in percent
    deviation: float | None
    mark: str  # against the baseline: "a" for p ≤ 0.01, "b" for p ≤ 0.05


class Row(NamedTuple):
    label: str
    cells: dict[str, Cell]  # by task
    millions: float | None  # of parameters, with 12 classes


def _row(label: str, text: str, millions: float | None = None) -> Row:
    cells = {}
    for task, cell in zip(COLUMNS, text.split(), strict=True):
        if cell != "-":
            mean, _, deviation = cell.rstrip("ab").partition("±")
            mark = cell[-1] if cell[-1].isalpha() else ""
            cells[task] = Cell(float(mean), float(deviation) if deviation else None, mark)
    return Row(label, cells, millions)


TABLE_2 = {
    "wide-res": _row("Baseline", "88.83±3.49 24.64±7.90 47.12±16.26 51.29±7.57 28.68±12.58", 11.59),
    "wide-res-64": _row("64 Channels", "88.71±3.52 20.32±5.69a 38.45±13.00a 46.44±8.43a 21.75±10.50a", 1.15),
    "wide-res-128": _row(
        "128 Channels", "88.84±3.64 23.10±6.93b 44.46±14.99a 49.53±7.52a 22.06±11.01a", 2.35
    ),
    "wide-res-256": _row("256 Channels", "88.95±3.60 24.01±7.91 45.65±15.62a 49.84±7.32a 25.21±12.59a", 5.03),
    "wide-res-768": _row("768 Channels", "88.80±3.57 24.48±7.15 47.12±16.33 51.91±7.63a 29.93±12.47a", 19.71),
    "wide-res-1024": _row(
        "1028 Channels", "88.72±3.55 24.67±7.64 46.91±16.20 51.80±7.51 29.76±12.56b", 29.42
    ),
    "blocks-0": _row("0 Residual Layer", "86.73±4.46a 22.96±6.25 41.82±13.48a 52.08±7.56 19.85±9.72a", 8.44),
    "blocks-1": _row(
        "1 Residual Layer", "89.21±3.64a 24.47±7.46 46.72±16.21 52.08±7.67a 26.23±13.08a", 10.01
    ),
    "blocks-3": _row("3 Residual Layers", "88.73±3.75 24.65±7.75 46.62±15.90 51.04±7.21 27.99±12.09b", 13.16),
    "blocks-4": _row(
        "4 Residual Layers", "88.50±3.85 24.07±7.30 46.15±16.18 50.72±7.07b 26.80±11.60a", 14.74
    ),
    "plain-3": _row("3 Conv Layers", "88.82±3.62 24.64±7.22 47.05±16.32 50.74±7.45 22.18±11.49a", 10.01),
    "plain-5": _row("5 Conv Layers", "87.58±3.82a 23.27±6.70 42.69±14.76a 48.31±7.18a 26.55±11.65a", 11.59),
    "avg-pool": _row("Avg Pool Twice", "88.92±3.59 22.22±7.08a 42.90±15.69a 50.06±7.37a 25.00±11.78a", 5.44),
    "max-pool": _row("Max Pool Twice", "89.00±3.62 22.20±6.58b 41.76±14.39a 47.43±7.07a 19.90±8.63a", 5.44),
    "kernel-5": _row("Kernel Size 5", "89.54±3.39a 25.25±8.04 47.42±16.51 50.99±7.55 28.44±12.18", 13.81),
    "kernel-7": _row("Kernel Size 7", "89.46±3.49a 24.55±7.76 46.66±16.17 50.65±7.53b 28.00±12.02b", 16.04),
    "kernel-3-5": _row(
        "Kernel Size 3 and 5", "89.51±3.33a 25.36±7.88b 47.31±16.25 51.26±7.69 28.80±12.37", 12.70
    ),
    "kernel-5-7": _row(
        "Kernel Size 5 and 7", "89.44±3.53b 24.75±7.77 47.17±15.91 50.90±7.60 28.40±12.14", 14.92
    ),
}
# The paper quotes all but the last row from others. We have methods for `lda`, `shallow` and `lstm` only.
TABLE_1 = {
    "lda": _row("LDA", "81.06±3.66 18.30±5.63 28.87±10.57 40.68±5.54 14.46±6.43"),
    "ica-erp": _row("ICA-ERP", "- - - 43.50 -"),
    "shallow": _row("Shallow", "- - - 49.04±6.99 23.72±10.95"),
    "lstm": _row("LSTM", "80.67 - - 44.77±6.30 15.39±6.01"),
    "lstm-cnn": _row("LSTM + CNN", "- - - 46.18±6.79 23.23±10.48"),
    "cnn": _row("CNN", "83.10 - - 50.00±6.61 25.93±10.67"),
    "attention-cnn": _row("Attention CNN", "- - - 50.37±6.56 26.75±10.38"),
    "cnn-resnet101": _row("CNN-ResNet101", "85.50 - - - -"),
    "wide-res": TABLE_2["wide-res"]._replace(label="1-D Wide-Res CNN"),
}


def claims() -> Iterator[Claim]:
    for table, rows in {"Table I": TABLE_1, "Table II": TABLE_2}.items():
        for method, row in rows.items():
            for task, cell in row.cells.items():
                yield Claim(
                    table,
                    method,
                    round(cell.mean / 100, 4),
                    task=task,
                    subjects=10,
                    seeds=3,
                    headline=(table, method) == ("Table I", "wide-res"),
                    reason="" if method in TABLE_2 else "quoted from another paper, without its settings",
                )
