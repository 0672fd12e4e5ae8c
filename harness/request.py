"""What the user asked for, checked against the paper and the data."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..data.dataset import Dataset
from ..data.errors import InputError, unknown
from .experiment import Experiment, Selection
from .settings_file import SettingsFile

BUDGETS = ("quick", "full")
_SIMULATOR = "simulator."


@dataclass(frozen=True)
class Request:
    experiment: Experiment
    dataset: Dataset
    budget: str
    selection: Selection
    overrides: Mapping[str, Any] = field(default_factory=dict)
    file: SettingsFile = field(default_factory=SettingsFile)
    shuffle_labels: bool = False

    def defaults(self, protocol: str, method: str) -> Any:
        """The settings before the user's changes."""
        return self.experiment.resolve(method, *self._layers(protocol))

    def settings(self, protocol: str, method: str) -> Any:
        return self.experiment.resolve(
            method, *self._layers(protocol), self.file.settings_for(method), self.overrides
        )

    def changed(self, protocol: str, method: str) -> dict[str, Any]:
        """The user's changes, but for those that only choose another way to compute the same."""
        before = self.defaults(protocol, method).model_dump(mode="json")
        routes = set(self.experiment.settings.names("route"))
        after = self.settings(protocol, method).model_dump(mode="json", exclude=routes)
        return {name: value for name, value in after.items() if value != before[name]}

    @property
    def budget_label(self) -> str:
        """The full budget with fewer epochs or folds is not called full."""
        pairs = [
            (protocol, method) for protocol in self.selection.protocols for method in self.selection.methods
        ]
        shortened = any(
            self.settings(*pair).epochs < self.defaults(*pair).epochs or self.settings(*pair).max_folds
            for pair in pairs
        )
        return "shortened" if shortened and self.budget == "full" else self.budget

    @cached_property
    def checksums(self) -> dict[str, str]:
        """SHA-256 of each data file, by its path below the folder that holds them all."""
        paths = [
            path.absolute() for subject in self.selection.subjects for path in self.dataset.files(subject)
        ]
        if not paths:
            return {}
        root = next(
            parent for parent in paths[0].parents if all(path.is_relative_to(parent) for path in paths)
        )
        return {path.relative_to(root).as_posix(): _sha256(path) for path in paths if path.is_file()}

    def _layers(self, protocol: str) -> list[Mapping[str, Any]]:
        quick = self.experiment.quick if self.budget == "quick" else {}
        return [self.experiment.protocols[protocol].settings, quick]


def make_request(
    experiment: Experiment,
    data: str | None = None,
    budget: str | None = None,
    selection: Selection | None = None,
    overrides: Mapping[str, Any] | None = None,
    settings_file: Path | None = None,
) -> Request:
    """Open the data, fill in the paper's defaults, and refuse what is unknown."""
    selection, overrides = selection or Selection(), overrides or {}
    simulator = {
        key.removeprefix(_SIMULATOR): overrides[key] for key in overrides if key.startswith(_SIMULATOR)
    }
    overrides = {key: value for key, value in overrides.items() if not key.startswith(_SIMULATOR)}
    file = _read_settings(settings_file, experiment, selection) if settings_file else SettingsFile()
    if file.method and not selection.methods:
        selection = replace(selection, methods=(file.method,))

    # Misspellings are caught before anything is downloaded.
    _check("budget", [budget] if budget else [], BUDGETS)
    _check(f"{experiment.name} method", selection.methods, experiment.methods)
    _check(f"{experiment.name} protocol", selection.protocols, experiment.protocols)
    if selection.tasks and not any(experiment.tasks):
        raise InputError(f"{experiment.name} has a single task. Leave --tasks out.")
    _check(f"{experiment.name} task", selection.tasks, experiment.tasks)
    for method in selection.methods or [experiment.main_method]:
        experiment.resolve(method, file.settings_for(method), overrides)

    dataset, budget = _open(experiment, data, budget, selection, simulator)
    selection = replace(selection, subjects=tuple(_subject(name, dataset) for name in selection.subjects))
    given = {one.name: tuple(dict.fromkeys(getattr(selection, one.name))) for one in fields(selection)}
    usual = experiment.selection(replace(dataset, subjects=given["subjects"] or dataset.subjects), budget)
    if selection.methods:
        usual = replace(usual, omitted=())
    selection = replace(usual, **{k: v for k, v in given.items() if v})
    return Request(experiment, dataset, budget, selection, overrides, file)


def _open(
    experiment: Experiment,
    data: str | None,
    budget: str | None,
    selection: Selection,
    simulator: dict[str, Any],
) -> tuple[Dataset, str]:
    if data in (None, "official"):
        try:
            data = str(_fetch(experiment, selection))
        except InputError as error:
            if data or not _is_unreachable(error, experiment):
                raise
            warnings.warn(f"{error} Running on simulated data instead.", stacklevel=1)
            data = "simulated"
    if data not in ("simulated", "simulated-null"):
        if simulator:
            raise InputError("--set simulator.… needs --data simulated. Leave one of them out.")
        return experiment.open(Path(str(data)).expanduser()), budget or "full"
    try:
        return experiment.simulate(
            budget or "quick", null=data.endswith("null"), **simulator
        ), budget or "quick"
    except (TypeError, ValueError) as error:
        if not simulator:
            raise
        raise InputError(
            f"The simulator refuses {simulator}: {error}. The paper's page lists its options."
        ) from None


def _fetch(experiment: Experiment, selection: Selection) -> Path:
    from ..data.official import fetch

    if not experiment.official:
        raise InputError(
            f"The data of {experiment.name} is private: only its authors can share it. "
            "Give recordings of your own with --data FOLDER."
        )
    return fetch(experiment.official, subjects=selection.subjects or None)


def _is_unreachable(error: InputError, experiment: Experiment) -> bool:
    """A failed checksum, say, is no reason to fall back on the simulator."""
    from ..data.official import Unreachable

    return not experiment.official or isinstance(error, Unreachable)


def _read_settings(path: Path, experiment: Experiment, selection: Selection) -> SettingsFile:
    file = SettingsFile.read(path)
    if file.paper not in ("", experiment.name):
        raise InputError(
            f"{path}: holds settings for {file.paper}, not {experiment.name}. Use it with that paper."
        )
    if file.method and selection.methods and file.method not in selection.methods:
        raise InputError(f"{path}: holds settings for {file.method}. Add that method to --methods.")
    try:
        experiment.resolve(file.method or experiment.main_method, file.settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return file


def _subject(name: str, dataset: Dataset) -> str:
    """`1` also finds a subject called `01`."""
    alike = [subject for subject in dataset.subjects if subject.lstrip("0") == name.lstrip("0")]
    if name not in dataset.subjects and len(alike) != 1:
        raise unknown(f"{dataset.name} subject", name, dataset.subjects)
    return name if name in dataset.subjects else alike[0]


def _check(kind: str, names: Any, known: Any) -> None:
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
