"""The CSV that `predict` writes, as far as readers must know it: it is no recording."""

from pathlib import Path

COLUMNS = ("recording", "time", "event", "class")  # then one for each class
_START = ",".join([*COLUMNS, "p_"]).encode()


def holds_predictions(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_START)) == _START
    except OSError:
        return False
