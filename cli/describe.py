"""`eegrepro describe`."""

from . import options
from .printing import say, show


def describe(paper: options.Paper) -> None:
    """List a paper's methods, protocols, tasks and settings."""
    from ..harness.tables import Table
    from ..reproductions.catalogue import find_paper

    experiment = find_paper(paper)
    say(f"{experiment.title}\n{experiment.citation}")
    lists = {
        "Method": [[name, method.description] for name, method in experiment.methods.items()],
        "Protocol": [[name, protocol.description] for name, protocol in experiment.protocols.items()],
        "Task": [[name, description] for name, description in experiment.tasks.items() if name],
    }
    for kind, rows in lists.items():
        if rows:
            show(Table(kind, f"{kind}s", [kind, "What it is"], rows))
    values = experiment.resolve(experiment.main_method).model_dump(mode="json")
    fields = experiment.settings.model_fields
    rows = [[name, str(value), fields[name].description or ""] for name, value in values.items()]
    show(
        Table("settings", "Settings, for --set", ["Setting", f"In {experiment.main_method}", "Meaning"], rows)
    )
