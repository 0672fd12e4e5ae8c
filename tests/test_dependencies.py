"""What we import, what setup.cfg declares, what constraints.txt pins and what make installs all agree."""

import ast
import configparser
import os
import re
import subprocess
import sys
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
SETUP = configparser.ConfigParser()
SETUP.read(ROOT / "setup.cfg")
EXTRAS = SETUP["options.extras_require"]
OLDEST, NEWEST = map(
    int, re.search(r"Python 3\.(\d+) to 3\.(\d+)", (ROOT / "README.md").read_text("utf-8")).groups()
)


def requirements(*texts):
    lines = (line.partition("#")[0].strip() for text in texts for line in text.splitlines())
    return [Requirement(line) for line in lines if line]


def names(*texts):
    return {canonicalize_name(one.name) for one in requirements(*texts)}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.fixture(scope="module")
def imported():
    """Gives the distributions that some files import, anywhere in them."""
    providers = packages_distributions()

    def imported(paths, ours=()):
        modules = {module for path in paths for module in imported_modules(path)}
        foreign = modules - sys.stdlib_module_names - {"eegrepro", *ours}
        return {canonicalize_name(name) for module in foreign for name in providers.get(module, [module])}

    return imported


def test_the_source_imports_just_what_is_declared(imported):
    folders = [ROOT.joinpath(*package.split(".")[1:]) for package in SETUP["options"]["packages"].split()]
    used = imported(path for folder in folders for path in folder.glob("*.py"))
    assert used == names(SETUP["options"]["install_requires"], EXTRAS["cluster"], EXTRAS["moabb"])


def test_the_tests_import_only_what_is_declared(imported):
    # The parity check runs in an environment of its own.
    paths = [path for path in (ROOT / "tests").rglob("*.py") if path.parent.name != "parity"]
    used = imported(paths, ours=[path.stem for path in paths])
    assert used - names(SETUP["options"]["install_requires"], *EXTRAS.values()) == set()


@pytest.mark.parametrize("minor", range(OLDEST, NEWEST + 1))
def test_each_python_has_one_pin_within_each_declared_range(minor):
    python = {"python_version": f"3.{minor}", "python_full_version": f"3.{minor}.0"}
    pins = requirements((ROOT / "constraints.txt").read_text())
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate(python)]
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    for wanted in requirements(SETUP["options"]["install_requires"], *EXTRAS.values()):
        assert versions[canonicalize_name(wanted.name)] in wanted.specifier, wanted


@pytest.fixture
def make(tmp_path):
    """Runs make on an environment whose pip only prints its arguments, and whose Python is a stand-in."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "lib/python3/site-packages").mkdir(parents=True)
    (tmp_path / "bin/pip").write_text('#!/bin/sh\necho "$@"')
    (tmp_path / "bin/python").write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{tmp_path}/python.py" "$@"')
    (tmp_path / "python.py").write_text(
        "import os, sys\n"
        "sys.version_info = (3, int(os.environ['MINOR']), 0)\n"
        "if sys.argv[1] == '-c': exec(sys.argv[2])"
    )
    for program in (tmp_path / "bin").iterdir():
        program.chmod(0o755)

    def make(*arguments, minor=OLDEST):
        environment = {"PATH": os.environ["PATH"], "MINOR": str(minor)}
        command = ["make", "--silent", "install", f"VENV={tmp_path}", *arguments]
        return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)

    return make


def test_make_takes_the_pythons_that_the_readme_names(make):
    assert SETUP["options"]["python_requires"] == f">=3.{OLDEST}"
    for minor, fault in {OLDEST - 1: "too old", NEWEST + 1: "too new"}.items():
        done = make(minor=minor)
        assert (done.returncode, done.stdout) == (2, "")
        assert re.match(f"Python 3.{minor} is {fault}.* Use 3.{OLDEST} to 3.{NEWEST}", done.stderr)
    for minor in (OLDEST, NEWEST):
        assert make("--always-make", minor=minor).stdout.endswith("--editable .\n")


def test_make_shows_the_package_to_tools_that_only_search_the_path(make, tmp_path):
    make()
    site = tmp_path / "lib/python3/site-packages"
    package = site / (site / "eegrepro-source.pth").read_text().strip() / "eegrepro"
    for name in SETUP["options"]["packages"].split():
        file = Path(*name.split(".")[1:], "__init__.py")
        assert (package / file).samefile(ROOT / file)
    assert (package / "py.typed").exists()


def test_make_adds_the_gpu_extra_once_and_keeps_it(make):
    assert make("GPU=0").stdout.endswith("--editable .\n")
    assert make("GPU=1").stdout.endswith("--editable .[gpu]\n")
    assert make("GPU=1").stdout == make().stdout == ""
    assert make("--assume-new=constraints.txt").stdout.endswith("--editable .[gpu]\n")
    assert requirements(EXTRAS["gpu"])[0].extras == {"and-cuda"}
