"""One page over every run below a folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..results.outputs import ours
from ..results.run import NOT_RUN, Run
from .paper import Paper
from .report import SO_FAR, labelled, render
from .summaries import score_table, verdict_table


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
        sections.append(
            {"paper": paper, "runs": [_section(paper, run, page, root) for page, run in own.items()]}
        )
    return render("overview.html", sections=sections)


def _section(paper: Paper, run: Run, page: Path, root: Path) -> dict[str, Any]:
    claims = labelled(run, replace(verdict_table(paper, run), note=""))
    return {
        "name": page.parent.relative_to(root).as_posix(),
        "link": quote(page.relative_to(root).as_posix()),
        "running": page.name == SO_FAR,
        "jobs": len(run.manifest.jobs),
        "missing": run.missing(),
        "label": run.manifest.label,
        "claims": claims,
        "scores": labelled(run, score_table(run)),
        "unclaimed": all(row[claims.header.index("Ours")] == NOT_RUN for row in claims.rows),
    }
