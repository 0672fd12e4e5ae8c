"""The registry: every paper, found by its folder, and every decoder, by its name."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..data.errors import InputError, unknown
from ..data.simulators.imagery import simulate_imagery
from ..data.text import natural_key
from ..decoders.decoder import Decoder, Method
from ..decoders.own import is_own, own_method
from ..harness.planning.design import Design
from ..harness.planning.protocols import GENERAL_PROTOCOLS, BlockSettings
from ..harness.reporting.paper import Paper

_ROOT = Path(__file__).parents[1]


class NamedMethod(NamedTuple):
    design: Design  # its paper or, for a decoder of no paper, a plain design with an empty name
    name: str

    def __str__(self) -> str:
        return f"{self.design.name}/{self.name}" if self.design.name else self.name

    @property
    def method(self) -> Method:
        return self.design.methods[self.name]

    def decoder(self, *overrides: Mapping[str, Any]) -> Decoder:
        """Settings of the paper's protocols may be among `overrides`, and mean nothing here."""
        values = {name: value for override in overrides for name, value in override.items()}
        unused = self.design.split_settings.own(values)
        return self.method.decoder({name: value for name, value in values.items() if name not in unused})


def paper_names() -> list[str]:
    return sorted((path.parent.name for path in _ROOT.glob("reproductions/*/paper.py")), key=natural_key)


def find_paper(
    name: str, borrowed: Sequence[str] = (), functions: Mapping[str, Method] | None = None
) -> Paper:
    """With a user's `functions`, and any of `borrowed` that are another paper's, or of no paper."""
    if name not in paper_names():
        raise unknown("paper", name, paper_names())
    paper = import_module(f"..reproductions.{name}.paper", __package__).PAPER
    foreign = [one for one in borrowed if one not in paper.methods]
    foreign = [one for one in foreign if "/" in one or is_own(one) or one in _plain_design().methods]
    if taken := [one for one in functions or () if one in paper.methods]:
        raise InputError(f"{name} has a method {taken[0]} of its own. Give your function another name.")
    methods = {one: find_method(one).method for one in foreign} | dict(functions or {})
    for one, method in methods.items():
        if not all(each.decoder().classifies_trials for each in (method, paper.methods[paper.main_method])):
            raise InputError(
                f"{one} cannot run under {name}: only papers that classify trials share methods."
            )
    return replace(paper, methods={**paper.methods, **methods}, full_name=full_name)


def full_name(paper: str, method: str) -> str:
    """The one name of a method that `paper`, or `compare` if that is empty, knows as `method`."""
    if is_own(method):
        path, _, function = method.rpartition(":")
        return f"{os.path.normpath(path)}:{function}"
    if paper in paper_names() and method in find_paper(paper).methods:
        return f"{paper}/{method}"
    try:
        return str(find_method(method))
    except InputError:  # a user's function
        return method


def general_design(named: Sequence[str] = ()) -> Design:
    """The design of no paper, with each of the `named` methods under the name that it was given."""
    design = _plain_design()
    return replace(design, methods={**design.methods, **{one: find_classifier(one).method for one in named}})


def all_methods() -> Iterator[NamedMethod]:
    """The papers' methods, in the papers' order, and then those of no paper."""
    for paper in map(find_paper, paper_names()):
        yield from _methods_of(paper)
    yield from _methods_of(_plain_design())


def find_method(name: str, *, read_files: bool = True) -> NamedMethod:
    """`paper2/eegnet`; a bare name, which means the lowest-numbered paper that has it; or FILE.py:NAME."""
    if is_own(name):
        own = {name: own_method(name, read=read_files)}
        return NamedMethod(replace(_plain_design(), methods=own, main_method=name), name)
    if name.endswith(".py"):
        raise InputError(f"{name}: name the function in it that builds the model, as in {name}:build.")
    if name in _plain_design().methods:  # no paper need be loaded
        return NamedMethod(_plain_design(), name)
    paper, _, method = name.rpartition("/")
    known: dict[str, None] = {}
    for found in _methods_of(find_paper(paper)) if paper else all_methods():
        if found.name == method:
            return found
        known[found.name] = None
    raise unknown("method", method, known)


def find_classifier(name: str, *, read_files: bool = True) -> NamedMethod:
    """As `find_method`, among the methods that give a trial one class."""
    found = find_method(name, read_files=read_files)
    if not found.decoder().classifies_trials:
        raise InputError(f"{name} marks artifacts and classifies no trials. Use `eegrepro train marker`.")
    return found


def named_method(design: Design, name: str) -> NamedMethod:
    if name not in design.methods:
        raise unknown(f"{design.name} method", name, design.methods)
    return NamedMethod(design, name)


def _methods_of(design: Design) -> list[NamedMethod]:
    return [NamedMethod(design, name) for name, one in design.methods.items() if not one.control]


@cache
def _plain_design() -> Design:
    """Of the decoders that a file in one of these folders lists as its `METHODS`."""
    methods: dict[str, Method] = {}
    for pattern in ("ensembles/best_*.py", "networks/[a-z]*.py", "classical/[a-z]*.py"):
        for path in sorted(_ROOT.glob(f"decoders/{pattern}")):
            module = import_module(f"..decoders.{path.parent.name}.{path.stem}", __package__)
            methods |= getattr(module, "METHODS", {})
    return Design(
        name="",
        as_published=False,
        full_name=full_name,
        methods=methods,
        main_method="best-imagery",
        protocols=GENERAL_PROTOCOLS,
        split_settings=BlockSettings,
        simulator=simulate_imagery,
        simulations={"quick": {"n_subjects": 3, "n_trials": 48}, "full": {"n_subjects": 9, "n_trials": 288}},
    )
