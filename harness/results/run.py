"""A stored run, as tables and figures see it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...data.text import natural_key
from ...decoders.fitting import Result
from ..planning.jobs import JobId
from .manifest import Manifest
from .statistics import interval
from .store import Store

COLUMNS = ["paper", "dataset", "budget", "protocol", "task", "method", "subject", "condition", "fold", "seed"]
NOT_RUN = "–"
LEAK_MARK = "†"
SEARCH_MARK = "‡"


class Run:
    """Methods take filters on a job's fields: `run.mean("accuracy", method="sinc", protocol="paper")`.

    A filter is one value, or a tuple of those that may occur.
    """

    def __init__(self, manifest: Manifest, store: Store, derive: "Derivation" = lambda run: ()) -> None:
        self.manifest, self._store, self._derive = manifest, store, derive
        self._finished = [entry for entry in manifest.jobs if store.has(entry.key)]

    def planned(self, field: str, **where: Any) -> list[Any]:
        """The values of one of a job's fields, such as "method", in the order of the plan."""
        values = dict.fromkeys(getattr(e.job, field) for e in self.manifest.jobs if _matches(e.job, where))
        return sorted(values, key=natural_key) if field == "subject" else list(values)

    def settings(self, method: str, protocol: str = "") -> dict[str, Any]:
        """Those with which a method ran, by default under its first protocol; empty if it did not run."""
        protocol = protocol or next(iter(self.planned("protocol", method=method)), "")
        return self.manifest.settings.get(f"{protocol}/{method}", {})

    def missing(self, **where: Any) -> int:
        """How many planned jobs have no result."""
        planned = sum(_matches(entry.job, where) for entry in self.manifest.jobs)
        return planned - sum(_matches(entry.job, where) for entry in self._finished)

    def results(self, **where: Any) -> Iterator[tuple[JobId, Result]]:
        for entry in self._finished:
            if _matches(entry.job, where):
                yield entry.job, self._store.read(entry.key)

    def surveys(self) -> dict[str, dict[str, np.ndarray]]:
        """For each subject, what `Design.survey` noted."""
        return {subject: self._store.read(key).arrays for subject, key in self.manifest.surveys.items()}

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The rows of scores.csv."""
        rows = [
            asdict(entry.job) | {"metric": metric, "value": value}
            for entry in self._finished
            for metric, value in (self._store.metrics(entry.key) | entry.shares).items()
        ]
        rows += self._derive(self)
        shared = {
            "paper": self.manifest.paper,
            "dataset": self.manifest.data_name,
            "budget": self.manifest.budget,
        }
        table = pd.DataFrame([dict.fromkeys(COLUMNS, "") | row | shared for row in rows])
        return table.reindex(columns=[*COLUMNS, "metric", "value"])

    def select(self, metric: str, **where: Any) -> pd.DataFrame:
        """Rows of one metric. Where both pooled and single subjects' rows match, the pooled ones."""
        rows = self._by_metric.get(metric, self.scores[:0])
        for name, value in where.items():
            rows = rows[rows[name].isin(_allowed(value))]
        pooled = rows[rows.subject == "all"]
        return pooled if len(pooled) else rows

    def by_subject(self, metric: str, **where: Any) -> pd.Series:
        """Each subject's mean over conditions, folds and seeds."""
        means = self.select(metric, **where).groupby("subject").value.mean()
        return means.reindex(sorted(means.index, key=natural_key))

    def samples(self, metric: str, **where: Any) -> pd.Series:
        """What an interval is taken over: subjects, or else one subject's folds and seeds."""
        rows = self.select(metric, **where)
        unit = "subject" if rows.subject.nunique() > 1 else ["fold", "seed"]
        return rows.groupby(unit).value.mean()

    def interval(self, metric: str, level: float = 0.95, **where: Any) -> tuple[float, float]:
        """Of the mean of `samples`."""
        rows, test_ratio = self.select(metric, **where), 0.0
        if rows.subject.nunique() == 1 and rows.fold.nunique() > 1:
            settings = self.settings(where["method"], where["protocol"])
            folds = len(self.planned("fold", **where))
            if settings.get("max_folds"):  # only the first were planned
                folds = settings.get("folds", folds)
            test_ratio = 1 / (folds - 1)
        return interval(self.samples(metric, **where), level, test_ratio=test_ratio)

    def mean(self, metric: str, **where: Any) -> float:
        """NaN where nothing was run."""
        return float(self.by_subject(metric, **where).mean())

    def marks(self, **where: Any) -> str:
        """What must stand beside a score: its split leaks, or a search had seen its test trials."""
        jobs = {name: value for name, value in where.items() if value != "all"}
        shares = [entry.shares for entry in self._finished if _matches(entry.job, jobs)]
        signs = {"related_share": LEAK_MARK, "searched_share": SEARCH_MARK}
        return "".join(sign for name, sign in signs.items() if any(one.get(name) for one in shares))

    def cell(self, metric: str, *, percent: bool = False, spread: bool = False, **where: Any) -> str:
        """A mean for a table, with its marks; `spread` adds the standard deviation of `samples`."""
        mean = self.mean(metric, **where)
        if np.isnan(mean):
            return NOT_RUN
        text = number(mean, percent=percent)
        if spread and len(samples := self.samples(metric, **where)) > 1:
            text += f" ± {number(samples.std(), percent=percent)}"
        return text + self.marks(**where)

    @cached_property
    def _by_metric(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.scores.groupby("metric")))


# Further rows of scores.csv, from a run's stored results: protocol, method, subject, metric, value, ...
Derivation = Callable[[Run], Iterable[dict[str, Any]]]


def number(value: float | None, *, percent: bool = False) -> str:
    """A rate for a table: 0.772, or 77.20 as a `percent`."""
    if value is None or np.isnan(value):
        return NOT_RUN
    return f"{100 * value:.2f}" if percent else f"{value:.3f}"


def _matches(job: JobId, where: dict[str, Any]) -> bool:
    return all(getattr(job, name) in _allowed(value) for name, value in where.items())


def _allowed(value: Any) -> tuple:
    return value if isinstance(value, tuple) else (value,)
