"""One page over every run below a folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..results.judging import Judgement, judge
from ..results.outputs import ours
from ..results.run import Run
from .answer import findings_table, sentences, subject_dots
from .figures import house_style
from .forest import forest_plot
from .paper import Paper
from .ranking_report import rankings
from .report import SO_FAR, embedded, labelled, picture, render, title
from .summaries import folded, score_table, verdict_table


def run_folders(root: Path) -> list[Path]:
    found = (path.parent for path in root.rglob("run*.json"))
    return sorted(
        {folder for folder in found if (folder / "store").is_dir() and ours(folder / "run.json").exists()}
    )


def overview(root: Path, runs: dict[Path, Run], papers: Sequence[Paper]) -> str:
    """The page, to be written into `root`. `runs` are given by the paths of their own pages."""
    sections = []
    for paper in papers:
        own = {page: run for page, run in runs.items() if run.manifest.paper == paper.name}
        judged = {page: judge(paper.findings, run) for page, run in own.items()}
        rows = [row for some in judged.values() for row in some]
        with house_style():
            forests = [embedded(one, picture(one)) for one in forest_plot(paper.findings, rows)]
            parts = [_part(paper, run, judged[page], page.relative_to(root)) for page, run in own.items()]
        sections.append({"paper": paper, "forests": forests, "runs": parts})
    comparisons = [
        {
            "link": quote(page.relative_to(root).as_posix()),
            "label": run.label,
            "rankings": rankings(run),
        }
        for page, run in runs.items()
        if not run.manifest.paper
    ]
    return render("overview.html", sections=sections, comparisons=comparisons)


def _part(paper: Paper, run: Run, judged: Sequence[Judgement], page: Path) -> dict[str, Any]:
    claims = labelled(run, replace(verdict_table(paper, run), note=""))
    dots = list(subject_dots(run))
    for figure in dots:
        title(figure, run.label)
    return {
        "name": page.parent.as_posix(),
        "link": quote(page.as_posix()),
        "running": page.name == SO_FAR,
        "jobs": len(run.manifest.jobs),
        "missing": run.missing(),
        "label": run.label,
        "answer": sentences(paper.findings, judged, claims),
        "dots": [embedded(figure, picture(figure)) for figure in dots],
        "findings": labelled(run, findings_table(judged)),
        "claims": claims,
        "folded": folded(claims),
        "scores": labelled(run, score_table(run)),
    }
