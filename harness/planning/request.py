"""What the user asked for, checked against the design and the data."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import combinations, product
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
from .settings_file import SettingsFile, SettingsFiles
from .tuning import Tuning, round_of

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
    file: SettingsFiles = field(default_factory=SettingsFiles)
    shuffle_labels: bool = False
    source: str = ""  # the data, as the user named it
    # For each method, the settings that put it on a level with the others. The user's own go above them.
    levelled: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    tuned: Mapping[str, Tuning] = field(default_factory=dict)  # by the name of a method's tuned twin
    shown: Mapping[str, str] = field(default_factory=dict)  # the user's names for methods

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

    def decoder(self, protocol: str, method: str, round_name: str | None = None) -> Decoder:
        """A tuned method has the values that were chosen in that round, or else in the first."""
        chosen = self.design.methods[method]
        own = chosen.settings.own
        tuning = self.tuned.get(method)
        plain = tuning.method if tuning else method
        searched = tuning.chosen(protocol, round_name) if tuning else {}
        return chosen.configured(
            suited=self.suited(method),
            imposed=own(self.design.protocols[protocol].values),
            budget=self.budget,
            from_file=own(self.file.settings_for(plain)),
            given=own({**self.levelled.get(plain, {}), **searched, **self.overrides}),
        )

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
        plain = self.tuned[method].method if method in self.tuned else method
        quick = declared.quick if self.budget == "quick" else {}
        return declared.parse(declared.own({**quick, **self.file.settings_for(plain), **self.overrides}))

    def settings(self, protocol: str, method: str) -> dict[str, Any]:
        """The decoder's and the protocol's, as run.json holds them."""
        decoder = self.decoder(protocol, method)
        splitting = self.split_settings(protocol, method)
        values = decoder.settings.model_dump(mode="json") | splitting.model_dump(mode="json")
        if decoder.borrows and not self._lends(protocol):
            values["borrow"] = False
        return values

    def changed(self, protocol: str, method: str) -> dict[str, Any]:
        """The user's changes, but for those that it does not read, or that change no result."""
        before = self._unchanged.settings(protocol, method)
        after = self.settings(protocol, method)
        neutral = {
            *self.design.methods[method].settings.names("implementation"),
            *self.unread(protocol, method),
        }
        return {name: value for name, value in after.items() if value != before[name] and name not in neutral}

    def unread(self, protocol: str, method: str) -> list[str]:
        return sorted(self.decoder(protocol, method).unread())

    def jobs(self, case_id: JobId, examples: Trials, data: str) -> Iterator[Job]:
        """One for each fold of a case, whose examples have the digest `data`."""
        pair = case_id.protocol, case_id.method
        decoder = self.decoder(*pair)
        protocol = self.protocol(*pair)
        settings = self.split_settings(*pair)
        for split in protocol.chosen(examples, settings, decoder.validation_share, case_id.seed):
            fold_id = replace(case_id, subject=split.subject or case_id.subject, fold=split.fold)
            if case_id.method in self.tuned:
                decoder = self.decoder(*pair, round_of(fold_id, protocol))
            revision = len(decoder.revisions)
            yield Job(fold_id, decoder, revision, protocol, settings, data, split, self.design.released)

    def survey(self, recordings: Sequence[Recording]) -> dict[str, np.ndarray]:
        """Taken with the settings of the first chosen method that is of the design's own kind."""
        methods = self.design.methods
        main = self.design.methods[self.design.main_method]
        own = [name for name in self.selection.methods if methods[name].settings is main.settings]
        decoder = self.decoder(self.selection.protocols[0], own[0]) if own else main.decoder()
        return self.design.survey(recordings, decoder.settings)

    @property
    def budget_label(self) -> str:
        """The full budget with fewer epochs or folds is not called full."""
        for pair in self.pairs if self.budget == "full" else ():
            before = self._unchanged.settings(*pair)
            after = self.settings(*pair)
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
        return replace(self, overrides={}, file=SettingsFiles(), levelled={}, tuned={})

    def _lends(self, protocol: str) -> bool:
        """Whether a method may borrow the other subjects' training trials."""
        within_subjects = not self.design.protocols[protocol].pools
        return within_subjects and len(self.selection.subjects) > 1 and not self.design.as_published


def make_request(
    design: Design,
    data: str | Dataset | None = None,
    budget: str | None = None,
    selection: Selection | None = None,
    overrides: Mapping[str, Any] | None = None,
    settings_files: Sequence[Path] | None = None,
) -> Request:
    """Open the data, fill in the defaults, and refuse what is unknown."""
    selection = selection or Selection()
    overrides = overrides or {}
    simulator = {
        key.removeprefix(_SIMULATOR): overrides[key] for key in overrides if key.startswith(_SIMULATOR)
    }
    overrides = {key: value for key, value in overrides.items() if not key.startswith(_SIMULATOR)}
    files = _read_settings(settings_files or (), design, selection)
    if not selection.methods:
        selection = replace(
            selection, methods=tuple(dict.fromkeys(file.method for file in files if file.method))
        )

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
    _warn_of_unread(design, selection.methods, overrides)
    return Request(
        design,
        dataset,
        budget,
        selection,
        overrides,
        SettingsFiles(files),
        source=data if isinstance(data, str) else "",
    )


def _completed(given: Selection, design: Design, dataset: Dataset, budget: str) -> Selection:
    """What is not given is the design's usual choice, or else every method under the first protocol."""
    subjects = tuple(dict.fromkeys(given.subjects)) or dataset.subjects
    usual = design.usual(replace(dataset, subjects=subjects), budget)
    if given.methods:
        usual = replace(usual, omitted=())
    protocols = tuple(design.protocols)
    tasks = tuple(design.tasks)
    methods = tuple(name for name in usual.methods or design.methods if not design.methods[name].variant)
    usual = replace(usual, methods=methods)
    selection = Selection(methods, protocols[:1], tasks[:1], subjects, (0,))
    for layer in (usual, given):
        filled = {name: tuple(dict.fromkeys(values)) for name, values in asdict(layer).items() if values}
        selection = replace(selection, **filled)
    return selection


def _warn_of_unread(design: Design, methods: Sequence[str], values: Mapping[str, Any]) -> None:
    read = set(design.split_settings.model_fields)
    for method in (design.methods[name] for name in methods):
        read |= set(method.settings.model_fields) - method.decoder(method.settings.own(values)).unread()
    for name in values:
        if name not in read:
            warnings.warn(
                f"No chosen method reads the setting {name}, so that changes nothing.", stacklevel=1
            )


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
    data: str | Dataset | None,
    budget: str | None,
    selection: Selection,
    simulator: dict[str, Any],
) -> tuple[Dataset, str]:
    if isinstance(data, Dataset):
        return data, budget or "full"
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


def _read_settings(paths: Sequence[Path], design: Design, selection: Selection) -> list[SettingsFile]:
    files = {}
    for path in paths:
        file = SettingsFile.read(path)
        try:
            files[path] = _for_design(file, design, selection)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    for (first, one), (second, other) in combinations(files.items(), 2):
        differing = [name for name, value in one.settings.items() if other.settings.get(name, value) != value]
        if one.method == other.method and differing:
            whom = one.method or "every method"
            raise InputError(f"{first} and {second} both set {differing[0]} for {whom}. Leave one out.")
    return list(files.values())


def _for_design(file: SettingsFile, design: Design, selection: Selection) -> SettingsFile:
    """With its method under the name that it has here, whichever command wrote the file."""
    if not file.method:
        if file.paper not in ("", design.name):
            raise InputError(f"holds settings for {file.paper}, not {design.label}. Use it with that paper.")
        methods = selection.methods or [design.main_method]
        _check_settings(design, [name for name in methods if name in design.methods], file.settings)
        return file
    wanted = design.full_name(file.paper, file.method)
    names = [
        name for name in selection.methods or design.methods if design.full_name(design.name, name) == wanted
    ]
    if not names or names[0] not in design.methods:
        raise InputError(f"holds settings for {wanted}, not for a method of this run. Add it to --methods.")
    settings = file.settings
    if file.paper != design.name:  # the settings of its protocols mean nothing here
        settings = design.methods[names[0]].settings.own(settings)
    _check_settings(design, names[:1], settings)
    return file.model_copy(update={"method": names[0], "settings": settings})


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
