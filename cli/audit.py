"""`eegrepro audit`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from . import options
from .printing import errors, say, show


def audit(
    paper: options.OptionalPaper = "",
    data: options.Data = None,
    budget: options.Budget = None,
    method: Annotated[
        str, Option("--method", "--methods", help="Whose examples are split. Default: the paper's own.")
    ] = "",
    subjects: options.Subjects = "",
    task: options.Task = "",
    protocols: Annotated[str, Option(metavar="A,B", help="Default: all that suit the data.")] = "",
    seed: Annotated[int, Option("--seed", "--seeds", min=0, max=10**9 - 1, help="Of the splits.")] = 0,
    assignments: options.Assignments = None,
    out: options.Out = None,
) -> None:
    """Show whether a paper's splits, or those of `compare`, leak. Nothing is trained."""
    from ..deployment.catalogue import find_paper, general_design
    from ..deployment.comparing import alone, general_request
    from ..harness import audit as harness
    from ..harness.planning.request import make_request
    from ..harness.results.outputs import locked

    options.require_single("an audit", method=method, task=task)
    found = find_paper(paper, options.names(method)) if paper else general_design()
    audited = protocols or ",".join(found.protocols)
    changes = {"max_folds": 0} | options.overrides(assignments)
    if paper:
        selection = options.selection(method or found.main_method, subjects, audited, task, str(seed))
        request = make_request(found, data, budget, selection, changes)
    else:
        selection = options.selection(method, subjects, audited, task, str(seed))
        request = alone(general_request(data, budget, selection, changes)[0])
    selection = replace(request.selection, tasks=request.selection.tasks[:1])
    name = "simulated data" if request.dataset.simulated else request.dataset.name
    errors.print(f"Reading {name} for {found.label}.")
    with locked(out or options.default_out(request)) as outputs:
        audits = harness.audit(replace(request, selection=selection), outputs.cache, skip_unfit=not protocols)
        path = outputs.write("audit.csv", harness.audit_csv(audits))
    about = ", ".join(filter(None, [name, *selection.methods, *selection.tasks]))
    show(harness.audit_table(audits, f"Audit of {found.label} ({about})"))
    for one in audits:
        say(f"\n{one.verdict}")
    say(f"\nWrote {path}")
