"""An experimental design: its data, methods, protocols and tasks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...data.dataset import Dataset
from ...data.recording import Recording
from ...data.sources import open_dataset
from ...decoders.decoder import Method
from .jobs import ReleasedKeys
from .protocols import Protocol, SplitSettings


@dataclass(frozen=True)
class Selection:
    """What to run. In a request, an empty field stands for the paper's default."""

    methods: tuple[str, ...] = ()
    protocols: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    seeds: tuple[int, ...] = ()
    # Each (protocol, task, method) that runs only if the method is named.
    omitted: tuple[tuple[str, str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Design:
    name: str
    methods: Mapping[str, Method]
    main_method: str
    protocols: Mapping[str, Protocol]
    split_settings: type[SplitSettings] = SplitSettings
    tasks: Mapping[str, str] = field(default_factory=lambda: {"": ""})  # name -> description

    official: str = ""  # the data set to fetch; empty when the data is private
    open: Callable[[Path], Dataset] = open_dataset
    simulator: Callable[..., Dataset]  # stand-in data; with `null=True`, labels carry no information
    simulations: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # its options, by budget

    # What runs on this data at this budget, where that is not every method under the first protocol and task.
    usual: Callable[[Dataset, str], Selection] = lambda dataset, budget: Selection()
    # Arrays about one subject's recordings, given a method's settings, for a report drawn without the data.
    survey: Callable[[Sequence[Recording], Any], dict[str, np.ndarray]] = lambda recordings, settings: {}
    released: ReleasedKeys | None = None
    # Its protocols are a paper's, so no method borrows trials, and test sessions are scored together.
    as_published: bool = True
    # From a paper's name, or an empty one, and a method's name under it: the method's name in any command.
    full_name: Callable[[str, str], str] = lambda paper, method: method

    @property
    def label(self) -> str:
        """For messages and folders. The design of no paper has an empty name."""
        return self.name or "compare"

    @property
    def first_methods(self) -> set[str]:
        """Those whose jobs run before all others."""
        return set()

    def simulate(self, budget: str, *, null: bool = False, **options: Any) -> Dataset:
        return self.simulator(null=null, **{**self.simulations.get(budget, {}), **options})
