"""A table as LaTeX that needs no package, and fits the text of an A4 page.

Nothing can be scaled without a package. So columns wrap, a wide table is set in parts that repeat its first
column, and a long one goes on in another float.
"""

import math
import unicodedata
from collections.abc import Iterator, Sequence

_TEXT_WIDTH = 340.0  # points; the class article has 345
_GAP = 6.0  # between columns
_PROSE_WIDTH = 85.0  # a wider cell may wrap, and a wider word may break anywhere
_LINES = 46  # that a page holds, beside a caption

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "−": "$-$",
    "→": r"$\to$",
    "′": "$'$",
    "²": "$^2$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "ᵃ": r"\textsuperscript{a}",
    "ᵇ": r"\textsuperscript{b}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\ldots{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau phi chi psi omega"
)
_SIGNS |= {unicodedata.lookup(f"greek small letter {name}"): f"$\\{name}$" for name in _GREEK.split()}
_SIGNS |= {"λ": r"$\lambda$", "Δ": r"$\Delta$", "Ω": r"$\Omega$"}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], note: str) -> str:
    columns = [[row[index] for row in rows] for index in range(len(header))]
    least = [_least_width(name, cells) for name, cells in zip(header, columns, strict=True)]
    whole = [max(map(_width, [name, *cells])) for name, cells in zip(header, columns, strict=True)]
    blocks: list[tuple[str, int]] = []
    for part in _parts(least):
        widths = _shared_out([least[index] for index in part], [whole[index] for index in part])
        lines = [[row[index] for index in part] for row in [header, *rows]]
        blocks += _tabulars(lines, widths)
    floats = list(_pages(blocks))
    text = []
    for number, own in enumerate(floats):
        caption = f"{title}, continued." if number else f"{title}."
        text += [
            r"\begin{table}[htbp]",
            rf"\caption{{{escaped(caption)}}}",
            r"\medskip\centering\footnotesize",
        ]
        text += [rf"\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}", "\n\\par\\medskip\n".join(own)]
        if note and number == len(floats) - 1:
            text.append(rf"\par\medskip\raggedright {escaped(note)}")
        text.append(r"\end{table}")
    return "\n".join(text) + "\n"


def escaped(text: str) -> str:
    """Users' text stays text. A sign that plain pdflatex has no font for is given by its number."""
    words = []
    for word in unicodedata.normalize("NFC", text).split():
        joint = r"\allowbreak{}" if _width(word) > _PROSE_WIDTH else ""
        words.append(joint.join(map(_sign, word)))
    return " ".join(words)


def _sign(sign: str) -> str:
    if sign in _SIGNS:
        return _SIGNS[sign]
    if sign.isascii() and sign.isprintable():
        return sign
    letter, *accents = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"(U+{ord(sign):04X})"


def _width(text: str) -> float:
    """In points at 8 points, and never too little."""
    total = 0.0
    for sign in text:
        if "U+" in _sign(sign):
            total += 42
        elif sign in "MWm%@&#—…":
            total += 8.8
        elif sign.isupper() or sign in "w+=<>±≤≥≈×−→αωµμ_":
            total += 6.8
        else:
            total += 3.4 if sign in " .,:;'!()[]-ijlfrt" else 4.8
    return total


def _least_width(name: str, cells: Sequence[str]) -> float:
    widths = [min(_width(word), _PROSE_WIDTH) for text in [name, *cells] for word in text.split()]
    widths += [min(_width(cell), _PROSE_WIDTH) for cell in cells]
    return max(widths, default=5.0)


def _parts(least: Sequence[float]) -> list[list[int]]:
    """The columns of each part, of which the first is in all."""
    parts = [[0]]
    for index in range(1, len(least)):
        if sum(least[one] + _GAP for one in [*parts[-1], index]) > _TEXT_WIDTH:
            parts.append([0])
        parts[-1].append(index)
    return parts


def _shared_out(least: list[float], whole: list[float]) -> list[float]:
    """What is left of the page goes to the columns that would wrap."""
    spare = _TEXT_WIDTH - sum(least) - _GAP * len(least)
    wanted = [max(all_of_it - some, 0) for some, all_of_it in zip(least, whole, strict=True)]
    share = min(1, spare / sum(wanted)) if sum(wanted) else 0
    return [some + share * more for some, more in zip(least, wanted, strict=True)]


def _tabulars(lines: list[list[str]], widths: list[float]) -> Iterator[tuple[str, int]]:
    """Each with its height in lines, which a page can hold."""

    def height(cells: Sequence[str]) -> int:
        return max(math.ceil(_width(cell) / width) or 1 for cell, width in zip(cells, widths, strict=True))

    header, *rows = lines
    chunks: list[list[list[str]]] = [[header]]
    for row in rows:
        if len(chunks[-1]) > 1 and sum(map(height, [*chunks[-1], row])) > _LINES:
            chunks.append([header])
        chunks[-1].append(row)
    layout = "".join(f"p{{{width:.1f}pt}}" for width in widths)
    for chunk in chunks:
        first, *others = map(_row, chunk)
        text = [
            rf"\begin{{tabular}}{{{layout}}}",
            r"\hline",
            first,
            r"\hline",
            *others,
            r"\hline",
            r"\end{tabular}",
        ]
        yield "\n".join(text), sum(map(height, chunk))


def _row(cells: Sequence[str]) -> str:
    return " & ".join(rf"\raggedright {escaped(cell)}" for cell in cells) + r" \tabularnewline"


def _pages(blocks: list[tuple[str, int]]) -> Iterator[list[str]]:
    page: list[str] = []
    used = 0
    for text, height in blocks:
        if page and used + height > _LINES:
            yield page
            page = []
            used = 0
        page.append(text)
        used += height + 1
    yield page
