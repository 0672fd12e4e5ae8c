"""`eegrepro describe`."""

from typing import TYPE_CHECKING

from . import options
from .printing import say, show

if TYPE_CHECKING:
    from ..harness.results.findings import Finding


def describe(paper: options.Paper) -> None:
    """List a paper's methods, protocols, tasks, findings and settings."""
    from ..deployment.catalogue import find_paper
    from ..harness.reporting.tables import Table

    found = find_paper(paper)
    say(f"{found.title}\n{found.citation}")
    lists = {
        "Method": [[name, method.description] for name, method in found.methods.items()],
        "Protocol": [[name, protocol.description] for name, protocol in found.protocols.items()],
        "Task": [[name, description] for name, description in found.tasks.items() if name],
        "Finding": [[one.name, _explained(one)] for one in found.findings],
    }
    for kind, rows in lists.items():
        if rows:
            show(Table(kind, f"{kind}s", [kind, "What it is"], rows))
    rows = []
    for settings in (found.methods[found.main_method].decoder().settings, found.split_settings()):
        fields, values = type(settings).model_fields, settings.model_dump(mode="json")
        rows += [[name, str(value), fields[name].description or ""] for name, value in values.items()]
    show(Table("settings", "Settings, for --set", ["Setting", f"In {found.main_method}", "Meaning"], rows))


def _explained(finding: "Finding") -> str:
    pairs = ", ".join(f"{pair.method} against {pair.against}" for pair in finding.pairs)
    needs = f" It needs {finding.least_classes} classes or more." if finding.least_classes > 2 else ""
    if finding.conditions:
        pairs, needs = " against ".join(finding.conditions), " It needs conditions with such names."
    return f"That {finding.statement}: {pairs}.{needs}"
