"""`eegrepro fetch`"""

from typing import Annotated

import typer


def fetch(
    dataset: Annotated[str, typer.Argument(help="bci2a, eegmmidb or stanford.")],
    subjects: Annotated[str, typer.Option(help="Only these, as in 1,2.", show_default="all")] = "",
) -> None:
    """Download and verify an official data set, and print its folder."""
    from ..data import official

    typer.echo(official.fetch(dataset, subjects=subjects.replace(",", " ").split()))
