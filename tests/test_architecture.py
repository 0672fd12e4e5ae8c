"""The order of the folders, and what must start without heavy libraries."""

import ast
import configparser
import graphlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import eegrepro

ROOT = Path(__file__).parents[1]
# A file imports from its own place, and from those after it.
ORDER = [
    *("cli", "hyperparams", "deployment", "reproductions"),
    *("harness", "harness/reporting", "harness/results", "harness/running", "harness/planning"),
    *("decoders", "layers", "data"),
]
FILES = sorted({path.relative_to(ROOT) for folder in ORDER for path in (ROOT / folder).rglob("*.py")})


def imports(file):
    """Every module or name that a file imports, anywhere in it, as a tuple of its parts."""
    package = ["eegrepro", *file.parts[:-1]]
    for node in ast.walk(ast.parse((ROOT / file).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ((*base, *module, alias.name) for alias in node.names)


def file_of(parts):
    whole, parent = Path(*parts[1:]), Path(*parts[1:-1])
    candidates = (f"{whole}.py", whole / "__init__.py", f"{parent}.py", parent / "__init__.py")
    return next(Path(one) for one in candidates if Path(one) in FILES)


def place(file):
    return max(index for index, folder in enumerate(ORDER) if file.is_relative_to(folder))


GRAPH = {file: {file_of(one) for one in imports(file) if one[0] == "eegrepro"} for file in FILES}


def test_imports_point_down():
    assert len(GRAPH[Path("harness/reproduce.py")]) > 5
    assert [(file, one) for file in FILES for one in GRAPH[file] if place(one) < place(file)] == []


def test_no_files_import_each_other_round_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(FILES)


def test_no_folder_has_more_than_16_files():
    assert Counter(file.parent for file in FILES).most_common(1)[0][1] <= 16


@pytest.mark.parametrize("folder", ["data", "harness"])
def test_it_never_imports_tensorflow(folder):
    found = {one[0] for file in FILES if file.is_relative_to(folder) for one in imports(file)}
    assert "numpy" in found
    assert not found & {"tensorflow", "keras"}


def test_a_decoder_knows_no_protocol_and_a_protocol_no_decoder():
    for file in FILES:
        used = {one.parts[0] if one.name != "decoders.py" else "decoders" for one in GRAPH[file]}
        assert file.name != "protocols.py" or "decoders" not in used, file
        assert file.name != "decoders.py" or "harness" not in used, file


def test_only_a_papers_folder_names_it():
    shared = [file for file in FILES if file.parts[0] in ("harness", "decoders")]
    assert [file for file in shared if re.search(r"[Pp]aper ?\d", (ROOT / file).read_text("utf-8"))] == []


def test_the_package_list_is_whole():
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    packages = {"eegrepro", *(".".join(["eegrepro", *file.parent.parts]) for file in FILES)}
    assert set(config["options"]["packages"].split()) == packages


def test_the_package_starts_without_heavy_libraries():
    script = "import sys, eegrepro; print(eegrepro.__version__, *sys.modules)"
    loaded = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True)
    version, *modules = loaded.stdout.split()
    assert not {"tensorflow", "keras", "sklearn", "numpy"} & set(modules)
    command = [sys.executable, "-P", "-m", "eegrepro", "--version"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == f"eegrepro {version}\n"


def test_each_public_name_loads_and_is_known_to_editors():
    assert sorted(eegrepro._HOMES) == sorted(eegrepro.__all__)
    assert {one[-1] for one in imports(Path("__init__.py")) if one[0] == "eegrepro"} == set(eegrepro.__all__)
    assert [getattr(eegrepro, name).__name__ for name in eegrepro.__all__] == eegrepro.__all__


def test_the_command_line_starts_without_heavy_libraries():
    script = "import sys, eegrepro.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True)
    assert "typer" in loaded.stdout.split()
    assert not {"tensorflow", "keras", "sklearn", "matplotlib", "pandas", "scipy", "mne"} & set(
        loaded.stdout.split()
    )


def test_planning_and_reports_need_no_tensorflow():
    script = (
        "import sys, eegrepro.harness.planning.plan, eegrepro.harness.reporting.overview\n"
        "from eegrepro.deployment.catalogue import all_methods\n"
        "print(*all_methods(), *sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True)
    assert "paper5/marker" in loaded.stdout.split()
    assert not {"tensorflow", "keras"} & set(loaded.stdout.split())
