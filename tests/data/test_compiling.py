import ast
import importlib
import sys
from pathlib import Path

import numba
import pytest

from eegrepro.data import compiling

ROOT = Path(__file__).parents[2]
KERNEL = """
from eegrepro.data.compiling import compiled
from toy_constants import GAIN

@compiled({variant})
def amplify(x):
    return GAIN * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a kernel as a new process would, after writing the constant that it takes from another file."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def load(gain, variant=""):
        (tmp_path / "toy_kernel.py").write_text(KERNEL.format(variant=variant))
        (tmp_path / "toy_constants.py").write_text(f"import os\nGAIN = {gain}")
        importlib.invalidate_caches()
        compiling._source.cache_clear()
        for name in ("toy_kernel", "toy_constants"):
            sys.modules.pop(name, None)
        return importlib.import_module("toy_kernel").amplify

    return load


def test_the_cache_serves_a_kernel_until_another_file_changes(load):
    for gain, cached in ((2, False), (2, True), (3, False)):
        kernel = load(gain)
        assert kernel(1) == gain
        assert bool(kernel.stats.cache_hits) == cached


def test_the_cache_keeps_variants_apart(load, monkeypatch):
    for gain in (2, 3):
        monkeypatch.setenv("GAIN", str(gain))
        assert load("int(os.environ['GAIN'])", variant="GAIN")(1) == gain


def test_a_kernel_runs_where_no_cache_can_be_written(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # a file in a folder's place stops even the superuser
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    kernel = load(2)
    assert kernel(1) == 2
    assert kernel.stats.cache_path is None


def test_kernels_draw_on_no_source_that_their_cache_overlooks():
    for path in [*ROOT.glob("layers/kernels/*.py"), ROOT / "data/preprocessing/sifting.py"]:
        source = path.read_text(encoding="utf-8")
        imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
        assert all(node.module.endswith("compiling") for node in imports if node.level > 1), path
        assert "cache=True" not in source, path
