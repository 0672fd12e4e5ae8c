"""`eegrepro report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..data.errors import InputError
from .printing import say


def report(
    folder: Annotated[Path, Argument(help="A folder with runs below it, or one run's.")] = Path("results"),
) -> None:
    """Write one page over every run below a folder. Given one run's folder, draw its report again."""
    from ..deployment.catalogue import find_paper, paper_names
    from ..harness.reporting.overview import overview, run_folders
    from ..harness.reporting.report import write_report
    from ..harness.results.manifest import Manifest
    from ..harness.results.outputs import locked, ours
    from ..harness.results.run import Run
    from ..harness.results.store import Store

    runs = {}
    for path in run_folders(folder):
        manifest = Manifest.read(ours(path / "run.json"))
        runs[path] = Run(manifest, Store(path), find_paper(manifest.paper).derived_scores)
    if not runs:
        raise InputError(
            f"{folder}: holds no run. Make one with `eegrepro reproduce`, or name another folder."
        )
    for path, run in runs.items():
        if path == folder or not (path / "report.html").exists():
            with locked(path) as outputs:
                say(f"Report: {write_report(find_paper(run.manifest.paper), run, outputs)}")
    if list(runs) != [folder]:
        page = overview(folder, runs, [find_paper(name) for name in paper_names()])
        with locked(folder) as outputs:
            say(f"Report: {outputs.write('overview.html' if folder in runs else 'report.html', page)}")
