"""`eegrepro describe`."""

from . import options
from .printing import say, show


def describe(paper: options.Paper) -> None:
    """List a paper's methods, protocols, tasks and settings."""
    from ..deployment.catalogue import find_paper
    from ..harness.reporting.tables import Table

    found = find_paper(paper)
    say(f"{found.title}\n{found.citation}")
    lists = {
        "Method": [[name, method.description] for name, method in found.methods.items()],
        "Protocol": [[name, protocol.description] for name, protocol in found.protocols.items()],
        "Task": [[name, description] for name, description in found.tasks.items() if name],
    }
    for kind, rows in lists.items():
        if rows:
            show(Table(kind, f"{kind}s", [kind, "What it is"], rows))
    rows = []
    for settings in (found.methods[found.main_method].decoder().settings, found.split_settings()):
        fields, values = type(settings).model_fields, settings.model_dump(mode="json")
        rows += [[name, str(value), fields[name].description or ""] for name, value in values.items()]
    show(Table("settings", "Settings, for --set", ["Setting", f"In {found.main_method}", "Meaning"], rows))
