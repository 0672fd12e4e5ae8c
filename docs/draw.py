"""Draws findings.png and the tables of findings.md from the files in results/: `make docs`."""

import re
from pathlib import Path

import pandas as pd

from eegrepro.data.files import atomic, write_text
from eegrepro.deployment.catalogue import find_paper, paper_names
from eegrepro.harness.reporting.answer import findings_table
from eegrepro.harness.reporting.figures import house_style
from eegrepro.harness.reporting.forest import forest_plot, with_pooled
from eegrepro.harness.reporting.report import picture
from eegrepro.harness.results.findings import UNTESTED, Finding, Judgement
from eegrepro.harness.results.run import LEAK_MARK

DOCS = Path(__file__).parent
PAGE = DOCS / "findings.md"
_DRAWN = re.compile(r"(?s)(?<=<!-- `make docs` writes what follows. -->\n).*")
FINDINGS = [finding for name in paper_names() for finding in find_paper(name).findings]


def judged_rows() -> list[Judgement]:
    tables = (
        pd.read_csv(path, dtype={"protocol": str}) for path in sorted(DOCS.glob("results/*/*/findings.csv"))
    )
    rows = (Judgement(*row) for table in tables for row in table.itertuples(index=False))
    return [row for row in rows if row.verdict != UNTESTED]


def page(rows: list[Judgement]) -> str:
    """findings.md, with its drawn part up to date."""
    sections = []
    for paper in map(find_paper, paper_names()):
        sections.append(f"### [Paper {paper.name.removeprefix('paper')}]({paper.name}.md): {paper.title}")
        sections += [
            _section(finding, [row for row in rows if row.finding == finding.name])
            for finding in paper.findings
        ]
    return _DRAWN.sub(lambda _: "\n" + "\n\n".join(sections) + "\n", PAGE.read_text(encoding="utf-8"))


def _section(finding: Finding, rows: list[Judgement]) -> str:
    claim = f"**`{finding.name}`: {finding.statement}.**"
    if not rows:
        pairs = " against ".join(finding.conditions or ()) or ", ".join(
            f"`{pair.method}` against `{pair.against}`" for pair in finding.pairs if not pair.costly
        )
        return f"{claim} It sets {pairs}, and is untested."
    lines = [
        "| Comparison | Protocol | Data, budget | Published | Ours | 95% interval | p | Verdict |",
        "|---" * 8 + "|",
    ]
    for row in with_pooled([finding], rows):
        _, comparison, protocol, *numbers, verdict, _ = findings_table([row]).rows[0]
        protocol += LEAK_MARK * row.leaks
        lines.append(
            "| "
            + " | ".join([comparison, protocol, f"{row.dataset}, {row.budget}", *numbers, verdict])
            + " |"
        )
    caveat = f" Note that {finding.caveat}." if finding.caveat else ""
    return f"{claim} The metric is {finding.metric.replace('_', ' ')}.{caveat}\n\n" + "\n".join(lines)


def main() -> None:
    rows = judged_rows()
    write_text(PAGE, page(rows))
    # The picture keeps to the splits that do not leak; the tables have the others too.
    with house_style():
        for figure in forest_plot(FINDINGS, [row for row in rows if not row.leaks]):
            with atomic(DOCS / "findings.png") as scratch:
                scratch.write_bytes(picture(figure))


if __name__ == "__main__":
    main()
