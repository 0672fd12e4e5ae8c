"""Does what a paper found hold in a run?"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from . import rule
from .differences import FEW_SUBJECTS, over_subjects, subject_scores
from .findings import Finding, Pair
from .run import Run
from .statistics import subjects_needed

UNTESTED = "untested"
NEGLIGIBLE = 0.02


class Judgement(NamedTuple):
    """Up to `reason`, a row of findings.csv."""

    finding: str
    dataset: str
    budget: str
    protocol: str
    method: str
    against: str
    metric: str
    published: float
    difference: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan
    verdict: str = UNTESTED
    reason: str = ""
    primary: bool = False
    leaks: bool = False
    own_data: bool = False  # the paper's data, task and protocol, on which alone `published` counts
    marks: tuple[str, str] = ("", "")  # of the two methods' privileges

    @property
    def unit(self) -> str:
        """That in which its differences are shown, once multiplied by `scale`."""
        return "epochs" if self.metric.startswith("epochs") else "points"

    @property
    def scale(self) -> int:
        return 100 if self.unit == "points" else 1

    @property
    def comparison(self) -> str:
        return f"{self.method}{self.marks[0]} − {self.against}{self.marks[1]}"


FINDING_COLUMNS = Judgement._fields[: Judgement._fields.index("reason") + 1]


class _Test(NamedTuple):
    """A pair under one protocol."""

    finding: Finding
    pair: Pair
    ours: Run
    theirs: Run

    @property
    def protocol(self) -> str:
        return self.ours.filters["protocol"]

    @property
    def leaks(self) -> bool:
        return self.ours.leaks() or self.theirs.leaks()


def judge(findings: Sequence[Finding], run: Run) -> list[Judgement]:
    """A row for each pair and each protocol under which the run has it; one `untested` row if none."""
    pairs = [(finding, pair) for finding in findings for pair in finding.pairs]
    tests = [list(_tests(run, finding, pair)) for finding, pair in pairs]
    primary = _primary([test for own in tests for test in own])
    others = _count(findings, run) - (primary is not None)
    rows: list[Judgement] = []
    for (finding, pair), own in zip(pairs, tests, strict=True):
        rows += _noting_disagreement([_judged(test, test is primary, others) for test in own])
        if not own and not pair.costly:
            rows.append(_row(run, finding, pair)._replace(reason=_why_absent(run, finding)))
    return rows


def verdict(row: Judgement, *, sign: int = 1, null: float = 0.0) -> str:
    """From a row's interval, for a difference that the paper puts on the `sign` side of `null`."""
    if row.p < rule.ALPHA:
        return "supported" if sign * (row.difference - null) > 0 else "contradicted"
    if null:
        return "inconclusive"
    if row.own_data and np.isfinite(row.published):
        return "inconclusive" if row.low <= row.published <= row.high else "smaller than published"
    if row.unit == "points" and max(-row.low, row.high) <= NEGLIGIBLE:
        return "negligible"
    return "inconclusive"


def _tests(run: Run, finding: Finding, pair: Pair) -> Iterator[_Test]:
    for part in run.each("protocol").values():
        for task in sorted(part.planned("task"), key=lambda task: task != pair.task):
            ours, theirs = _sides(part.where(task=task), finding, pair)
            if ours.planned("method") and theirs.planned("method"):
                yield _Test(finding, pair, ours, theirs)
                break


def _sides(run: Run, finding: Finding, pair: Pair) -> list[Run]:
    if not finding.conditions:
        return [run.where(method=pair.method), run.where(method=pair.against)]
    patterns = finding.conditions.values()
    return [run.where(method=pair.method, condition=_conditions(run, pattern)) for pattern in patterns]


def _conditions(run: Run, pattern: str) -> tuple[str, ...]:
    return tuple(name for name in run.planned("condition") if re.search(pattern, name, re.IGNORECASE))


def _primary(tests: list[_Test]) -> _Test | None:
    """Under the paper's protocol or, where that leaks or was not run, under its sound one."""
    eligible = filter(_may_be_primary, tests)
    return min(eligible, key=lambda test: test.finding.protocols.index(test.protocol), default=None)


def _may_be_primary(test: _Test) -> bool:
    if test.finding.leak_is_the_question:
        return test.pair.primary and test.protocol == test.finding.protocols[0]
    return test.pair.primary and test.protocol in test.finding.protocols and not test.leaks


def _count(findings: Sequence[Finding], run: Run) -> int:
    """All that could get a verdict under the run's protocols, so that running fewer methods gains nothing."""
    leaking = [part.leaks() for part in run.each("protocol").values()]
    count = 0
    for finding in findings:
        protocols = len(leaking) if finding.leak_is_the_question else leaking.count(False)
        count += len(finding.pairs) * max(protocols, 1)
    return count


def _row(run: Run, finding: Finding, pair: Pair) -> Judgement:
    manifest = run.manifest
    place = (finding.name, manifest.data_name, manifest.budget, run.filters.get("protocol", ""))
    return Judgement(*place, pair.method, pair.against, finding.metric, pair.published)


def _judged(test: _Test, primary: bool, others: int) -> Judgement:
    finding, pair, ours, theirs = test
    family = 1 if primary else others
    estimate = over_subjects(ours, theirs, finding.metric)
    row = _row(ours, finding, pair)._replace(
        primary=primary,
        leaks=test.leaks,
        own_data=_on_own_data(test),
        marks=(ours.privilege_marks(), theirs.privilege_marks()),
    )
    n_subjects = len(subject_scores(ours, finding.metric))
    if obstacle := next(_obstacles(test, n_subjects), ""):
        low, high = estimate.interval(1 - rule.ALPHA)
        reason = "; ".join(dict.fromkeys([obstacle, *_circumstances(test)]))
        return row._replace(difference=estimate.mean, low=low, high=high, reason=reason)
    row = row._replace(**rule.outcome(estimate, family, finding.null)._asdict())
    word = verdict(row, sign=finding.sign, null=finding.null)
    level = "primary comparison" if primary else f"one of {family} comparisons that share 5%"
    remarks = [f"{n_subjects} subjects", level, *_circumstances(test), finding.caveat]
    effect = abs((estimate.mean if np.isnan(row.published) else row.published) - finding.null)
    if word == "inconclusive" and effect:
        needed = subjects_needed(estimate.error * np.sqrt(n_subjects), effect, rule.ALPHA / family)
        remarks.append(f"about {max(needed, n_subjects + 1):,} subjects would decide it")
    return row._replace(verdict=word, reason="; ".join(filter(None, remarks)))


def _on_own_data(test: _Test) -> bool:
    own_task = test.ours.filters["task"] == test.pair.task
    return test.ours.manifest.official and own_task and test.protocol == test.finding.protocols[0]


def _obstacles(test: _Test, n_subjects: int) -> Iterator[str]:
    finding, _, ours, theirs = test
    manifest = ours.manifest
    if manifest.shuffled_labels:
        yield "shuffled labels"
    if manifest.simulated:
        yield "simulated data tests the code, and never a finding"
    if missing := ours.missing() + theirs.missing():
        yield f"{missing} jobs are missing"
    if not all(len(side.select(finding.metric)) for side in (ours, theirs)):
        yield f"its jobs were stored without the score {finding.metric}; run them in a new folder"
    for lack in finding.needs.unmet(manifest.facts, _n_classes(ours)):
        yield f"the data cannot show it: {lack}"
    if test.leaks and not finding.leak_is_the_question:
        yield "the split leaks"
    if n_subjects < FEW_SUBJECTS:
        yield f"a verdict needs {FEW_SUBJECTS} subjects, and the run has {n_subjects}"
    yield from rule.obstacles(ours, theirs, finding.metric, leak_is_the_question=finding.leak_is_the_question)


def _why_absent(run: Run, finding: Finding) -> str:
    if 0 < _n_classes(run) < finding.needs.classes:
        return f"no data suits it: it needs {finding.needs.classes} classes or more"
    for side, pattern in (finding.conditions or {}).items():
        if not _conditions(run, pattern):
            return f"no data suits it: no condition is named as {side}"
    return "not run; --findings plans it"


def _n_classes(run: Run) -> int:
    return max(map(len, run.arrays("classes")), default=0)


def _circumstances(test: _Test) -> Iterator[str]:
    _, _, ours, theirs = test
    if task := ours.filters["task"]:
        yield f"task {task}"
    if test.leaks:
        yield "the split leaks"
    if ours.searched() or theirs.searched():
        yield "a search had seen test trials"
    if ours.manifest.shared_seed:
        yield "all fits shared the run's seed"
    yield from ours.where(method=(test.pair.method, test.pair.against)).changes()


def _noting_disagreement(rows: list[Judgement]) -> Iterator[Judgement]:
    decided = [row for row in rows if row.verdict != UNTESTED]
    for row in rows:
        differing = [one for one in decided if row in decided and one.verdict != row.verdict]
        remarks = [f"under {one.protocol} it is {one.verdict}" for one in differing]
        yield row._replace(reason="; ".join([row.reason, *remarks]))
