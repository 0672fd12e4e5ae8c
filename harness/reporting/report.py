"""A run's files: scores, verdicts, tables, figures, and one page that holds them all."""

import base64
import io
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2

from ..results.outputs import Outputs
from ..results.run import Run
from ..results.verdicts import Comparison, compare
from .figures import Figure, house_style
from .paper import Paper
from .summaries import footnotes, reading_table, score_table, verdict_table
from .tables import Table, to_csv

SO_FAR = "report.eegrepro-so-far.html"  # of a run that is still going


def write_report(paper: Paper, run: Run, outputs: Outputs) -> Path:
    """Returns the page's path."""
    scores = run.scores
    outputs.write("scores.csv", to_csv(list(scores.columns), scores.itertuples(index=False)))
    comparisons = (compare(run, claim) for claim in paper.claims())
    outputs.write("comparison.csv", to_csv(Comparison._fields, map(_rounded, comparisons)))

    verdicts, summary = (
        _write_table(run, outputs, table) for table in (verdict_table(paper, run), score_table(run))
    )
    tables, figures = [], []
    with house_style():
        for item in paper.tables_and_figures(run) if len(scores) else ():
            if isinstance(item, Table):
                tables.append(_write_table(run, outputs, item))
            else:
                figures.append(_write_figure(run, outputs, item))
    outputs.drop_stale("tables", "figures")
    parts = {"verdicts": verdicts, "summary": summary, "tables": tables, "figures": figures}
    (outputs.folder / SO_FAR).unlink(missing_ok=True)
    page = render("report.html", paper=paper, run=run, readings=reading_table(paper, run), **parts)
    return outputs.write("report.html", page)


def render(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template(template).render(**values)


def labelled(run: Run, table: Table) -> Table:
    """With the data and the budget in its title, and its marks explained."""
    note = " ".join(filter(None, [table.note, *footnotes(run, [table.header, *table.rows])]))
    return replace(table, title=f"{table.title} ({run.manifest.label})", note=note)


def write_table(outputs: Outputs, table: Table) -> None:
    for suffix, text in {"md": table.markdown(), "csv": table.csv(), "tex": table.latex()}.items():
        outputs.write(f"tables/{table.name}.{suffix}", text)


def write_figure(outputs: Outputs, figure: Figure, label: str) -> bytes:
    """Draw the title, write PNG and PDF, and return the PNG."""
    width = round(11 * figure.drawing.get_figwidth())
    figure.drawing.suptitle(f"{textwrap.fill(figure.title, width)}\n{textwrap.fill(f'({label})', width)}")
    for suffix, metadata in {"pdf": {"CreationDate": None}, "png": None}.items():
        content = io.BytesIO()
        figure.drawing.savefig(content, format=suffix, dpi=130, metadata=metadata)
        outputs.write(f"figures/{figure.name}.{suffix}", content.getvalue())
    return content.getvalue()


def _write_table(run: Run, outputs: Outputs, table: Table) -> Table:
    table = labelled(run, table)
    write_table(outputs, table)
    return table


def _write_figure(run: Run, outputs: Outputs, figure: Figure) -> dict[str, str]:
    png = write_figure(outputs, figure, run.manifest.label)
    note = " ".join([figure.note, *footnotes(run, [[run.marks()]])])
    return {"title": figure.title, "note": note, "png": base64.b64encode(png).decode()}


def _rounded(row: Sequence[Any]) -> list[Any]:
    return [round(cell, 6) if isinstance(cell, float) else cell for cell in row]
