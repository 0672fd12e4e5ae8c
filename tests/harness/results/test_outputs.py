import pytest

from eegrepro.data import InputError
from eegrepro.decoders.fitting import Result
from eegrepro.harness.results.outputs import locked
from eegrepro.harness.results.store import Store


def test_our_own_files_are_replaced_and_stale_ones_dropped(tmp_path):
    with locked(tmp_path) as outputs:
        for name in ("kept", "stale", "edited"):
            outputs.write(f"tables/{name}.md", "old")
    (tmp_path / "tables/edited.md").write_text("mine")
    with locked(tmp_path) as outputs:
        outputs.write("tables/kept.md", "new")
        outputs.drop_stale("tables")
    assert {path.stem: path.read_text() for path in (tmp_path / "tables").iterdir()} == {
        "kept": "new",
        "edited": "mine",
    }


def test_a_users_file_is_never_overwritten(tmp_path):
    (tmp_path / "scores.csv").write_text("mine")
    for content in ("first", "second"):
        with locked(tmp_path) as outputs, pytest.warns(UserWarning, match="your own file"):
            assert outputs.write("scores.csv", content).read_text() == content
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["scores.csv", "scores.eegrepro.csv"]
    assert (tmp_path / "scores.csv").read_text() == "mine"


def test_a_folder_has_one_writer(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another command"), locked(tmp_path):
        pass


def test_a_cut_off_result_counts_as_missing(tmp_path):
    store = Store(tmp_path)
    store.write("key", Result({"accuracy": 1.0}))
    assert store.has("key")
    path = tmp_path / "store/key.npz"
    path.write_bytes(path.read_bytes()[:-30])
    assert not store.has("key")
