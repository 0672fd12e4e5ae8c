"""The registry: every paper, found by its folder, and every decoder, by its name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..data.errors import InputError, unknown
from ..data.simulators.imagery import simulate_imagery
from ..data.text import natural_key
from ..decoders.decoder import Decoder, Method
from ..harness.planning.design import Design
from ..harness.planning.protocols import AcrossSessions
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


def find_paper(name: str, borrowed: Sequence[str] = ()) -> Paper:
    """With any methods in `borrowed` that are not its own: `paper2/eegnet`, or a decoder of no paper."""
    if name not in paper_names():
        raise unknown("paper", name, paper_names())
    paper = import_module(f"..reproductions.{name}.paper", __package__).PAPER
    foreign = [one for one in borrowed if one not in paper.methods]
    methods = {
        one: find_method(one).method for one in foreign if "/" in one or one in _plain_design().methods
    }
    for one, method in methods.items():
        if not all(each.decoder().classifies_trials for each in (method, paper.methods[paper.main_method])):
            raise InputError(
                f"{one} cannot run under {name}: only papers that classify trials share methods."
            )
    return replace(paper, methods={**paper.methods, **methods})


def all_methods() -> Iterator[NamedMethod]:
    """The papers' methods, in the papers' order, and then those of no paper."""
    for paper in map(find_paper, paper_names()):
        yield from _methods_of(paper)
    yield from _methods_of(_plain_design())


def find_method(name: str) -> NamedMethod:
    """`paper2/eegnet`, or a bare name, which means the lowest-numbered paper that has it."""
    paper, _, method = name.rpartition("/")
    known: dict[str, None] = {}
    for found in _methods_of(find_paper(paper)) if paper else all_methods():
        if found.name == method:
            return found
        known[found.name] = None
    raise unknown("method", method, known)


def named_method(design: Design, name: str) -> NamedMethod:
    if name not in design.methods:
        raise unknown(f"{design.name} method", name, design.methods)
    return NamedMethod(design, name)


def _methods_of(design: Design) -> list[NamedMethod]:
    return [NamedMethod(design, name) for name, one in design.methods.items() if not one.control]


def _plain_design() -> Design:
    """Of the decoders that a file in `decoders/networks` or `decoders/classical` lists as its `METHODS`."""
    methods: dict[str, Method] = {}
    for folder in ("networks", "classical"):
        for path in sorted(_ROOT.glob(f"decoders/{folder}/[a-z]*.py")):
            methods |= getattr(import_module(f"..decoders.{folder}.{path.stem}", __package__), "METHODS", {})
    protocols = {"sessions": AcrossSessions("Train on earlier sessions, and test on the test sessions.")}
    main = next(iter(methods), "")
    return Design(name="", methods=methods, main_method=main, protocols=protocols, simulator=simulate_imagery)
