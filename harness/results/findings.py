"""Does what a paper found hold? A finding is a comparison, so any suitable data can test it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...data.errors import InputError, unknown
from ..planning.design import Selection
from ..planning.request import Request
from .differences import FEW_SUBJECTS, Difference, difference
from .run import LEAK_MARK, SEARCH_MARK, Run
from .statistics import holm, subjects_needed

UNTESTED = "untested"
LEAK_REASON = "the split leaks"
_DECIDED = ("supported", "contradicted")


class Pair(NamedTuple):
    """One comparison: a method's score less its rival's."""

    method: str
    against: str
    published: float = np.nan  # as a fraction; NaN where the paper prints none
    task: str = ""  # the one that the published effect is of. Data without it uses its first
    costly: bool = False  # judged where a run has it, but not planned by --findings


@dataclass(frozen=True)
class Finding:
    name: str
    statement: str  # a clause, such as "the filter bank helps"
    pairs: Sequence[Pair]
    metric: str = "accuracy"
    protocols: tuple[str, ...] = ("paper",)  # the paper's, and a sound one where that may leak
    sign: int = 1  # the side of `null` on which the paper puts the difference
    null: float = 0.0
    least_classes: int = 2
    # Where a method is set against itself: for each side of a pair, a pattern of the conditions' names.
    conditions: Mapping[str, str] | None = None
    caveat: str = ""  # stands in the reason of each verdict


class Judgement(NamedTuple):
    """A row of findings.csv."""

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

    @property
    def leaks(self) -> bool:
        return LEAK_REASON in self.reason

    @property
    def unit(self) -> str:
        """That in which its differences are shown, once multiplied by `scale`."""
        return "epochs" if self.metric.startswith("epochs") else "points"

    @property
    def scale(self) -> int:
        return 100 if self.unit == "points" else 1


def select(findings: Sequence[Finding], names: Sequence[str]) -> list[Finding]:
    known = {finding.name: finding for finding in findings}
    for name in names:
        if name not in (*known, "all"):
            raise unknown("finding", name, [*known, "all"])
    return [finding for finding in findings if finding.name in names or "all" in names]


def needed_by(findings: Sequence[Finding], request: Request, given: Selection) -> Selection:
    """Just the jobs that the findings need, each once. Methods and protocols that are `given` narrow them."""
    tasks = request.selection.tasks
    needed: dict[tuple[str, str, str], None] = {}
    for finding in findings:
        for pair in finding.pairs if len(request.dataset.classes) >= finding.least_classes else ():
            methods = [pair.method] if finding.conditions else [pair.method, pair.against]
            if set(methods) <= set(given.methods) if given.methods else not pair.costly:
                task = pair.task if pair.task in tasks else tasks[0]
                needed |= dict.fromkeys(product(given.protocols or finding.protocols, [task], methods))
    if not needed:
        raise InputError(
            f"None of these findings can be tested on {request.dataset.name} with the chosen methods. "
            f"`eegrepro describe {request.design.name}` says what each needs."
        )
    protocols, tasks, chosen = (tuple(dict.fromkeys(names)) for names in zip(*needed, strict=True))
    omitted = tuple(kind for kind in product(protocols, tasks, chosen) if kind not in needed)
    return replace(request.selection, methods=chosen, protocols=protocols, tasks=tasks, omitted=omitted)


def judge(findings: Sequence[Finding], run: Run) -> list[Judgement]:
    """A row for each pair and each protocol under which the run has it; one `untested` row if none."""
    pairs = [(finding, pair) for finding in findings for pair in finding.pairs]
    rows = [_noting_disagreement(list(_under_each_protocol(run, *both))) for both in pairs]
    for protocol in run.planned("protocol"):
        # All of a paper's comparisons count, whether this run has them or not.
        raw = [next((row.p for row in own if row.protocol == protocol), np.nan) for own in rows]
        for own, p in zip(rows, holm(raw), strict=True):
            own[:] = [_corrected(row, p) if row.protocol == protocol else row for row in own]
    return [
        row
        for own, (_, pair) in zip(rows, pairs, strict=True)
        for row in own
        if row.protocol or not pair.costly
    ]


def verdict(low: float, high: float, published: float, *, sign: int = 1, null: float = 0.0) -> str:
    """From the 95% interval of a difference that the paper puts on the `sign` side of `null`."""
    if low > null or high < null:
        return "supported" if sign * (low - null) > 0 else "contradicted"
    return "smaller than published" if not null and (published < low or published > high) else "inconclusive"


def _under_each_protocol(run: Run, finding: Finding, pair: Pair) -> Iterator[Judgement]:
    manifest, found = run.manifest, False
    row = Judgement(
        finding.name, manifest.data_name, manifest.budget, "", *pair[:2], finding.metric, pair.published
    )
    lack = _unsuited(run, finding)
    for protocol, part in run.each("protocol").items() if not lack else ():
        tasks = sorted(part.planned("task"), key=lambda task: task != pair.task)
        candidates = (_sides(part.where(task=task), finding, pair) for task in tasks)
        if sides := next((both for both in candidates if all(one.planned("method") for one in both)), None):
            found = True
            yield _judged(row._replace(protocol=protocol), finding, *sides)
    if not found:
        yield row._replace(reason=lack or "not run; --findings plans it")


def _unsuited(run: Run, finding: Finding) -> str:
    if (
        finding.least_classes > 2
        and 0 < max(map(len, run.arrays("classes")), default=0) < finding.least_classes
    ):
        return f"no data suits it: it needs {finding.least_classes} classes or more"
    for side, pattern in (finding.conditions or {}).items():
        if not _conditions(run, pattern):
            return f"no data suits it: no condition is named as {side}"
    return ""


def _conditions(run: Run, pattern: str) -> tuple[str, ...]:
    return tuple(name for name in run.planned("condition") if re.search(pattern, name, re.IGNORECASE))


def _sides(run: Run, finding: Finding, pair: Pair) -> list[Run]:
    if not finding.conditions:
        return [run.where(method=pair.method), run.where(method=pair.against)]
    patterns = finding.conditions.values()
    return [run.where(method=pair.method, condition=_conditions(run, pattern)) for pattern in patterns]


def _judged(row: Judgement, finding: Finding, ours: Run, theirs: Run) -> Judgement:
    manifest, missing = ours.manifest, ours.missing() + theirs.missing()
    found = difference(ours, theirs, finding.metric)
    low, high = found.interval
    row = row._replace(difference=found.mean, low=low, high=high)
    obstacles = [
        (manifest.shuffled_labels, "shuffled labels"),
        (manifest.simulated, "simulated data tests the code, and never a finding"),
        (missing, f"{missing} jobs are missing"),
        (np.isnan(low), "one score has no interval; add subjects, folds or seeds"),
    ]
    if obstacle := next((reason for applies, reason in obstacles if applies), ""):
        return row._replace(reason="; ".join(filter(None, [obstacle, *_circumstances(ours, theirs)])))
    word = verdict(low, high, row.published, sign=finding.sign, null=finding.null)
    remarks = [_basis(found), *_circumstances(ours, theirs), finding.caveat]
    effect = abs((found.mean if np.isnan(row.published) else row.published) - finding.null)
    if word == "inconclusive" and effect:
        deviation = found.samples.std(ddof=1) * np.sqrt(found.subjects / len(found.samples))
        needed = max(subjects_needed(deviation, effect), found.subjects + 1, FEW_SUBJECTS)
        remarks.append(f"about {needed:,} subjects would decide it")
    return row._replace(p=found.p_value(finding.null), verdict=word, reason="; ".join(filter(None, remarks)))


def _basis(found: Difference) -> str:
    subjects = f"{found.subjects} subject{'s' * (found.subjects > 1)}"
    return (
        subjects if found.unit == "subjects" else f"{subjects}, of whom alone it speaks (over {found.unit})"
    )


def _circumstances(ours: Run, theirs: Run) -> Iterator[str]:
    if task := ours.filters["task"]:
        yield f"task {task}"
    if ours.planned("subject") == ["all"] and not ours.arrays("subjects"):  # as stored by release 0.1.0
        yield "the pooled subjects count as one"
    marks = ours.marks() + theirs.marks()
    if LEAK_MARK in marks:
        yield LEAK_REASON
    if SEARCH_MARK in marks:
        yield "a search had seen test trials"
    changes = (
        side.manifest.changed.get("{protocol}/{method}".format(**side.filters), {}) for side in (ours, theirs)
    )
    yield ", ".join(
        dict.fromkeys(f"{name}={value}" for changed in changes for name, value in changed.items())
    )


def _noting_disagreement(rows: list[Judgement]) -> list[Judgement]:
    def others(row: Judgement) -> list[str]:
        differing = (
            one for one in rows if UNTESTED not in (one.verdict, row.verdict) and one.verdict != row.verdict
        )
        return [f"under {one.protocol} it is {one.verdict}" for one in differing]

    return [row._replace(reason="; ".join([row.reason, *others(row)])) for row in rows]


def _corrected(row: Judgement, p: float) -> Judgement:
    weak = row.verdict in _DECIDED and p >= 0.05
    return row._replace(p=p, reason=row.reason + "; not significant after correction" * bool(weak))
