"""The report of `compare`: a ranking in sentences, pictures and tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...data.text import listed
from ..results import ranking
from ..results.differences import FEW_SUBJECTS
from ..results.outputs import Outputs
from ..results.ranking import Pair, Standing
from ..results.run import NOT_RUN, Run, number
from . import ranking_figures as draw
from .advice import Advice, advice
from .figures import Figure, house_style
from .ranking_figures import METRIC_NAMES
from .report import SO_FAR, labelled, render, write_labelled_figure, write_rows, write_table
from .tables import Table, to_csv

_MARKS = {
    "adapt": ("ᵃ", "ᵃ It scaled or aligned each test session on that session's own unlabelled signals."),
    "borrow": ("ᵇ", "ᵇ It also learned from the other subjects' training trials."),
}


class Ranking(NamedTuple):
    """What a run shows under one protocol."""

    run: Run  # filtered to the protocol
    protocol: str
    metric: str
    ranked: list[Standing]
    checks: list[Standing]
    pairs: list[Pair]

    @property
    def labels(self) -> dict[str, str]:
        return {name: name + self._marks(name) for name in self.run.planned("method")}

    def sentences(self) -> list[str]:
        run, metric = self.run, METRIC_NAMES[self.metric]
        unfinished = [name for name, own in run.each("method").items() if own.missing()]
        said = [f"Not ranked, since jobs failed or are missing: {listed(unfinished)}."] if unfinished else []
        if not self.ranked:
            return said
        best, *others = self.ranked
        score = f"{metric} of {best.score:.3f}, where chance is {ranking.chance(run, self.metric):.3f}"
        if others:
            said.append(
                f"{self.labels[best.method]} ranks first, with a mean {score}. It was chosen on these very "
                "folds, so its score flatters it a little."
            )
        else:
            said.append(f"{self.labels[best.method]} has a mean {score}.")
        if beaten := [pair.against for pair in self.pairs if pair.method == best.method and pair.apart]:
            said.append(f"It beats {listed(beaten)}.")
        for one in self.ranked:
            if close := [pair.against for pair in self.pairs if pair.method == one.method and not pair.apart]:
                said.append(f"{one.method} cannot be told apart from {listed(close)}.")
        above = [one.method for one in self.ranked if one.beats_chance]
        if len(above) in (0, len(self.ranked)):
            said.append("Every method beats chance." if above else "No method is shown to beat chance.")
        else:
            said.append(f"Only {listed(above)} can be shown to beat chance.")
        for check in self.checks:
            sure = "beats" if check.beats_chance else "is not shown to beat"
            said.append(
                f"{run.manifest.descriptions[check.method]} gets {check.score:.3f}, which {sure} chance."
            )
        if len(run.planned("subject")) < FEW_SUBJECTS:
            said.append(f"With fewer than {FEW_SUBJECTS} subjects, all this speaks of these people alone.")
        return said

    def advice(self) -> Advice | None:
        return advice(self.run, self.ranked[0].method) if self.ranked else None

    def table(self) -> Table:
        header = [
            "Method",
            "Balanced accuracy",
            "AUC",
            "Beats chance",
            "Window, s",
            "Band, Hz",
            "Seconds a fit",
        ]
        rows = []
        for one in [*self.ranked, *self.checks]:
            own = self.run.where(method=one.method)
            settings = own.settings() if one in self.ranked else {}
            spans = [
                f"{settings[first]:.3g} to {settings[last]:.3g}" if last in settings else NOT_RUN
                for first, last in (("tmin", "tmax"), ("low", "high"))
            ]
            scores = [number(own.mean(metric)) for metric in ranking.METRICS]
            beats = "yes" if one.beats_chance else "not shown"
            rows.append([self.labels[one.method], *scores, beats, *spans, f"{one.seconds:.1f}"])
        note = " ".join([f"Means over subjects, ranked by {METRIC_NAMES[self.metric]}.", *self.footnotes()])
        return labelled(
            self.run, Table(f"ranking-{self.protocol}", self._titled("The ranking"), header, rows, note)
        )

    def pair_table(self) -> Table:
        rows = [
            [
                pair.method,
                pair.against,
                f"{pair.difference:+.3f}",
                f"{pair.low:+.3f} to {pair.high:+.3f}",
                number(pair.p),
            ]
            for pair in self.pairs
        ]
        header = ["Method", "Against", f"Difference in {METRIC_NAMES[self.metric]}", "95% interval", "p"]
        note = "An interval clear of zero tells two methods apart. Only p allows for the number of pairs."
        return labelled(
            self.run, Table(f"pairs-{self.protocol}", self._titled("Each pair"), header, rows, note)
        )

    def figures(self) -> Iterator[Figure]:
        if not self.ranked:
            return
        figures = [draw.subject_dots(self.run, self.metric, [*self.ranked, *self.checks], self.labels)]
        if self.pairs:
            figures.append(draw.paired_differences(self.pairs[: len(self.ranked) - 1]))
        figures.append(draw.score_against_time(self.metric, self.ranked, self.labels))
        figures.append(draw.reliability_plot(self.run, self.ranked, self.labels))
        for one in figures:
            yield replace(one, name=f"{one.name}-{self.protocol}", title=self._titled(one.title))

    def footnotes(self) -> list[str]:
        used = "".join(map(self._marks, self.run.planned("method")))
        return [meaning for sign, meaning in _MARKS.values() if sign in used]

    def _marks(self, method: str) -> str:
        settings = dict(self.run.settings(method=method))
        if self.protocol == "subjects" or len(self.run.planned("subject")) == 1:
            settings["borrow"] = False  # there was nobody else to borrow from
        return "".join(sign for name, (sign, _) in _MARKS.items() if settings.get(name)) + self.run.marks(
            method=method
        )

    def _titled(self, title: str) -> str:
        return f"{title}, under the protocol {self.protocol}"


def rankings(run: Run) -> list[Ranking]:
    found = []
    for protocol, part in run.each("protocol").items():
        metric = ranking.ranking_metric(part)
        ranked, checks = (ranking.standings(part, metric, checks=wanted) for wanted in (False, True))
        found.append(Ranking(part, protocol, metric, ranked, checks, ranking.pairs(run, protocol, metric)))
    return found


def write_ranking(run: Run, outputs: Outputs, found: Sequence[Ranking] | None = None) -> Path:
    """Returns the page's path."""
    found, pairs, sections = found or rankings(run), [], []
    for one in found:
        other = next(metric for metric in ranking.METRICS if metric != one.metric)
        pairs += [*one.pairs, *ranking.pairs(run, one.protocol, other)]
        tables = [table for table in (one.table(), one.pair_table()) if table.rows]
        for table in tables:
            write_table(outputs, table)
        with house_style():
            figures = [write_labelled_figure(one.run, outputs, figure) for figure in one.figures()]
        sections.append({"ranking": one, "tables": tables, "figures": figures})
    outputs.write("scores.csv", to_csv(list(run.scores.columns), run.scores.itertuples(index=False)))
    write_rows(outputs, "pairs.csv", Pair._fields, pairs)
    outputs.drop_stale("tables", "figures")
    (outputs.folder / SO_FAR).unlink(missing_ok=True)
    return outputs.write("report.html", render("ranking.html", run=run, sections=sections))
