"""What a paper claims to have found, and the jobs that can test it. Any suitable data can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...data.errors import InputError, unknown
from ..planning.design import Selection
from ..planning.request import Request
from .needs import Needs


class Pair(NamedTuple):
    """One comparison: a method's score less its rival's."""

    method: str
    against: str
    published: float = np.nan  # as a fraction; NaN where the paper prints none
    task: str = ""  # the one that the published effect is of. Data without it uses its first
    costly: bool = False  # judged where a run has it, but not planned by --findings
    primary: bool = False  # the first such pair that a run has is the paper's primary comparison


@dataclass(frozen=True)
class Finding:
    name: str
    statement: str  # a clause, such as "the filter bank helps"
    pairs: Sequence[Pair]
    metric: str = "accuracy"
    protocols: tuple[str, ...] = ("paper",)  # the paper's, and a sound one where that may leak
    sign: int = 1  # the side of `null` on which the paper puts the difference
    null: float = 0.0
    needs: Needs = field(default_factory=Needs)
    leak_is_the_question: bool = False  # so it is judged under the paper's protocol even if that leaks
    # Where a method is set against itself: for each side of a pair, a pattern of the conditions' names.
    conditions: Mapping[str, str] | None = None
    caveat: str = ""  # stands in the reason of each verdict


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
        for pair in finding.pairs if len(request.dataset.classes) >= finding.needs.classes else ():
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
