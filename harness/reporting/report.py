"""A run's files: scores, verdicts, tables, figures, and one page that holds them all."""

import base64
import io
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2

from ..results.judging import FINDING_COLUMNS, judge
from ..results.outputs import Outputs
from ..results.run import Run
from ..results.verdicts import Comparison, compare
from .answer import findings_table, sentences, subject_dots
from .figures import Figure, house_style
from .forest import forest_plot
from .paper import Paper
from .summaries import design_sentences, folded, footnotes, reading_table, score_table, verdict_table
from .tables import Table, to_csv

SO_FAR = "report.eegrepro-so-far.html"  # of a run that is still going


def write_report(paper: Paper, run: Run, outputs: Outputs) -> Path:
    """Returns the page's path."""
    write_scores(run, outputs)
    write_rows(outputs, "comparison.csv", Comparison._fields, [compare(run, one) for one in paper.claims()])

    judged = judge(paper.findings, run)
    write_rows(outputs, "findings.csv", FINDING_COLUMNS, judged)

    verdicts = _write_table(run, outputs, verdict_table(paper, run))
    parts: dict[str, Any] = {
        "answer": sentences(paper.findings, judged, verdicts),
        "findings": _write_table(run, outputs, findings_table(judged)),
        "verdicts": verdicts,
        "folded": folded(verdicts),
        "summary": _write_table(run, outputs, score_table(run)),
        "designs": {name: design_sentences(part) for name, part in run.each("protocol").items()},
        "readings": reading_table(paper, run),
    }
    with house_style():
        forests = [] if run.manifest.simulated else forest_plot(paper.findings, judged)
        opening = [*forests, *subject_dots(run)]
        parts |= {
            "opening": [write_labelled_figure(run, outputs, one) for one in opening],
            "tables": [],
            "figures": [],
        }
        for item in paper.tables_and_figures(run) if len(run.scores) else ():
            if isinstance(item, Table):
                parts["tables"].append(_write_table(run, outputs, item))
            else:
                parts["figures"].append(write_labelled_figure(run, outputs, item))
    return finish(outputs, render("report.html", paper=paper, run=run, **parts))


def write_scores(run: Run, outputs: Outputs) -> None:
    """First of all, so that they are there even if a figure fails."""
    outputs.write("scores.csv", to_csv(list(run.scores.columns), run.scores.itertuples(index=False)))


def finish(outputs: Outputs, page: str) -> Path:
    """Write the page, and remove what an earlier report left. Returns the page's path."""
    outputs.drop_stale("tables", "figures")
    (outputs.folder / SO_FAR).unlink(missing_ok=True)
    return outputs.write("report.html", page)


def render(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template(template).render(**values)


def labelled(run: Run, table: Table) -> Table:
    """With the data and the budget in its title, and its marks explained."""
    note = " ".join(filter(None, [table.note, *footnotes(run, [table.header, *table.rows])]))
    return replace(table, title=f"{table.title} ({run.label})", note=note)


def write_table(outputs: Outputs, table: Table) -> None:
    for suffix, text in {"md": table.markdown(), "csv": table.csv(), "tex": table.latex()}.items():
        outputs.write(f"tables/{table.name}.{suffix}", text)


def write_figure(outputs: Outputs, figure: Figure, label: str) -> bytes:
    """Write PDF and PNG, and return the PNG. Only that has a title: a document has its own caption."""
    outputs.write(f"figures/{figure.name}.pdf", picture(figure, "pdf", f"{figure.title} ({label})"))
    title(figure, label)
    outputs.write(f"figures/{figure.name}.png", png := picture(figure))
    return png


def title(figure: Figure, label: str) -> None:
    width = round(11 * figure.drawing.get_figwidth())
    figure.drawing.suptitle(f"{textwrap.fill(figure.title, width)}\n{textwrap.fill(f'({label})', width)}")


def picture(figure: Figure, kind: str = "png", description: str = "") -> bytes:
    """It grows to hold every label. A PDF has its `description` among its properties."""
    content = io.BytesIO()
    metadata = {"CreationDate": None, "Subject": description} if kind == "pdf" else None
    figure.drawing.savefig(content, format=kind, dpi=130, metadata=metadata, bbox_inches="tight")
    return content.getvalue()


def embedded(figure: Figure, png: bytes, *notes: str) -> dict[str, str]:
    """As a page holds it."""
    return {
        "title": figure.title,
        "note": " ".join([figure.note, *notes]),
        "png": base64.b64encode(png).decode(),
    }


def _write_table(run: Run, outputs: Outputs, table: Table) -> Table:
    table = labelled(run, table)
    write_table(outputs, table)
    return table


def write_labelled_figure(run: Run, outputs: Outputs, figure: Figure) -> dict[str, str]:
    if run.manifest.simulated:  # a PDF has no title to say so
        figure.drawing.text(1, 0, "simulated data", ha="right", va="top", color="0.4", fontsize=7)
    png = write_figure(outputs, figure, run.label)
    return embedded(figure, png, *footnotes(run, [[run.marks()]]))


def write_rows(outputs: Outputs, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    outputs.write(name, rows_as_csv(header, rows))


def rows_as_csv(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """A row may have further fields after those of the header."""
    return to_csv(header, (list(map(_rounded, row[: len(header)])) for row in rows))


def _rounded(cell: Any) -> Any:
    return round(cell, 6) if isinstance(cell, float) else cell
