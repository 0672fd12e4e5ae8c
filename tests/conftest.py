import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["EEGREPRO_OFFLINE"] = "1"
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
for threads in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "TF_NUM_INTRAOP_THREADS",
    "TF_NUM_INTEROP_THREADS",
):
    os.environ.setdefault(threads, "1")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def empty_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("EEGREPRO_DATA", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def real_data():
    """The folder of unpacked real recordings."""
    if not os.environ.get("EEGREPRO_TEST_DATA"):
        pytest.skip("EEGREPRO_TEST_DATA is not set")
    return Path(os.environ["EEGREPRO_TEST_DATA"])
