"""A table of text, and its Markdown, CSV and LaTeX forms."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...data.text import inert

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "≤": r"$\leq$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "–": "--",
    "\n": " ",
}


@dataclass(frozen=True)
class Table:
    name: str  # its files' stem
    title: str  # the report adds the data and the budget
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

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
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(_latex, cells)) + r" \\"

        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex(f'{self.title}. {self.note}'.strip())}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
            *(r"\hline", line(self.header), r"\hline", *map(line, self.rows), r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """NaN becomes an empty cell, and no cell can run as a formula."""
    text = io.StringIO()
    cells = (["" if cell != cell else inert(cell) for cell in row] for row in [header, *rows])
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def _markdown(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace("\n", " ")
    return re.sub(r"([\\`*_|\[\]])", r"\\\1", text)


def _latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in text)
