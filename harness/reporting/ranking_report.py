"""The report of `compare`: a ranking in sentences, pictures and tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...data.text import listed, listing
from ..results import ranking, rule
from ..results.differences import FEW_SUBJECTS, SEVERAL_SEEDS, has_luck
from ..results.outputs import Outputs
from ..results.ranking import PAIR_COLUMNS, Match, Standing
from ..results.run import Run
from . import ranking_figures as draw
from . import ranking_tables as tabulate
from .advice import Advice, advice
from .figures import Figure, confusion_matrices, house_style
from .ranking_figures import METRIC_NAMES
from .report import finish, labelled, render, write_labelled_figure, write_rows, write_scores, write_table
from .summaries import design_sentences, footnotes
from .tables import Table


class Ranking(NamedTuple):
    """What a run shows under one protocol."""

    run: Run  # filtered to the protocol
    protocol: str
    metric: str
    ranked: list[Standing]
    checks: list[Standing]
    pairs: list[Match]

    @property
    def labels(self) -> dict[str, str]:
        return {name: tabulate.label(self.run, name) for name in self.run.planned("method")}

    @property
    def winner(self) -> Standing | None:
        """Nobody wins where no method is shown to beat chance."""
        return self.ranked[0] if any(one.beats_chance for one in self.ranked) else None

    def sentences(self) -> list[str]:
        said = design_sentences(self.run)
        if unfinished := [name for name, own in self.run.each("method").items() if own.missing()]:
            said.append(f"Not ranked, since jobs failed or are missing: {self._listed(unfinished)}.")
        if not self.ranked:
            return said
        if self.winner:
            said += [*self._on_the_winner(self.winner), *self._on_the_pairs()]
        return [*said, self._on_chance(), *self._on_the_checks(), *self._cautions()]

    def advice(self) -> Advice | None:
        if not self.winner:
            return None
        manifest = self.run.manifest
        method = self.winner.method
        plain = manifest.tuned[method].method if method in manifest.tuned else method
        if plain in manifest.functions or not manifest.source:
            return Advice(
                [], "`eegrepro train` can save the winner once the data and the model are in files."
            )
        return advice(self.run, method, name=plain)

    def table(self) -> Table:
        return self._finished(tabulate.ranking_table(self.run, self.metric, [*self.ranked, *self.checks]))

    def headline_tables(self) -> list[Table]:
        tables = [self.table(), self._finished(tabulate.tuning_table(self.run, self.metric))]
        return [table for table in tables if table.rows]

    def tables(self) -> list[Table]:
        others = [
            tabulate.pair_table(self.run, self.metric, self.pairs),
            tabulate.subject_table(self.run, self.metric, [*self.ranked, *self.checks]),
        ]
        return [*self.headline_tables(), *(self._finished(table) for table in others if table.rows)]

    def figures(self) -> Iterator[Figure]:
        if not self.ranked:
            return
        figures = [draw.subject_dots(self.run, self.metric, [*self.ranked, *self.checks], self.labels)]
        if self.pairs:
            figures.append(draw.paired_differences(self.pairs[: len(self.ranked) - 1], self.labels))
        figures.append(draw.score_against_time(self.metric, self.ranked, self.labels))
        figures.append(draw.reliability_plot(self.run, self.ranked, self.labels))
        figures += confusion_matrices(self.run.where(method=tuple(one.method for one in self.ranked)))
        for one in figures:
            yield replace(one, name=f"{one.name}-{self.protocol}", title=self._titled(one.title))

    def footnotes(self) -> list[str]:
        return footnotes(self.run, [[self.run.marks()]])

    def _on_the_winner(self, best: Standing) -> Iterator[str]:
        chance = ranking.chance(self.run, self.metric)
        score = f"{METRIC_NAMES[self.metric]} of {best.score:.3f}, where chance is {chance:.3f}"
        if len(self.ranked) == 1:
            yield f"{self.labels[best.method]} has a mean {score}."
            return
        yield (
            f"{self.labels[best.method]} ranks first, with a mean {score}. It was chosen on these very "
            "folds, so its score flatters it a little."
        )
        if beaten := [pair.against for pair in self.pairs if pair.method == best.method and pair.apart]:
            yield f"It beats {self._listed(beaten)}."

    def _on_the_pairs(self) -> Iterator[str]:
        for one in self.ranked:
            own = [pair for pair in self.pairs if pair.method == one.method]
            if close := [pair.against for pair in own if not pair.apart and not pair.obstacle]:
                name = self.run.name(one.method)
                yield f"{name} cannot be told apart from {self._listed(close)}."
            for pair in own if one is self.ranked[0] else ():
                if pair.obstacle:
                    yield f"No win over {self.run.name(pair.against)} is claimed: {pair.obstacle}."

    def _on_chance(self) -> str:
        above = [one.method for one in self.ranked if one.beats_chance]
        if len(above) == len(self.ranked):
            return "Every method beats chance."
        if above:
            return f"Only {self._listed(above)} can be shown to beat chance."
        obstacle = "the split leaks" if self.run.leaks() else next(rule.design_obstacles(self._first()), "")
        why = f", since {obstacle}" if obstacle else ""
        return f"No method is shown to beat chance{why}. So none is recommended."

    def _on_the_checks(self) -> Iterator[str]:
        for check in self.checks:
            sure = "beats" if check.beats_chance else "is not shown to beat"
            description = self.run.manifest.descriptions[check.method]
            yield f"{description} gets {check.score:.3f}, which {sure} chance."

    def _cautions(self) -> Iterator[str]:
        methods = {one.method: self.run.where(method=one.method) for one in self.ranked}
        for name, own in methods.items():
            if subjects := ranking.one_sided_subjects(own):
                whom = listing(subjects, 8)
                yield f"{self.run.name(name)} gives nearly all trials one class, for subject {whom}."
        if self.winner and len(self.run.planned("subject")) < FEW_SUBJECTS:
            yield f"With fewer than {FEW_SUBJECTS} subjects, all this speaks of these people alone."
            few_seeds = len(self.run.planned("seed")) < SEVERAL_SEEDS
            if self.pairs and few_seeds and any(map(has_luck, methods.values())):
                yield "The intervals assume much luck in a network's training. --seeds 0,1,2 measures it."

    def _finished(self, table: Table) -> Table:
        named = replace(table, name=f"{table.name}-{self.protocol}", title=self._titled(table.title))
        return labelled(self.run, named)

    def _listed(self, methods: Sequence[str]) -> str:
        return listed([self.run.name(method) for method in methods])

    def _first(self) -> Run:
        return self.run.where(method=self.ranked[0].method)

    def _titled(self, title: str) -> str:
        return f"{title}, under the protocol {self.protocol}"


def rankings(run: Run) -> list[Ranking]:
    found = []
    for protocol, part in run.each("protocol").items():
        metric = ranking.ranking_metric(part)
        ranked, checks = (ranking.standings(part, metric, checks=wanted) for wanted in (False, True))
        found.append(Ranking(part, protocol, metric, ranked, checks, ranking.matches(part, metric)))
    return found


def write_ranking(run: Run, outputs: Outputs, found: Sequence[Ranking] | None = None) -> Path:
    """Returns the page's path."""
    write_scores(run, outputs)
    found = found or rankings(run)
    pairs = []
    sections = []
    for one in found:
        other = next(metric for metric in ranking.METRICS if metric != one.metric)
        pairs += [*one.pairs, *ranking.matches(one.run, other)]
        tables = one.tables()
        for table in tables:
            write_table(outputs, table)
        with house_style():
            figures = [write_labelled_figure(one.run, outputs, figure) for figure in one.figures()]
        sections.append({"ranking": one, "tables": tables, "figures": figures})
    write_rows(outputs, "pairs.csv", PAIR_COLUMNS, pairs)
    return finish(outputs, render("ranking.html", run=run, sections=sections))
