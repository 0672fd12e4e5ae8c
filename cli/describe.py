"""`eegrepro describe`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import options
from .printing import say, show

if TYPE_CHECKING:
    from ..harness.results.findings import Finding

_Method = Annotated[str, Option(help="Whose settings are listed. Default: the main one.", show_default=False)]


def describe(paper: options.OptionalPaper = "", method: _Method = "") -> None:
    """List a paper's methods, protocols, tasks, findings and settings; with no paper, those of `compare`."""
    from ..deployment.catalogue import find_paper, general_design, named_method
    from ..harness.reporting.tables import Table

    described = find_paper(paper, options.names(method)) if paper else None
    found = described or general_design(options.names(method))
    main = named_method(found, method or found.main_method)
    if described:
        say(f"{described.title}\n{described.citation}")
    lists = {
        "Method": [[name, one.description] for name, one in found.methods.items()],
        "Protocol": [[name, protocol.description] for name, protocol in found.protocols.items()],
        "Task": [[name, description] for name, description in found.tasks.items() if name],
        "Finding": [[one.name, _explained(one)] for one in (described.findings if described else ())],
    }
    for kind, rows in lists.items():
        if rows:
            show(Table(kind, f"{kind}s", [kind, "What it is"], rows))
    rows = []
    for settings in (main.decoder().settings, found.split_settings()):
        fields = type(settings).model_fields
        values = settings.model_dump(mode="json")
        read = [name for name in values if name not in main.decoder().unread()]
        rows += [[name, str(values[name]), fields[name].description or ""] for name in read]
    show(Table("settings", "Settings, for --set", ["Setting", f"In {main.name}", "Meaning"], rows))


def _explained(finding: "Finding") -> str:
    pairs = ", ".join(f"{pair.method} against {pair.against}" for pair in finding.pairs)
    needs = str(finding.needs)
    if finding.conditions:
        pairs = " against ".join(finding.conditions)
        needs += ", and conditions with such names"
    return f"That {finding.statement}: {pairs}. It needs at least {needs}."
