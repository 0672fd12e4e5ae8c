"""The tables that every report carries, whatever the paper."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...data.design_faults import sentences
from ..planning.fairness import PRIVILEGES
from ..results.run import LEAK_MARK, NOT_RUN, SEARCH_MARK, Run, number
from ..results.verdicts import MARGIN, TOLERANCE, Claim, claimed, compare
from .paper import Paper
from .tables import Table


def headline_claims(paper: Paper, run: Run) -> list[Claim]:
    """Where the run can judge none of those, any other accuracy that it can judge comes first."""
    claims = list(paper.claims())
    headlines = [claim for claim in claims if claim.headline]
    if not run.manifest.official or any(_is_judged(run, claim) for claim in headlines):
        return headlines
    return [claim for claim in claims if claim.metric == "accuracy" and _is_judged(run, claim)] + headlines


def _is_judged(run: Run, claim: Claim) -> bool:
    return compare(run, claim).verdict != "not comparable"


def verdict_table(paper: Paper, run: Run) -> Table:
    rows = []
    for claim in headline_claims(paper, run):
        found = compare(run, claim)
        bounds = NOT_RUN if np.isnan(found.low) else f"{found.low:+.3f} to {found.high:+.3f}"
        ours = NOT_RUN if np.isnan(found.ours) else number(found.ours) + claimed(run, claim).marks()
        rows.append([claim_name(claim), number(claim.published), ours, bounds, found.verdict, found.reason])
    header = ["Claim", "Published", "Ours", "Difference (95%)", "Verdict", "Reason"]
    note = (
        f"A number counts as reproduced if a comparable run is within {100 * TOLERANCE:g} points of it, and "
        f"its 90% interval within {100 * MARGIN:g}. comparison.csv judges every published number."
    )
    return Table("verdicts", "Do the headline numbers hold?", header, rows, note)


def folded(verdicts: Table) -> Table:
    """The rows that are not comparable for one reason become one line."""
    rows = [row for row in verdicts.rows if row[-2] != "not comparable"]
    for reason, count in Counter(row[-1] for row in verdicts.rows if row not in rows).items():
        rows.append([f"{count} number{'s' * (count > 1)}", *[NOT_RUN] * 3, "not comparable", reason])
    return replace(verdicts, rows=rows)


def claim_name(claim: Claim) -> str:
    subject = "" if claim.subject == "all" else f"subject {claim.subject}"
    condition = "" if claim.condition == "all" else claim.condition
    metric = f"best {claim.best}'s {claim.metric}" if claim.best else claim.metric
    return f"{claim.table}: " + ", ".join(
        filter(None, [claim.method, claim.task, subject, condition, metric])
    )


def score_table(run: Run) -> Table:
    """Every method under every protocol, with the share of its test examples that have a relative."""
    rows = []
    for protocol, task, method in product(*map(run.planned, ("protocol", "task", "method"))):
        part = run.where(protocol=protocol, task=task, method=method)
        if part.planned("method"):
            low, high = np.clip(part.interval("balanced_accuracy"), 0, 1)
            scores = map(part.cell, ("accuracy", "balanced_accuracy"))
            bounds = NOT_RUN if np.isnan(low) else f"{low:.3f} to {high:.3f}"
            facts = [number(part.mean(metric)) for metric in ("chance", "related_share")]
            rows.append([run.name(method), protocol, task, *scores, bounds, *facts, str(part.missing())])
    header = ["Method", "Protocol", "Task", "Accuracy", "Balanced accuracy", "Its 95% interval", "Chance"]
    header += ["Related share", "Jobs missing"]
    shown = [index for index, name in enumerate(header) if name != "Task" or any(run.planned("task"))]
    return Table(
        "summary",
        "All methods and protocols",
        [header[index] for index in shown],
        [[row[index] for index in shown] for row in rows],
        "The related share checks the split for leaks, and should be 0. It counts test examples with a "
        "relative in training: the same source trial, an overlapping time span, or identical samples.",
    )


def footnotes(run: Run, rows: Sequence[Sequence[str]]) -> list[str]:
    """What a reader of these cells must know: their marks, and how many jobs are missing."""
    text = "".join(cell for row in rows for cell in row)
    notes = [f"{one.mark} It {one.use}." for one in PRIVILEGES.values() if one.mark in text]
    if LEAK_MARK in text:
        notes.append(
            f"{LEAK_MARK} Under this protocol, as we read it, test examples have relatives in training, "
            "so the score may overstate how the method does on new data."
        )
    if SEARCH_MARK in text:
        notes.append(f"{SEARCH_MARK} The search that chose the settings had seen test trials of this score.")
    if missing := run.missing():
        notes.append(f"{missing} of the run's {len(run.manifest.jobs)} jobs are missing.")
    return notes


def design_sentences(run: Run) -> list[str]:
    """Under one protocol: which sessions were trained on and tested, and what may fool the score."""
    return [*run.layout().sentences(), *sentences(run.faults())]


def reading_table(paper: Paper, run: Run) -> Table:
    """Where the paper is silent or wrong, the value that this run used, and why."""
    decoding = paper.methods[paper.main_method].settings
    splitting = paper.split_settings
    rows = []
    fields = decoding.model_fields | splitting.model_fields
    for name in [*decoding.names("reading"), *splitting.names("reading")]:
        users: dict[str, dict[str, None]] = {}  # value -> methods
        for pair, settings in run.manifest.settings.items():
            if name in settings:
                users.setdefault(str(settings[name]), {})[pair.partition("/")[2]] = None
        usual, *others = sorted(users, key=lambda value: -len(users[value])) or [""]
        exceptions = (f"{value} for {', '.join(users[value])}" for value in others)
        rows.append([name, "; ".join([usual, *exceptions]), fields[name].description or ""])
    return Table("readings", "How we read the paper", ["Setting", "Value", "Reason"], rows)
