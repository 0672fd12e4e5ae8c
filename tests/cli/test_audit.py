import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier

from eegrepro.data.splits import Split
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.audit import Audit, probe

SMALL = {
    "paper1": ["--set", "simulator.n_trials=24"],
    "paper2": ["--subjects", "1"],
    "paper3": [],
    "paper4": ["--subjects", "1"],
    "paper5": [],
}


@pytest.fixture
def audited(command, tmp_path):
    def run(*arguments):
        result = command("audit", *arguments, "--out", tmp_path)
        assert result.returncode == 0, result.stderr
        table = pd.read_csv(tmp_path / "audit.csv")
        assert list(table) == ["protocol", "measure", "value"]
        return table.pivot(index="protocol", columns="measure", values="value"), result.stdout + result.stderr

    return run


@pytest.mark.parametrize("paper", SMALL)
def test_every_sound_protocol_is_clean(audited, paper):
    table, said = audited(paper, "--data", "simulated", *SMALL[paper])
    protocols = find_paper(paper).protocols
    assert set(table.index) == set(protocols)
    sound = table.loc[[name for name, protocol in protocols.items() if protocol.sound]]
    assert (sound.related_share == 0).all()
    np.testing.assert_allclose(sound.probe_accuracy_shuffled, sound.chance, atol=0.05)
    assert ("paper, as we read it, leaks" in said) == (paper == "paper3")
    assert ("100.0% of its test trials show an image" in said) == (paper == "paper4")


def test_a_protocol_that_the_data_cannot_support_is_left_out_unless_named(audited, command, tmp_path):
    alone = ["paper1", "--data", "simulated", "--subjects", "1", *SMALL["paper1"]]
    table, said = audited(*alone)
    assert set(table.index) == {"paper", "strict"}
    assert "cross-subject is left out" in said
    assert command("audit", *alone, "--protocols", "cross-subject", "--out", tmp_path).returncode == 2


def test_the_probe_is_a_nearest_neighbour(make_trials):
    trials, split = make_trials([0, 0, 1, 2] * 25), Split(np.arange(70), np.arange(70, 100))
    x = trials.x.reshape(100, -1)
    predicted = KNeighborsClassifier(1, metric="correlation").fit(x[:70], trials.y[:70]).predict(x[70:])
    ours = probe(trials, [split], np.random.default_rng(0))["probe_accuracy"]
    assert ours == pytest.approx(balanced_accuracy_score(trials.y[70:], predicted))


def test_relatives_are_reported_even_where_the_probe_gains_nothing():
    measures = {"related_share": 0.4, "probe_accuracy_shuffled": 0.5, "chance": 0.5}
    assert "may leak: 40.0%" in Audit("paper", measures).verdict


def test_on_physionet_the_papers_split_gives_shuffled_labels_away(audited, real_data):
    table, _ = audited("paper3", "--data", real_data / "eegmmidb", "--subjects", "1,2,3,4")
    assert table.probe_accuracy_shuffled["paper"] > 0.9
    assert table.probe_accuracy_shuffled["by-trial"] == pytest.approx(0.25, abs=0.03)
