"""What the searches of `compare --tune` chose for a method."""

from typing import Any

from pydantic import BaseModel

from .jobs import JobId
from .protocols import Borrowing, Protocol

TUNED = "+tuned"  # follows a method's name in that of its tuned twin


class Tuning(BaseModel):
    method: str  # the one that was tuned
    tries: int
    values: dict[str, dict[str, dict[str, Any]]] = {}  # by protocol, and then by round

    def chosen(self, protocol: str, round_name: str | None) -> dict[str, Any]:
        """With no round named, the values of the first."""
        rounds = self.values[protocol]
        return next(iter(rounds.values())) if round_name is None else rounds[round_name]


def round_of(job: JobId, protocol: Protocol) -> str:
    """The jobs of one round share a search, since none of them trains on another's test trials."""
    if protocol.pools and not isinstance(protocol, Borrowing):
        return f"subject {job.subject} left out"
    return f"fold {job.fold}" if job.fold else "all subjects"
