"""A stored run, as tables and figures see it."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import asdict
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from ...data.design_faults import Fault
from ...data.text import listed, natural_key
from ...decoders.fitting import Result
from ...decoders.metrics import within_sessions
from ..planning.fairness import PRIVILEGES
from ..planning.jobs import JobId
from ..planning.layout import Layout
from .manifest import Entry, Manifest
from .statistics import interval
from .store import Store

COLUMNS = ["paper", "dataset", "budget", "protocol", "task", "method", "subject", "condition", "fold", "seed"]
NOT_RUN = "–"
LEAK_MARK = "†"
SEARCH_MARK = "‡"
_MOST_CHANGES = 3  # that a title spells out
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Run:
    """Methods take filters on a job's fields: `run.mean("accuracy", method="sinc", protocol="paper")`.

    A filter is one value, or a tuple of those that may occur. `where` gives a view that keeps its filters.
    """

    def __init__(self, manifest: Manifest, store: Store, derive: "Derivation" = lambda run: ()) -> None:
        self.manifest = manifest
        self._store = store
        self.filters: dict[str, Any] = {}
        self.memory: dict[tuple, Any] = {}  # shared by all views; see `remembered`
        self._finished = [entry for entry in manifest.jobs if store.has(entry.key)]
        rows = [
            asdict(entry.job) | {"metric": metric, "value": value}
            for entry in self._finished
            for metric, value in (self._metrics(entry) | entry.shares).items()
        ]
        shared = {"paper": manifest.paper, "dataset": manifest.data_name, "budget": manifest.budget}
        table = pd.DataFrame([dict.fromkeys(COLUMNS, "") | row | shared for row in [*rows, *derive(self)]])
        self.scores = table.reindex(columns=[*COLUMNS, "metric", "value"])  # the rows of scores.csv
        self._by_metric = dict(iter(self.scores.groupby("metric")))

    def where(self, **filters: Any) -> "Run":
        view = copy(self)
        view.filters = self.filters | filters
        return view

    def whole(self) -> "Run":
        view = copy(self)
        view.filters = {}
        return view

    @property
    def label(self) -> str:
        """The data, the budget and the user's settings, for a title that must be true of every row."""
        changes = self.changes()
        if len(changes) > _MOST_CHANGES:
            changes = ["changed settings, which run.json lists"]
        return "; ".join([*self.manifest.data_and_budget, *changes])

    def name(self, method: str) -> str:
        """For tables and figures: the user's own name for it, if there is one."""
        if tuning := self.manifest.tuned.get(method):
            return f"{self.name(tuning.method)} (tuned)"
        return self.manifest.shown.get(method, method)

    def changes(self) -> list[str]:
        """Each setting that the user changed, with the methods that have it unless all do."""
        pairs = {f"{one.job.protocol}/{one.job.method}": self.name(one.job.method) for one in self._entries()}
        untuned = [pair for pair in pairs if pair.partition("/")[2] not in self.manifest.tuned]
        changed = [one for pair in untuned for one in self.manifest.changed.get(pair, {}).items()]
        said = []
        for name, value in changed:
            having = {shown: None for pair, shown in pairs.items() if self._has(pair, name, value)}
            lacking = {shown: None for pair, shown in pairs.items() if not self._has(pair, name, value)}
            if not lacking:
                said.append(f"{name}={value}")
            elif len(lacking) < len(having):
                said.append(f"{name}={value}, but not for {listed(list(lacking))}")
            else:
                said.append(f"{name}={value} for {listed(list(having))}")
        return sorted(set(said))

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

    def stored(self) -> Iterator[tuple[Entry, Result]]:
        return ((one, self._store.read(one.key)) for one in self._among(self._finished, {}))

    def subjects(self) -> list[str]:
        """Those that were tested, even by a pooled model."""
        if pooled := self.arrays("subjects"):
            return sorted(set(np.concatenate(pooled).tolist()), key=natural_key)
        return self.planned("subject")

    def rarest_tested(self) -> int:
        """How many test examples the rarest class has, for one seed."""
        counts = self.arrays("confusion", seed=self.planned("seed")[0])
        return int(np.sum(counts, axis=0).sum(axis=1).min()) if counts else 0

    def layout(self) -> Layout:
        """That of the protocol to which the run is filtered. Earlier releases noted none."""
        return self.manifest.layouts.get(self.filters["protocol"], Layout())

    def faults(self) -> list[Fault]:
        return self.layout().faults

    def unsuited(self) -> str:
        """Of the protocol and method to which the run is filtered."""
        return self.manifest.unsuited.get("{protocol}/{method}".format(**self.filters), "")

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
        settings = self.settings(**where)
        folds = len(self.planned("fold", **where))
        if settings.get("max_folds"):  # only the first were planned
            folds = settings.get("folds", folds)
        return 1 / (folds - 1)

    def mean(self, metric: str, **where: Any) -> float:
        """NaN where nothing was run."""
        return float(self.by_subject(metric, **where).mean())

    def leaks(self) -> bool:
        return any(one.shares.get("related_share") for one in self._entries())

    def searched(self) -> bool:
        """Whether a search that chose settings had seen test trials."""
        return any(one.shares.get("searched_share") for one in self._entries())

    def tuned_by_a_file(self) -> bool:
        return any("searched_share" in one.shares for one in self._entries())

    def privileges(self) -> list[str]:
        """The names of those that any of its jobs had."""
        pairs = {(one.job.protocol, one.job.method) for one in self._entries()}
        return [name for name in PRIVILEGES if any(self._had(name, *pair) for pair in pairs)]

    def privilege_marks(self) -> str:
        return "".join(PRIVILEGES[name].mark for name in self.privileges())

    def marks(self, **where: Any) -> str:
        """What must stand beside a score: its privileges, a leak, and a search that saw its test trials."""
        part = self.where(**where)
        flaws = {LEAK_MARK: part.leaks(), SEARCH_MARK: part.searched()}
        return part.privilege_marks() + "".join(mark for mark, applies in flaws.items() if applies)

    def cell(self, metric: str, *, percent: bool = False, spread: bool = False, **where: Any) -> str:
        """A mean for a table, with its marks; `spread` adds the standard deviation of `samples`."""
        mean = self.mean(metric, **where)
        if np.isnan(mean):
            return NOT_RUN
        text = number(mean, percent=percent)
        if spread and len(samples := self.samples(metric, **where)) > 1:
            text += f" ± {number(samples.std(), percent=percent)}"
        return text + self.marks(**where)

    def _metrics(self, entry: Entry) -> dict[str, float]:
        metrics = self._store.metrics(entry.key)
        if not entry.sessions:
            return metrics
        result = self._store.read(entry.key)
        labels = result.arrays["labels"]
        sessions = entry.session_numbers(len(labels))
        return metrics | within_sessions(
            labels, result.arrays["probabilities"], predicted_classes(result), sessions
        )

    def _has(self, pair: str, setting: str, value: Any) -> bool:
        is_read = setting not in self.manifest.unread.get(pair, ())
        return is_read and self.manifest.settings[pair].get(setting) == value

    def _had(self, privilege: str, protocol: str, method: str) -> bool:
        granted = self.manifest.settings.get(f"{protocol}/{method}", {}).get(privilege, False)
        if privilege != "borrow" or not granted:
            return granted
        # Release 0.2.0 noted the setting even where there was no borrowing.
        alone = len({one.job.subject for one in self.manifest.jobs}) == 1
        return not (alone or self.manifest.paper or protocol == "subjects")

    def _entries(self) -> list[Entry]:
        return self._among(self.manifest.jobs, {})

    def _among(self, entries: list[Entry], where: dict[str, Any]) -> list[Entry]:
        allowed = {name: _allowed(value) for name, value in (self.filters | where).items()}
        return [one for one in entries if all(getattr(one.job, name) in allowed[name] for name in allowed)]


# Further rows of scores.csv, from a run's stored results: protocol, method, subject, metric, value, ...
Derivation = Callable[[Run], Iterable[dict[str, Any]]]


def remembered(function: _Function) -> _Function:
    """For what is worked out from a view of a run once for each method, but asked for with each rival."""

    @wraps(function)
    def recalled(run: Run, *arguments: Any) -> Any:
        key = (function, *sorted(run.filters.items()), arguments)
        if key not in run.memory:
            run.memory[key] = function(run, *arguments)
        return run.memory[key]

    return cast(_Function, recalled)


def predicted_classes(result: Result) -> np.ndarray:
    """A decoder that does not store its decisions takes the likeliest class."""
    if "predicted" in result.arrays:
        return result.arrays["predicted"]
    return result.arrays["probabilities"].argmax(axis=1)


def number(value: float | None, *, percent: bool = False) -> str:
    """A rate for a table: 0.772, or 77.20 as a `percent`."""
    if value is None or np.isnan(value):
        return NOT_RUN
    return f"{100 * value:.2f}" if percent else f"{value:.3f}"


def _allowed(value: Any) -> tuple:
    return value if isinstance(value, tuple) else (value,)
