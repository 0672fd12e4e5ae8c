"""One page over every run below a folder."""

from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ..results.manifest import Manifest
from ..results.outputs import ours
from ..results.run import NOT_RUN, Run, number
from ..results.store import Store
from ..results.verdicts import compare, filters
from .paper import Paper
from .report import render
from .summaries import claim_name, footnotes, headline_claims, score_table
from .tables import Table


def run_folders(root: Path) -> list[Path]:
    found = (path.parent for path in root.rglob("run*.json"))
    return sorted(
        {folder for folder in found if (folder / "store").is_dir() and ours(folder / "run.json").exists()}
    )


def open_run(folder: Path, find_paper: Callable[[str], Paper]) -> Run:
    manifest = Manifest.read(ours(folder / "run.json"))
    return Run(manifest, Store(folder), find_paper(manifest.paper).derived_scores)


def overview(root: Path, runs: dict[Path, Run], papers: Sequence[Paper]) -> str:
    """The page, to be written into `root`."""
    sections = [
        {
            "paper": paper,
            "runs": [
                {
                    "name": folder.relative_to(root).as_posix(),
                    "link": quote(ours(folder / "report.html").relative_to(root).as_posix()),
                    "claims": _claims(paper, run),
                    "scores": score_table(run),
                    "unclaimed": all(
                        np.isnan(compare(run, claim).ours) for claim in headline_claims(paper, run)
                    ),
                }
                for folder, run in runs.items()
                if run.manifest.paper == paper.name
            ],
        }
        for paper in papers
    ]
    return render("overview.html", sections=sections)


def _claims(paper: Paper, run: Run) -> Table:
    manifest, rows = run.manifest, []
    data = manifest.data_name
    for claim in headline_claims(paper, run):
        found, where = compare(run, claim), filters(run, claim)
        score = NOT_RUN if np.isnan(found.ours) else number(found.ours) + run.marks(**where)
        related = number(run.mean("related_share", **where))
        published = number(claim.published)
        rows.append(
            [claim_name(claim), published, score, data, manifest.budget, related, found.verdict, found.reason]
        )
    header = ["Claim", "Published", "Ours", "Data", "Budget", "Related share", "Verdict", "Reason"]
    return Table("claims", manifest.label, header, rows, " ".join(footnotes(run, [[run.marks()]])))
