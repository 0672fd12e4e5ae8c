"""What the functions return: a result folder's tables as pandas frames."""

import html
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_TEXT_COLUMNS = ("subject", "condition", "fold")  # or subject 01 would become 1


def frame(path: Path) -> "pd.DataFrame":
    """Empty if a run of that kind has no such file."""
    import pandas as pd

    from ...harness.results.outputs import ours

    if not ours(path).exists():
        return pd.DataFrame()
    return pd.read_csv(ours(path), dtype=dict.fromkeys(_TEXT_COLUMNS, str))


@dataclass(frozen=True, eq=False, repr=False)
class RunOutcome:
    """Each frame has the columns of the CSV file of its name. A notebook shows the report."""

    folder: Path
    report: Path
    scores: "pd.DataFrame"
    pairs: "pd.DataFrame"  # from `compare`
    findings: "pd.DataFrame"  # this and the next from `reproduce`
    comparison: "pd.DataFrame"
    _page: str

    @classmethod
    def read(cls, folder: Path, report: Path) -> "RunOutcome":
        """At once, since a later run may write into the same folder."""
        names = ("scores", "pairs", "findings", "comparison")
        frames = {name: frame(folder / f"{name}.csv") for name in names}
        return cls(folder, report, **frames, _page=report.read_text(encoding="utf-8"))

    def __repr__(self) -> str:
        return f"<A run with {len(self.scores):,} scores. Its report is {self.report}>"

    def _repr_html_(self) -> str:
        """Without the page's own style, which would restyle the notebook."""
        body = self._page.partition("<body>")[2].rpartition("</body>")[0]
        return f'<div class="eegrepro"><style>.eegrepro img {{ max-width: 100%; }}</style>{body}</div>'


@dataclass(frozen=True, eq=False, repr=False)
class SearchOutcome:
    """It stands for its best.toml wherever `settings` are asked for."""

    folder: Path
    settings: Path  # best.toml
    best: dict[str, Any]  # the winner's values
    trials: "pd.DataFrame"
    scores: "pd.DataFrame"  # those of test_scores.csv

    def __fspath__(self) -> str:
        return str(self.settings)

    def __repr__(self) -> str:
        return f"<The best of {len(self.trials)} trials: {self.best}. It is stored in {self.settings}>"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{self.trials.to_html(index=False)}"
