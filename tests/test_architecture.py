import ast
import configparser
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "layers": set(),
    "data": set(),
    "harness": {"data"},
    "reproductions": {"harness", "data", "layers"},
    "hyperparams": {"reproductions", "harness", "data"},
    "cli": {"hyperparams", "reproductions", "harness", "data"},
}


def imports(path):
    """Every module that a file imports, by its full name."""
    package = ["eegrepro", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    found = {name for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    ours = {name.split(".")[1] for name in found if name.startswith("eegrepro.")}
    assert ours - {folder} <= MAY_IMPORT[folder]


def test_data_never_imports_tensorflow():
    found = {name.split(".")[0] for path in (ROOT / "data").rglob("*.py") for name in imports(path)}
    assert "numpy" in found
    assert not found & {"tensorflow", "keras"}


def test_the_harness_names_no_paper():
    naming = [
        path.name for path in (ROOT / "harness").rglob("*.py") if re.search(r"[Pp]aper ?\d", path.read_text())
    ]
    assert naming == []


def test_every_paper_has_the_same_files():
    shared = {"__init__", "settings", "models", "training", "experiment", "published", "exhibits"}
    papers = sorted((ROOT / "reproductions").glob("paper*"))
    assert len(papers) == 5
    for folder in papers:
        assert shared <= {path.stem for path in folder.glob("*.py")}, folder.name
        assert (ROOT / "hyperparams" / f"{folder.name}.py").exists()


def test_the_package_list_is_whole():
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    folders = {path.parent.relative_to(ROOT) for top in MAY_IMPORT for path in (ROOT / top).rglob("*.py")}
    assert set(config["options"]["packages"].split()) == {
        ".".join(["eegrepro", *one.parts]) for one in folders
    }


def test_the_command_line_starts_without_heavy_libraries():
    script = "import sys, eegrepro.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True)
    assert "typer" in loaded.stdout.split()
    assert not {"tensorflow", "keras", "sklearn", "matplotlib", "pandas", "scipy", "mne"} & set(
        loaded.stdout.split()
    )


def test_planning_and_reports_need_no_tensorflow():
    script = (
        "import sys, eegrepro.harness.plan, eegrepro.harness.overview\n"
        "from eegrepro.reproductions.catalogue import find_paper, paper_names\n"
        "print(*(find_paper(name).name for name in paper_names()), *sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True)
    assert "paper5" in loaded.stdout.split()
    assert not {"tensorflow", "keras"} & set(loaded.stdout.split())
