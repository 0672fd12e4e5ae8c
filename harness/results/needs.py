"""What data must have if it is to show a finding's effect at all."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..planning.layout import DataFacts


@dataclass(frozen=True)
class Needs:
    band: tuple[float, float] | None = None  # in Hz
    classes: int = 2
    channels: int = 1
    trials: int = 0  # of a typical subject

    def __str__(self) -> str:
        parts = [f"{self.classes} classes"]
        if self.channels > 1:
            parts.append(f"{self.channels} channels")
        if self.trials:
            parts.append(f"{self.trials} trials a subject")
        if self.band:
            parts.append("the band of {:g} to {:g} Hz".format(*self.band))
        return ", ".join(parts)

    def unmet(self, facts: DataFacts | None, n_classes: int) -> Iterator[str]:
        """`facts` are None for a run of an earlier release. `n_classes` are those of the task, or 0."""
        if 0 < n_classes < self.classes:
            yield f"it needs {self.classes} classes or more"
        if facts is None:
            if self.band:
                yield "the run did not note its data's band; repeat its command, which trains nothing again"
            return
        if self.band and (facts.band[0] > self.band[0] or facts.band[1] < self.band[1]):
            yield "it needs {:g} to {:g} Hz, and the data holds {:g} to {:g}".format(*self.band, *facts.band)
        if facts.channels < self.channels:
            yield f"it needs {self.channels} channels, and the data has {facts.channels}"
        if facts.trials < self.trials:
            yield f"it needs {self.trials} trials a subject, and the data has {facts.trials}"
