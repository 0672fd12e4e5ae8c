"""Draws findings.png and the manual's tables of results from the files in results/: `make docs`.

A page asks for a table with a comment such as `<!-- scores paper1/bci2b accuracy -->`, which names one of
`DRAWERS` and its arguments. All from there to `<!-- end -->` is replaced.
"""

import re
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from eegrepro.data.files import atomic, write_text
from eegrepro.decoders.fitting import Result
from eegrepro.deployment.catalogue import find_paper, paper_names
from eegrepro.harness.reporting.answer import findings_table
from eegrepro.harness.reporting.figures import house_style
from eegrepro.harness.reporting.forest import forest_plot, measured
from eegrepro.harness.reporting.report import picture, rows_as_csv
from eegrepro.harness.results.findings import Finding
from eegrepro.harness.results.judging import FINDING_COLUMNS, Judgement, judge
from eegrepro.harness.results.manifest import Manifest
from eegrepro.harness.results.run import LEAK_MARK, Run
from eegrepro.harness.results.store import Store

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
    each = rows.groupby(["metric", "protocol", "method", "subject"]).value.mean().unstack()
    # A pooled score counts only where the subjects have none of their own.
    means = each.drop(columns="all", errors="ignore").mean(axis=1).fillna(each.mean(axis=1))
    protocols = rows.protocol.unique()
    lines = [["Method"], *([f"`{method}`"] for method in rows.method.unique())]
    for metric, protocol in filter(means.index.__contains__, product(metrics, protocols)):
        lines[0].append(_NAMES[metric] + f", `{protocol}`" * (len(protocols) > 1))
        for line, method in zip(lines[1:], rows.method.unique(), strict=True):
            mean = means.get((metric, protocol, method))
            leaks = means.get(("related_share", protocol, method), 0) > 0
            line.append("" if mean is None else f"{mean:.3f}{LEAK_MARK * int(leaks)}")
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
    rows, sections = judged_rows(), []
    for paper in map(find_paper, paper_names()):
        sections.append(f"### [Paper {paper.name.removeprefix('paper')}]({paper.name}.md): {paper.title}")
        sections += [
            _section(finding, [row for row in rows if row.finding == finding.name])
            for finding in paper.findings
        ]
    return "\n\n".join(sections)


DRAWERS = {"scores": scores, "subjects": subjects, "table": table, "verdicts": verdicts}


def _section(finding: Finding, rows: list[Judgement]) -> str:
    claim = f"**`{finding.name}`: {finding.statement}.**"
    if not rows:
        pairs = " against ".join(finding.conditions or ()) or ", ".join(
            f"`{pair.method}` against `{pair.against}`" for pair in finding.pairs if not pair.costly
        )
        return f"{claim} It sets {pairs}, and is untested."
    lines = [["Comparison", "Protocol", "Data, budget", "Published", "Ours", "95% interval", "p", "Verdict"]]
    for row in measured([finding], rows):
        _, comparison, protocol, *numbers, verdict, _ = findings_table([row]).rows[0]
        lines.append([comparison, protocol, f"{row.dataset}, {row.budget}", *numbers, verdict])
    caveat = f" Note: {finding.caveat}." if finding.caveat else ""
    return f"{claim} The metric is {finding.metric.replace('_', ' ')}.{caveat}\n\n{_markdown(lines)}"


def _markdown(lines: list[list[str]]) -> str:
    header, *rows = ("| " + " | ".join(cells) + " |" for cells in lines)
    return "\n".join([header, "|---" * len(lines[0]) + "|", *rows])


def main() -> None:
    for folder in judged_folders():
        write_text(folder / "findings.csv", findings_csv(folder))
    for page in DOCS.glob("*.md"):
        write_text(page, drawn(page))
    # The picture keeps to the splits that do not leak; the tables have the others too.
    with house_style():
        for figure in forest_plot(FINDINGS, [row for row in judged_rows() if not row.leaks]):
            with atomic(DOCS / "findings.png") as scratch:
                scratch.write_bytes(picture(figure))


if __name__ == "__main__":
    main()
