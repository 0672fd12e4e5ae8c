"""Draws the pictures and the manual's tables of results from the files in results/: `make docs`.

A page asks for a table with a comment such as `<!-- scores paper1/bci2b accuracy -->`, which names one of
`DRAWERS` and its arguments. All from there to `<!-- end -->` is replaced.
"""

import re
import runpy
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegrepro.data.files import atomic, write_text
from eegrepro.data.text import listed
from eegrepro.decoders.fitting import Result
from eegrepro.deployment.catalogue import find_paper, paper_names
from eegrepro.harness.reporting.answer import findings_table
from eegrepro.harness.reporting.figures import house_style
from eegrepro.harness.reporting.forest import forest_plot, measured
from eegrepro.harness.reporting.paper import Paper
from eegrepro.harness.reporting.report import picture, rows_as_csv
from eegrepro.harness.results.judging import FINDING_COLUMNS, UNTESTED, Judgement, judge
from eegrepro.harness.results.manifest import Manifest
from eegrepro.harness.results.run import Run
from eegrepro.harness.results.store import Store
from eegrepro.reproductions.paper3.published import TABLE_3
from eegrepro.reproductions.paper3.settings import CLASSES

DOCS = Path(__file__).parent
_DRAWN = re.compile(r"(?s)(<!-- (\w+)([^>]*) -->\n).*?(<!-- end -->)")
_PLACE = ["protocol", "task", "method", "subject", "condition", "fold", "seed"]
_NAMES = {
    "scan_f1": "F1 of slid windows",
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
    "blink_f1": "Blink F1",
}
_VERDICT_HEADER = [
    "Finding",
    "Comparison",
    "Data, protocol, budget",
    "Published",
    "Ours",
    "Interval",
    "p",
    "Verdict",
]
_SHORT_REASONS = {
    "subjects": "none: too few subjects",
    "cannot show": "none: unsuited data",
    "chance": "none: both near chance",
}
_CHECKED = ("eegmmidb-subject5", "eegmmidb-subject5-shuffled-labels")
HEADLINE = runpy.run_path(str(DOCS / "headline.py"))
FINDINGS = [finding for name in paper_names() for finding in find_paper(name).findings]


class ScoresOnly:
    """Stands in for the store of a run of which only scores.csv was kept. The rule needs no more."""

    def __init__(self, manifest: Manifest, table: Path) -> None:
        rows = pd.read_csv(table, dtype=dict.fromkeys(_PLACE, str), keep_default_na=False)
        by_job = {place: dict(zip(own.metric, own.value, strict=True)) for place, own in rows.groupby(_PLACE)}
        self._metrics = {
            entry.key: by_job[tuple(str(getattr(entry.job, name)) for name in _PLACE)]
            for entry in manifest.jobs
        }
        self.has = self._metrics.__contains__
        self.metrics = self._metrics.__getitem__

    def read(self, key: str) -> Result:
        return Result(self.metrics(key))

    def array(self, key: str, name: str) -> None:
        return None


@cache
def stored_run(folder: Path) -> Run:
    manifest = Manifest.read(folder / "run.json")
    if not (folder / "store").is_dir():
        return Run(manifest, ScoresOnly(manifest, folder / "scores.csv"))
    if not manifest.paper:
        return Run(manifest, Store(folder))
    return Run(manifest, Store(folder), find_paper(manifest.paper).derived_scores)


@cache
def judged(folder: Path) -> list[Judgement]:
    run = stored_run(folder)
    return judge(find_paper(run.manifest.paper).findings, run)


def judged_folders() -> list[Path]:
    return sorted(path.parent for path in DOCS.glob("results/paper*/*/findings.csv"))


def judged_rows() -> list[Judgement]:
    return [row for folder in judged_folders() for row in judged(folder) if np.isfinite(row.difference)]


def findings_csv(folder: Path) -> str:
    return rows_as_csv(FINDING_COLUMNS, judged(folder))


def drawn(page: Path) -> str:
    """The page, with its tables up to date."""
    return _DRAWN.sub(
        lambda found: f"{found[1]}\n{DRAWERS[found[2]](*found[3].split())}\n\n{found[4]}",
        page.read_text(encoding="utf-8"),
    )


def scores(folder: str, *metrics: str) -> str:
    """A row for each method, with its means over subjects under each protocol."""
    rows = pd.read_csv(DOCS / "results" / folder / "scores.csv")
    run = stored_run(DOCS / "results" / folder)
    each = rows.groupby(["metric", "protocol", "method", "subject"]).value.mean().unstack()
    # A pooled score counts only where the subjects have none of their own.
    means = each.drop(columns="all", errors="ignore").mean(axis=1).fillna(each.mean(axis=1))
    protocols = rows.protocol.unique()
    lines = [["Method"], *([f"`{method}`"] for method in rows.method.unique())]
    for metric, protocol in filter(means.index.__contains__, product(metrics, protocols)):
        lines[0].append(f"{_NAMES[metric]}, `{protocol}`" if len(protocols) > 1 else _NAMES[metric])
        for line, method in zip(lines[1:], rows.method.unique(), strict=True):
            mean = means.get((metric, protocol, method))
            marks = run.marks(protocol=protocol, method=method)
            line.append("" if mean is None else f"{mean:.3f}{marks}")
    return _markdown(lines)


def subjects(folder: str, metric: str) -> str:
    """A row for each method, and a column for each subject, and for all of them where they were pooled."""
    rows = pd.read_csv(DOCS / "results" / folder / "scores.csv").query("metric == @metric")
    means = rows.pivot_table("value", "method", "subject", sort=False)
    lines = [[f"`{method}`", *(f"{mean:.2f}" for mean in own)] for method, own in means.iterrows()]
    return _markdown([[_NAMES[metric], *means], *lines])


def table(name: str) -> str:
    """A table that was stored whole, without the column of its title."""
    rows = pd.read_csv(DOCS / "results" / f"{name}.csv", dtype=str).drop(columns="table")
    return _markdown([list(rows), *rows.to_numpy().tolist()])


def verdicts() -> str:
    """Rows of a split that leaks are left to findings.csv, unless the leak is the question."""
    rows = shown_rows()
    sections = []
    for paper in map(find_paper, paper_names()):
        sections.append(f"### [Paper {paper.name.removeprefix('paper')}]({paper.name}.md): {paper.title}")
        sections.append(
            _markdown([_VERDICT_HEADER, *map(_verdict_line, measured(paper.findings, _of(paper, rows)))])
        )
        tested = {row.finding for row in rows}
        if untested := [f"`{one.name}`" for one in paper.findings if one.name not in tested]:
            sections.append(f"No run has a sound comparison for {listed(untested)}.")
    return "\n\n".join(sections)


DRAWERS = {"scores": scores, "subjects": subjects, "table": table, "verdicts": verdicts}


def shown_rows() -> list[Judgement]:
    return [row for row in judged_rows() if row.primary or not row.leaks]


def primary_rows() -> list[Judgement]:
    """For each paper, that of the run with a verdict and the full budget, as far as there is one."""
    rows = [row for row in judged_rows() if row.primary]
    best_last = sorted(rows, key=lambda row: (row.verdict != UNTESTED, row.budget == "full"))
    return sorted({row.finding: row for row in best_last}.values(), key=lambda row: row.finding)


def _of(paper: Paper, rows: list[Judgement]) -> list[Judgement]:
    return [row for row in rows if row.finding in {finding.name for finding in paper.findings}]


def _verdict_line(row: Judgement) -> list[str]:
    finding, comparison, protocol, *numbers, verdict, reason = findings_table([row]).rows[0]
    if verdict == UNTESTED:
        verdict = next(short for words, short in _SHORT_REASONS.items() if words in reason.partition(";")[0])
    if row.primary:
        comparison = f"**{comparison}**"
    return [f"`{finding}`", comparison, f"{row.dataset}, {protocol}, {row.budget}", *numbers, verdict]


def _checked_scores() -> list[Any]:
    score = HEADLINE["Score"]
    run, control = (stored_run(DOCS / "results/paper3" / name) for name in _CHECKED)
    return [
        score("Subject 5, published", TABLE_3["5"][0] / 100),
        score("Ours, ten folds", run.mean("accuracy"), run.interval("accuracy")),
        score("Ours with shuffled labels, one fold", control.mean("accuracy")),
    ]


def _markdown(lines: list[list[str]]) -> str:
    header, *rows = ("| " + " | ".join(cells) + " |" for cells in lines)
    return "\n".join([header, "|---" * len(lines[0]) + "|", *rows])


def main() -> None:
    for folder in judged_folders():
        write_text(folder / "findings.csv", findings_csv(folder))
    for page in DOCS.glob("*.md"):
        write_text(page, drawn(page))
    with house_style():
        figures = [*forest_plot(FINDINGS, [row for row in shown_rows() if row.verdict != UNTESTED])]
        figures.append(HEADLINE["headline"](_checked_scores(), 1 / len(CLASSES), primary_rows()))
        for figure in figures:
            with atomic(DOCS / f"{figure.name}.png") as scratch:
                scratch.write_bytes(picture(figure))


if __name__ == "__main__":
    main()
