"""What the user asked for, checked against the design and the data."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...data.dataset import Dataset
from ...data.errors import InputError, unknown
from ...data.files import sha256
from ...data.official import Unreachable, fetch
from ...data.recording import Recording
from ...data.trials import Trials
from ...decoders.decoder import Decoder
from ...decoders.general import General
from ...decoders.paradigm import Paradigm, paradigm_of
from .design import Design, Selection
from .fairness import unsuited_input
from .jobs import Job, JobId
from .protocols import Borrowing, Protocol, SplitSettings
from .settings_file import SettingsFile

BUDGETS = ("quick", "full")
_SIMULATOR = "simulator."


@dataclass(frozen=True)
class Request:
    """Settings share one namespace: a decoder and a protocol each take those that they declare."""

    design: Design
    dataset: Dataset
    budget: str
    selection: Selection
    overrides: Mapping[str, Any] = field(default_factory=dict)
    file: SettingsFile = field(default_factory=SettingsFile)
    shuffle_labels: bool = False
    source: str = ""  # the data, as the user named it
    # For each method, the settings that put it on a level with the others. The user's own go above them.
    levelled: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each protocol with each method."""
        return list(product(self.selection.protocols, self.selection.methods))

    @property
    def paradigm(self) -> Paradigm:
        return paradigm_of(self.dataset, self.selection.subjects[0])

    def suited(self, method: str) -> dict[str, Any]:
        """The method's defaults for this data. No subject is read for a paper's, which has none."""
        decoder = self.design.methods[method].decoder()
        return decoder.suited(self.paradigm) if isinstance(decoder, General) else {}

    def decoder(self, protocol: str, method: str) -> Decoder:
        chosen = self.design.methods[method]
        return chosen.decoder(self.suited(method), self._values(chosen.settings, protocol, method))

    def protocol(self, protocol: str, method: str) -> Protocol:
        chosen = self.design.protocols[protocol]
        if self._lends(protocol) and self.decoder(protocol, method).borrows:
            return Borrowing(chosen.description, within=chosen)
        return chosen

    def unsuited(self, protocol: str, method: str) -> str:
        """How the method's window or band misses the data's effect, unless all methods have that input."""
        if self.design.as_published:
            return ""
        inputs = {
            tuple(self.settings(protocol, one)[name] for name in ("tmin", "tmax", "low", "high"))
            for one in self.selection.methods
        }
        return unsuited_input(self.settings(protocol, method), self.paradigm) if len(inputs) > 1 else ""

    def split_settings(self, protocol: str, method: str) -> SplitSettings:
        declared = self.design.split_settings
        return declared.parse(self._values(declared, protocol, method))

    def settings(self, protocol: str, method: str) -> dict[str, Any]:
        """The decoder's and the protocol's, as run.json holds them."""
        decoder, splitting = self.decoder(protocol, method), self.split_settings(protocol, method)
        values = decoder.settings.model_dump(mode="json") | splitting.model_dump(mode="json")
        if decoder.borrows and not self._lends(protocol):
            values["borrow"] = False
        return values

    def changed(self, protocol: str, method: str) -> dict[str, Any]:
        """The user's changes, but for those that only choose another way to compute the same."""
        before, after = self._unchanged.settings(protocol, method), self.settings(protocol, method)
        neutral = self.design.methods[method].settings.names("implementation")
        return {name: value for name, value in after.items() if value != before[name] and name not in neutral}

    def jobs(self, case_id: JobId, examples: Trials, data: str) -> Iterator[Job]:
        """One for each fold of a case, whose examples have the digest `data`."""
        pair = case_id.protocol, case_id.method
        decoder, protocol, settings = self.decoder(*pair), self.protocol(*pair), self.split_settings(*pair)
        for split in protocol.chosen(examples, settings, decoder.validation_share, case_id.seed):
            fold_id = replace(case_id, subject=split.subject or case_id.subject, fold=split.fold)
            revision = len(decoder.revisions)
            yield Job(fold_id, decoder, revision, protocol, settings, data, split, self.design.released)

    def survey(self, recordings: Sequence[Recording]) -> dict[str, np.ndarray]:
        """Taken with the settings of the first chosen method that is of the design's own kind."""
        methods, main = self.design.methods, self.design.methods[self.design.main_method]
        own = [name for name in self.selection.methods if methods[name].settings is main.settings]
        decoder = self.decoder(self.selection.protocols[0], own[0]) if own else main.decoder()
        return self.design.survey(recordings, decoder.settings)

    @property
    def budget_label(self) -> str:
        """The full budget with fewer epochs or folds is not called full."""
        for pair in self.pairs if self.budget == "full" else ():
            before, after = self._unchanged.settings(*pair), self.settings(*pair)
            if after["max_folds"] or after.get("epochs", 0) < before.get("epochs", 0):
                return "shortened"
        return self.budget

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
        return {path.relative_to(root).as_posix(): sha256(path) for path in paths if path.is_file()}

    @property
    def _unchanged(self) -> "Request":
        return replace(self, overrides={}, file=SettingsFile(), levelled={})

    def _lends(self, protocol: str) -> bool:
        """Whether a method may borrow the other subjects' training trials."""
        within_subjects = not self.design.protocols[protocol].pools
        return within_subjects and len(self.selection.subjects) > 1 and not self.design.as_published

    def _values(self, declared: Any, protocol: str, method: str) -> dict[str, Any]:
        quick = declared.quick if self.budget == "quick" else {}
        imposed = self.design.protocols[protocol].values
        levelled = self.levelled.get(method, {})
        return declared.own(
            {**imposed, **quick, **self.file.settings_for(method), **levelled, **self.overrides}
        )


def make_request(
    design: Design,
    data: str | None = None,
    budget: str | None = None,
    selection: Selection | None = None,
    overrides: Mapping[str, Any] | None = None,
    settings_file: Path | None = None,
) -> Request:
    """Open the data, fill in the defaults, and refuse what is unknown."""
    selection, overrides = selection or Selection(), overrides or {}
    simulator = {
        key.removeprefix(_SIMULATOR): overrides[key] for key in overrides if key.startswith(_SIMULATOR)
    }
    overrides = {key: value for key, value in overrides.items() if not key.startswith(_SIMULATOR)}
    file = _read_settings(settings_file, design, selection) if settings_file else SettingsFile()
    if file.method and not selection.methods:
        selection = replace(selection, methods=(file.method,))

    # Misspellings are caught before anything is downloaded.
    _check("budget", [budget] if budget else [], BUDGETS)
    _check(f"{design.label} method", selection.methods, design.methods)
    _check(f"{design.label} protocol", selection.protocols, design.protocols)
    if selection.tasks and not any(design.tasks):
        raise InputError(f"{design.label} has a single task. Leave --tasks out.")
    _check(f"{design.label} task", selection.tasks, design.tasks)
    _check_settings(design, selection.methods or [design.main_method], overrides)

    dataset, budget = _open(design, data, budget, selection, simulator)
    subjects = tuple(_subject(name, dataset) for name in selection.subjects)
    selection = _completed(replace(selection, subjects=subjects), design, dataset, budget)
    return Request(design, dataset, budget, selection, overrides, file, source=data or "")


def _completed(given: Selection, design: Design, dataset: Dataset, budget: str) -> Selection:
    """What is not given is the design's usual choice, or else every method under the first protocol."""
    subjects = tuple(dict.fromkeys(given.subjects)) or dataset.subjects
    usual = design.usual(replace(dataset, subjects=subjects), budget)
    if given.methods:
        usual = replace(usual, omitted=())
    protocols, tasks = tuple(design.protocols), tuple(design.tasks)
    methods = tuple(name for name in usual.methods or design.methods if not design.methods[name].variant)
    usual = replace(usual, methods=methods)
    selection = Selection(methods, protocols[:1], tasks[:1], subjects, (0,))
    for layer in (usual, given):
        filled = {name: tuple(dict.fromkeys(values)) for name, values in asdict(layer).items() if values}
        selection = replace(selection, **filled)
    return selection


def _check_settings(design: Design, methods: Sequence[str], values: Mapping[str, Any]) -> None:
    """Each name must be one that a method or the protocols declare, and each value one that they take."""
    known = dict(design.split_settings.model_fields)
    design.split_settings.parse(design.split_settings.own(values))
    for method in (design.methods[name] for name in methods):
        known |= method.settings.model_fields
        method.decoder(method.settings.own(values))
    _check("setting", values, known)


def _open(
    design: Design,
    data: str | None,
    budget: str | None,
    selection: Selection,
    simulator: dict[str, Any],
) -> tuple[Dataset, str]:
    if data in (None, "official"):
        try:
            data = str(_fetch(design, selection))
        except InputError as error:
            # A failed checksum, say, is no reason to fall back on the simulator.
            if data or (design.official and not isinstance(error, Unreachable)):
                raise
            warnings.warn(f"{error} Running on simulated data instead.", stacklevel=1)
            data = "simulated"
    if data not in ("simulated", "simulated-null"):
        if simulator:
            raise InputError("--set simulator.… needs --data simulated. Leave one of them out.")
        return design.open(Path(str(data)).expanduser()), budget or "full"
    budget = budget or "quick"
    try:
        return design.simulate(budget, null=data.endswith("null"), **simulator), budget
    except (TypeError, ValueError) as error:
        if not simulator:
            raise
        raise InputError(
            f"The simulator refuses {simulator}: {error}. The paper's page lists its options."
        ) from None


def _fetch(design: Design, selection: Selection) -> Path:
    if not design.official:
        raise InputError(
            f"The data of {design.name} is private: only its authors can share it. "
            "Give recordings of your own with --data FOLDER."
        )
    return fetch(design.official, subjects=selection.subjects or None)


def _read_settings(path: Path, design: Design, selection: Selection) -> SettingsFile:
    file = SettingsFile.read(path)
    if file.paper not in ("", design.name):
        raise InputError(
            f"{path}: holds settings for {file.paper}, not {design.label}. Use it with that paper."
        )
    if file.method and selection.methods and file.method not in selection.methods:
        raise InputError(f"{path}: holds settings for {file.method}. Add that method to --methods.")
    try:
        _check(f"{design.label} method", [file.method] if file.method else [], design.methods)
        methods = [file.method] if file.method else selection.methods or [design.main_method]
        _check_settings(design, [name for name in methods if name in design.methods], file.settings)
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
