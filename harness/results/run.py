"""A stored run, as tables and figures see it."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ...data.text import natural_key
from ...decoders.fitting import Result
from ..planning.jobs import JobId
from .manifest import Entry, Manifest
from .statistics import interval
from .store import Store

COLUMNS = ["paper", "dataset", "budget", "protocol", "task", "method", "subject", "condition", "fold", "seed"]
NOT_RUN = "–"
LEAK_MARK = "†"
SEARCH_MARK = "‡"


class Run:
    """Methods take filters on a job's fields: `run.mean("accuracy", method="sinc", protocol="paper")`.

    A filter is one value, or a tuple of those that may occur. `where` gives a view that keeps its filters.
    """

    def __init__(self, manifest: Manifest, store: Store, derive: "Derivation" = lambda run: ()) -> None:
        self.manifest, self._store = manifest, store
        self.filters: dict[str, Any] = {}
        self._finished = [entry for entry in manifest.jobs if store.has(entry.key)]
        rows = [
            asdict(entry.job) | {"metric": metric, "value": value}
            for entry in self._finished
            for metric, value in (store.metrics(entry.key) | entry.shares).items()
        ]
        shared = {"paper": manifest.paper, "dataset": manifest.data_name, "budget": manifest.budget}
        table = pd.DataFrame([dict.fromkeys(COLUMNS, "") | row | shared for row in [*rows, *derive(self)]])
        self.scores = table.reindex(columns=[*COLUMNS, "metric", "value"])  # the rows of scores.csv
        self._by_metric = dict(iter(self.scores.groupby("metric")))

    def where(self, **filters: Any) -> "Run":
        view = copy(self)
        view.filters = self.filters | filters
        return view

    def planned(self, field: str, **where: Any) -> list[Any]:
        """The values of one of a job's fields, such as "method", in the order of the plan."""
        values = dict.fromkeys(getattr(one.job, field) for one in self._among(self.manifest.jobs, where))
        return sorted(values, key=natural_key) if field == "subject" else list(values)

    def each(self, field: str) -> dict[Any, "Run"]:
        """A view for each planned value of a field."""
        return {value: self.where(**{field: value}) for value in self.planned(field)}

    def settings(self, **where: Any) -> dict[str, Any]:
        """Those of the first planned job; empty if there is none."""
        jobs = (one.job for one in self._among(self.manifest.jobs, where))
        return next((self.manifest.settings.get(f"{job.protocol}/{job.method}", {}) for job in jobs), {})

    def missing(self, **where: Any) -> int:
        """How many planned jobs have no result."""
        return len(self._among(self.manifest.jobs, where)) - len(self._among(self._finished, where))

    def results(self, **where: Any) -> Iterator[tuple[JobId, Result]]:
        return ((one.job, self._store.read(one.key)) for one in self._among(self._finished, where))

    def arrays(self, name: str, **where: Any) -> list[np.ndarray]:
        """One stored array, from each job that has it."""
        found = (self._store.array(one.key, name) for one in self._among(self._finished, where))
        return [array for array in found if array is not None]

    def surveys(self) -> dict[str, dict[str, np.ndarray]]:
        """For each subject, what `Design.survey` noted."""
        return {subject: self._store.read(key).arrays for subject, key in self.manifest.surveys.items()}

    def select(self, metric: str, **where: Any) -> pd.DataFrame:
        """Rows of one metric. Where both pooled and single subjects' rows match, the pooled ones."""
        rows = self._by_metric.get(metric, self.scores[:0])
        for name, value in (self.filters | where).items():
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
        return interval(self.samples(metric, **where), level, test_ratio=self.test_ratio(metric, **where))

    def test_ratio(self, metric: str, **where: Any) -> float:
        """A test part's size over its training part's where `samples` are folds, and else 0."""
        rows = self.select(metric, **where)
        if rows.subject.nunique() != 1 or rows.fold.nunique() < 2:
            return 0.0
        settings, folds = self.settings(**where), len(self.planned("fold", **where))
        if settings.get("max_folds"):  # only the first were planned
            folds = settings.get("folds", folds)
        return 1 / (folds - 1)

    def mean(self, metric: str, **where: Any) -> float:
        """NaN where nothing was run."""
        return float(self.by_subject(metric, **where).mean())

    def marks(self, **where: Any) -> str:
        """What must stand beside a score: its split leaks, or a search had seen its test trials."""
        shares = [one.shares for one in self._among(self._finished, where)]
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

    def _among(self, entries: list[Entry], where: dict[str, Any]) -> list[Entry]:
        allowed = {name: _allowed(value) for name, value in (self.filters | where).items()}
        return [one for one in entries if all(getattr(one.job, name) in allowed[name] for name in allowed)]


# Further rows of scores.csv, from a run's stored results: protocol, method, subject, metric, value, ...
Derivation = Callable[[Run], Iterable[dict[str, Any]]]


def number(value: float | None, *, percent: bool = False) -> str:
    """A rate for a table: 0.772, or 77.20 as a `percent`."""
    if value is None or np.isnan(value):
        return NOT_RUN
    return f"{100 * value:.2f}" if percent else f"{value:.3f}"


def _allowed(value: Any) -> tuple:
    return value if isinstance(value, tuple) else (value,)
