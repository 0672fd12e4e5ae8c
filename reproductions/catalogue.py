"""Finds papers by their folders, and methods by name."""

import importlib
from pathlib import Path

from ..data.errors import unknown
from ..data.text import natural_key
from ..harness.experiment import Experiment


def paper_names() -> list[str]:
    folders = (path.parent.name for path in Path(__file__).parent.glob("paper*/experiment.py"))
    return sorted(folders, key=natural_key)


def find_paper(name: str) -> Experiment:
    if name not in paper_names():
        raise unknown("paper", name, paper_names())
    return importlib.import_module(f".{name}.experiment", __package__).EXPERIMENT


def find_method(name: str) -> tuple[Experiment, str]:
    """`paper2/eegnet`, or a bare name, which means the lowest-numbered paper that has it."""
    paper, _, method = name.rpartition("/")
    known: dict[str, None] = {}
    for experiment in map(find_paper, [paper] if paper else paper_names()):
        if method in experiment.methods:
            return experiment, method
        known |= dict.fromkeys(experiment.methods)
    raise unknown("method", method, known)
