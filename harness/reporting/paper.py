"""What a paper tells the harness. Each paper's folder holds one `Paper`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..planning.design import Design

if TYPE_CHECKING:  # pandas and Matplotlib would delay the refusal of a wrong option
    from ..results.findings import Finding
    from ..results.run import Derivation, Run
    from ..results.verdicts import Claim
    from .figures import Figure
    from .tables import Table


@dataclass(frozen=True, kw_only=True)
class Paper(Design):
    """A design, and what was published about it."""

    title: str
    citation: str
    claims: "Callable[[], Iterable[Claim]]"  # every published number
    findings: "Sequence[Finding]" = ()
    tables_and_figures: "Callable[[Run], Iterable[Table | Figure]]" = lambda run: ()  # from any part
    derived_scores: "Derivation" = lambda run: ()
    caveats: tuple[str, ...] = ()  # sentences that each of its reports carries

    @property
    def first_methods(self) -> set[str]:
        """Those of the primary comparison, so that the headline is there long before a run ends."""
        primary = [
            pair for finding in self.findings for pair in finding.pairs if pair.primary and not pair.costly
        ]
        return {name for pair in primary for name in (pair.method, pair.against)}
