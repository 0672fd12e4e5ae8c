"""`eegrepro mark`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .printing import print_notes, say


def mark(
    recording: Annotated[Path, Argument(help="A recording in any format that `inspect` reads.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="By its suffix: .Markers, .vmrk, or MNE's .txt, .csv or .fif. Default: RECORDING.Markers.",
        ),
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="From `eegrepro train marker`. Default: the shipped model.")
    ] = None,
    channel: Annotated[str, Option(metavar="NAME", help="A channel above the eyes.")] = "Fp1",
    sensitivity: Annotated[
        float, Option(help="Between 0 and 1. Higher misses fewer artifacts, and makes more false marks.")
    ] = 0.5,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the marks: .png, .pdf or .svg.")
    ] = None,
    xml: Annotated[bool, Option("--xml", help="Write the XML form of .Markers.")] = False,
    force: options.Force = False,
) -> None:
    """Mark the blinks and global artifacts of a recording."""
    from ..data.errors import InputError
    from ..data.markers.marker import BLINK
    from ..deployment.marking import mark_file

    if recording.is_dir():
        raise InputError(f"{recording}: is a folder. Give one recording at a time.")
    out = out or recording.with_suffix(".Markers")
    found, marks, notes = mark_file(
        recording, out, model=model, channel=channel, sensitivity=sensitivity, plot=plot, xml=xml, force=force
    )
    print_notes(notes)
    n_samples = found.signal.shape[1]
    others = [one.length for one in marks if one.name != BLINK]
    minutes = n_samples / found.sfreq / 60
    say(f"{found.name}: {minutes:,.1f} minutes of {found.channels[0]} at {found.sfreq:g} Hz")
    say(f"Blinks: {len(marks) - len(others):,}")
    say(f"Global artifacts: {len(others):,} ({sum(others) / n_samples:.1%} of the time)")
    say(f"Wrote {' and '.join(str(path) for path in (out, plot) if path)}")
