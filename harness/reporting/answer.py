"""What a report opens with: its answer in a few sentences, and each method's scores in one picture."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

import matplotlib.figure
import numpy as np

from ...data.text import listed
from ..results.differences import subject_scores
from ..results.findings import Finding
from ..results.judging import UNTESTED, Judgement
from ..results.run import LEAK_MARK, NOT_RUN, Run
from .figures import SUBJECT_ROWS_NOTE, Figure, subject_rows
from .tables import Table

_MOST_PANELS = 12


def sentences(findings: Sequence[Finding], rows: Sequence[Judgement], numbers: Table) -> list[str]:
    """`numbers` is the table of verdicts on published numbers."""
    said = [_primary_sentence(row) for row in rows if row.primary and row.verdict != UNTESTED]
    untested = []
    for finding in findings:
        own = [row for row in rows if row.finding == finding.name and row.verdict != UNTESTED]
        counts = Counter(row.verdict for row in own)
        if len(counts) > 1:
            tally = listed([f"{word} in {count}" for word, count in counts.most_common()])
            said.append(f"The finding that {finding.statement} is {tally} of {len(own)} comparisons.")
        elif own:
            said.append(f"The finding that {finding.statement} is {own[0].verdict}.")
        else:
            untested.append(finding.name)
    if untested and said:
        said.append(f"This run leaves {listed(untested)} untested.")
    elif untested:
        measured = [row for row in rows if np.isfinite(row.difference)] or rows
        reason = measured[0].reason.partition(";")[0]
        said.append(f"This run gives no verdict on the paper's findings: {reason}.")
    verdicts = Counter(row[-2] for row in numbers.rows if row[-2] != "not comparable")
    if verdicts:
        said.append(f"Of the published numbers: {listed([f'{n} {word}' for word, n in verdicts.items()])}.")
    elif numbers.rows:
        said.append("No published number can be compared with this run.")
    return said


def _primary_sentence(row: Judgement) -> str:
    difference, low, high = (f"{row.scale * value:+.1f}" for value in (row.difference, row.low, row.high))
    return (
        f"The primary comparison, {row.method} against {row.against}, is {row.verdict}: {difference} "
        f"{row.unit} (95% interval: {low} to {high})."
    )


def findings_table(rows: Sequence[Judgement]) -> Table:
    """Comparisons without a difference fold into one line for each finding."""
    lines: dict[tuple, list[str]] = {}
    for row in rows:
        if np.isnan(row.difference):
            lines[row.finding, row.reason] = [row.finding, *[NOT_RUN] * 6, row.verdict, row.reason]
            continue
        ours, published, low, high = (
            NOT_RUN if np.isnan(value) else f"{row.scale * value:+.1f}"
            for value in (row.difference, row.published, row.low, row.high)
        )
        bounds = NOT_RUN if np.isnan(row.low) else f"{low} to {high}"
        numbers = [published, ours, bounds, shown_p(row.p)]
        lines[row] = [
            row.finding,
            row.comparison,
            row.protocol + LEAK_MARK if row.leaks else row.protocol,
            *numbers,
            row.verdict,
            row.reason,
        ]
    header = [
        "Finding",
        "Comparison",
        "Protocol",
        "Published",
        "Ours",
        "Interval",
        "p",
        "Verdict",
        "Reason",
    ]
    note = (
        "Differences are in points or, for convergence, in epochs. The primary comparison has a 95% "
        "interval. The others share another 5%, so their intervals are wider, and p allows for that too. An "
        "untested row is only an estimate, with a plain 95% interval. A published effect counts only on the "
        "paper's own data and task."
    )
    return Table("findings", "Do the findings hold?", header, list(lines.values()), note)


def shown_p(p: float) -> str:
    """Rounded down, so that it shows below 0.05 exactly when it is."""
    if np.isnan(p):
        return NOT_RUN
    return "<0.001" if p < 0.001 else f"{np.floor(1000 * p) / 1000:.3f}"


def subject_dots(run: Run) -> Iterator[Figure]:
    places = product(run.planned("task"), run.planned("protocol"))
    parts = [run.where(task=task, protocol=protocol) for task, protocol in places]
    if not (parts := [part for part in parts if len(part.select("balanced_accuracy"))][:_MOST_PANELS]):
        return
    heights = [len(part.planned("method")) + 0.5 for part in parts]
    drawing = matplotlib.figure.Figure((7, 0.22 * sum(heights) + 0.4 * len(parts) + 1), layout="constrained")
    axes = drawing.subplots(len(parts), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    axes[-1].set_xlabel("Balanced accuracy")
    for panel, part in zip(axes, parts, strict=True):
        methods = part.each("method")
        scores = {
            run.name(name) + own.marks(): subject_scores(own, "balanced_accuracy")
            for name, own in methods.items()
        }
        subject_rows(panel, scores, part.mean("chance"))
        panel.set_title(
            ", ".join(filter(None, [part.filters["task"], f"{part.filters['protocol']} protocol"]))
        )
    yield Figure("subjects", "Each method, subject by subject", drawing, SUBJECT_ROWS_NOTE)
