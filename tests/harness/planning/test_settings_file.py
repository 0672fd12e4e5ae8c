from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegrepro.data.errors import InputError
from eegrepro.harness.planning.settings_file import SettingsFile

BEST = Path(__file__).parents[2] / "fixtures" / "best-v1.toml"


def test_a_best_toml_of_format_1_still_reads_and_serves_its_method_only():
    file = SettingsFile.read(BEST)
    assert file.settings_for("cn-eegnet") == {"dropout": 0.31, "optimizer": "nadam"}
    assert file.settings_for("eegnet") == {}
    assert (file.paper, file.search.winner) == ("paper2", 27)


@pytest.mark.parametrize(
    ("dataset", "checksum", "seen"),
    [("study", "other", [0, 1]), ("renamed", "abc123", [0, 1]), ("other", "other", [])],
)
def test_a_search_saw_its_subjects_trials_but_for_those_set_aside(make_trials, dataset, checksum, seen):
    examples = make_trials([0, 1] * 3, subject=np.array(list("111122")))
    found = SettingsFile.read(BEST).search.seen(examples, dataset, {"file": checksum})
    assert np.flatnonzero(found).tolist() == seen


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_own_file_needs_no_table(tmp_path, encoding):
    (tmp_path / "own.toml").write_text("# mine\nepochs = 5\n", encoding, newline="\r\n")
    assert SettingsFile.read(tmp_path / "own.toml").settings_for("any") == {"epochs": 5}


_VALUES = st.booleans() | st.integers(-(2**40), 2**40) | st.floats(allow_nan=False) | st.text()


@given(st.dictionaries(st.text(min_size=1), _VALUES))
def test_what_is_written_reads_back(tmp_path_factory, settings):
    path = tmp_path_factory.mktemp("toml") / "best.toml"
    path.write_bytes(SettingsFile(settings=settings).toml().encode())
    assert SettingsFile.read(path).settings == settings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("epochs: 5", "not valid TOML"),
        ("version = 2", "later release"),
        ("settings = 3", "settings: "),
        ('[search]\ndataset = "x"', "search.subjects"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    (tmp_path / "bad.toml").write_text(content)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        SettingsFile.read(tmp_path / "bad.toml")
