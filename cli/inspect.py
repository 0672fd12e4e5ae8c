"""`eegrepro inspect`"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..data.text import listing

_MOST_WARNINGS = 30


def inspect(
    path: Annotated[Path, typer.Argument(help="A recording, or a folder of them.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every file's details.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw traces, spectrum and events (.png, .pdf or .svg)."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the picture if it exists.")] = False,
) -> None:
    """Show what is read from a file or a folder, and anything suspect in it."""
    from ..data.inspection import inspect_path, plot_path

    summary = inspect_path(path)
    if plot:
        summary["plotted"] = plot_path(path, plot, summary, force=force)
    if as_json:
        typer.echo(json.dumps(summary, indent=2))
        return
    for line in _lines(summary):
        # Names come from the user's files, and must not steer the terminal.
        typer.echo("".join(char if char.isprintable() else ascii(char)[1:-1] for char in line))


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    files = summary.get("files", [summary])
    yield summary.get("name") or summary["file"]
    channels = summary.get("used") or summary.get("channels", ())
    rates = dict.fromkeys(f"{file['sfreq']:g} Hz" if file["sfreq"] else "unknown" for file in files)
    facts = {
        "format": summary.get("format"),
        "layout": summary.get("official") and f"the official {summary['official']}; it needs no dataset.toml",
        "files": len(files) if "files" in summary else None,
        "channels": channels and f"{len(channels)}: {', '.join(channels)}",
        "not used": listing(summary["unused"], 12) if summary.get("unused") else None,
        "triggers": ", ".join(summary.get("triggers", ())),
        "rate": ", ".join(rates),
        "length": "channels" in summary and _length(summary, files),
        "events": _counts(summary["events"]) or "none",
        "test": ", ".join(f"session {name}" for name in summary.get("test_sessions", ())),
        "plotted": summary.get("plotted"),
    }
    yield from (f"  {name:<10}{value}" for name, value in facts.items() if value)
    if "trials" in summary:
        yield from ("", "Trials per class")
        for subject, counts in summary["trials"].items():
            sessions = dict.fromkeys(file["session"] for file in files if file["subject"] == subject)
            yield f"  subject {subject}: {_counts(counts) or 'none'}; session {', '.join(sessions)}"
    warnings = summary["warnings"]
    yield from ("", "Worth a look" if warnings else "Nothing looks suspect.")
    yield from (f"  {warning}" for warning in warnings[:_MOST_WARNINGS])
    if len(warnings) > _MOST_WARNINGS:
        yield f"  --json lists {len(warnings) - _MOST_WARNINGS} more."
    if "dataset_toml" in summary:
        yield from ("", "# Save this and the lines below in the folder as dataset.toml, and edit it.")
        yield from summary["dataset_toml"].splitlines()


def _length(summary: dict[str, Any], files: list[dict[str, Any]]) -> str:
    if "files" in summary:
        return f"{sum(file['seconds'] for file in files) / 60:,.1f} minutes" if summary["sfreq"] else ""
    samples = f"{summary['n_samples']:,} samples ({summary['n_samples'] / summary['sfreq']:,.2f} s)"
    return f"{summary['n_epochs']:,} epochs of {samples}" if summary["n_epochs"] else samples


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items())
