"""A table of text, and its Markdown, CSV and LaTeX forms."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ...data.text import inert
from .latex import latex_table


@dataclass(frozen=True)
class Table:
    name: str  # its files' stem
    title: str  # the report adds the data and the budget
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def without_published(self, note: str) -> "Table":
        """For other subjects than the paper's: without the columns and rows that say "published" or quote."""
        kept = [index for index, name in enumerate(self.header) if "published" not in name.lower()]
        rows = [[row[index] for index in kept] for row in self.rows if "published" not in row]
        rows = [row for row in rows if "(quoted)" not in row[0] or any(map(_is_number, row))]
        return replace(self, header=[self.header[index] for index in kept], rows=rows, note=note)

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return "| " + " | ".join(map(_markdown, cells)) + " |"

        lines = [line(self.header), "|" + "---|" * len(self.header), *map(line, self.rows)]
        return (
            "\n\n".join(
                filter(None, [f"**{_markdown(self.title)}**", "\n".join(lines), _markdown(self.note)])
            )
            + "\n"
        )

    def csv(self) -> str:
        """The title fills a last column, so that the file stays plain CSV and still names its data."""
        return to_csv([*self.header, "table"], ([*row, self.title] for row in self.rows))

    def latex(self) -> str:
        return latex_table(self.title, self.header, self.rows, self.note)


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """NaN becomes an empty cell, and no cell can run as a formula."""
    text = io.StringIO()
    cells = (["" if cell != cell else inert(cell) for cell in row] for row in [header, *rows])
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def _is_number(cell: str) -> bool:
    return bool(re.match(r"\d+\.\d", cell))


def _markdown(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace("\n", " ")
    return re.sub(r"([\\`*_|\[\]])", r"\\\1", text)
