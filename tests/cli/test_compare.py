"""`compare`, as a user runs it; and `tune`, `audit` and `train` on the same footing."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegrepro.data.dataset import Dataset
from eegrepro.data.preprocessing.pooling import with_common_channels
from eegrepro.data.recording import Recording
from eegrepro.data.simulators.imagery import simulate_imagery
from eegrepro.deployment.comparing import general_request, with_confounds
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.plan import make_plan

pytestmark = pytest.mark.trains

CHANNELS = ["C3", "Fz", "C4"]
OWN = """\
def power(n_channels, n_samples, n_classes, sfreq):
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer
    from sklearn.svm import LinearSVC

    return make_pipeline(FunctionTransformer(lambda x: x[:, :n_channels].var(2)), LinearSVC())


def broken(**shape):
    return shape["nothing"]


def network(n_channels, n_samples, n_classes, sfreq):
    import keras

    return keras.Sequential([keras.layers.Flatten(), keras.layers.Dense(n_classes)])
"""


def write_study(folder, subjects=5, sessions=2, seconds=2, shares=(1, 1)):
    """Cut trials, in which the second class has twice the amplitude at C3, and a slow wave."""
    Path(folder).mkdir()
    Path(folder, "dataset.toml").write_text('files = "s{subject}-{session}.npz"\nunit = "uV"\n')
    for subject in range(1, subjects + 1):
        for session in range(1, sessions + 1):
            rng = np.random.default_rng([subject, session])
            y = rng.permutation(np.repeat([0, 1], 15 * np.array(shares)))
            x = rng.normal(size=(len(y), 3, round(100 * seconds)))
            x[y == 1, 0] = 2 * x[y == 1, 0] + np.hanning(x.shape[2])
            np.savez(
                f"{folder}/s{subject}-{session}.npz",
                X=10 * x,
                y=y + 1,
                sfreq=100,
                ch_names=CHANNELS,
            )
    return folder


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(OWN)


def planned(data, *methods, protocol="", **settings):
    selection = Selection(methods, (protocol,) if protocol else ())
    request, _ = general_request(data, "quick", selection, settings)
    cache = TrialCache(Path("cache"))
    return [(job, cache.get(job.data)) for job in make_plan(request, cache).jobs]


def test_a_ranking_with_an_own_model_beside_a_broken_one(command):
    words = ["compare", "--data", write_study("study"), "--jobs", 1]
    done = command(*words, "--methods", "own.py:power,own.py:broken,fbcsp,shrinkage-lda")
    assert done.returncode == 2
    assert "own.py, line 10: KeyError: 'nothing'" in done.stderr
    assert "Not ranked, since jobs failed or are missing: own.py:broken." in done.stdout
    assert "chosen on these very folds" in done.stdout

    out = Path("results/compare/study")
    scores, pairs = pd.read_csv(out / "scores.csv"), pd.read_csv(out / "pairs.csv")
    assert scores.paper.isna().all() and set(scores.method) == {"own.py:power", "fbcsp", "shrinkage-lda"}
    assert ",".join(pairs) == "protocol,metric,method,against,difference,low,high,p"
    assert pairs.p.notna().any()
    for pair in pairs.dropna().itertuples():
        own = scores[scores.metric == pair.metric].pivot(index="subject", columns="method", values="value")
        gaps = own[pair.method] - own[pair.against]
        half = stats.t.ppf(1 - 0.025 / 3, 4) * gaps.sem()
        assert (pair.difference, pair.high) == pytest.approx((gaps.mean(), gaps.mean() + half), abs=1e-5)
    assert len(pairs) == 6 and (out / "report.html").read_text().count("<img") == 5

    Path("own.py").write_text(OWN + "# changed\n")
    assert (
        "Jobs: 5 to run, 5 already done"
        in command(*words, "--methods", "own.py:power,fbcsp", "--dry-run").stdout
    )
    Path("own.py").unlink()
    assert command("report", "results").returncode == 0
    assert "own.py:power" in Path("results/report.html").read_text()


def test_an_own_keras_model_is_saved_and_opens_without_its_file(command):
    words = ["--data", write_study("study", 1), "--epochs", 2]
    assert "gives no Keras model" in command("train", "own.py:power", *words).stderr
    assert command("train", "own.py:network", *words).returncode == 0
    Path("own.py").write_text("open('ran', 'w')")
    assert command("predict", "model.keras", "study").returncode == 0
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("study", "methods", "protocol"),
    [
        ({}, "best-imagery", "sessions"),
        ({"sessions": 1}, "best-imagery", "subjects"),
        ({"sessions": 1, "subjects": 2, "seconds": 0.6}, "best-erp", "blocked"),
        ({"subjects": 1, "shares": (4, 1)}, "best-erp", "sessions"),
    ],
)
def test_the_defaults_suit_the_data_and_say_why(study, methods, protocol):
    request, reasons = general_request(write_study("study", **study), None, Selection(), {})
    assert request.pairs[0] == (protocol, methods)
    assert methods in reasons[0] and protocol in reasons[1]
    assert request.settings(protocol, methods)["tmax"] <= study.get("seconds", 2)


def test_subjects_are_pooled_on_their_common_channels():
    caps = {"1": ("C3", "Fz", "C4"), "2": ("O1", "c4", "C3", "Pz")}
    dataset = Dataset(
        name="caps",
        subjects=tuple(caps),
        classes=(),
        load=lambda one: [Recording(signal=np.arange(len(caps[one]))[:, None], sfreq=1, channels=caps[one])],
    )
    (second,) = with_common_channels(dataset, dataset.subjects).load("2")
    assert (second.channels, second.signal.tolist()) == (("C3", "C4"), [[2], [1]])


def test_the_confound_checks_see_only_their_part_of_the_signal():
    request = with_confounds(general_request(write_study("study", 1), None, Selection(("fbcsp",)), {})[0])
    dataset = simulate_imagery(n_subjects=1, n_trials=4, n_sessions=1, channels=["Fz", "C3"], sfreq=100)
    (recording,) = dataset.load("1")

    def cut(part):
        return request.decoder("sessions", f"fbcsp@{part}").cut([recording], dataset.classes)

    assert cut("frontal").channels == ("Fz",)
    assert (cut("rhythms").tmin, cut("rhythms").x.shape[2]) == (0.5, 150)
    onset = cut("onset").x[0]
    recording.signal[:, recording.events[0].sample + 50 :] = 0
    np.testing.assert_array_equal(cut("onset").x[0], onset)


def test_tune_and_audit_need_no_paper(command):
    words = ["--data", write_study("study", 2), "--method", "fbcsp"]
    assert "`eegrepro compare --settings" in command("tune", *words, "--trials", 2, "--jobs", 1).stdout
    best = Path("results/compare/study/tune-fbcsp/best.toml")
    assert command("compare", "--data", "study", "--settings", best, "--jobs", 1).returncode == 0
    used = json.loads(Path("results/compare/study/run.json").read_text())["settings"]["sessions/fbcsp"]
    assert tomllib.loads(best.read_text())["settings"].items() <= used.items()
    assert command("audit", "--data", "study").stdout.count("shows no leak") == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--methods atcnt", "Did you mean 'atcnet'"),
        ("--methods missing.py:f", "missing.py: cannot be read"),
        ("--methods own.py", "as in own.py:build"),
        ("--methods bad.py:f", "bad.py, line 2: is not valid Python"),
        ("--methods marker", "classifies no trials"),
        ("--protocols paper", "Choose from: sessions, blocked, subjects"),
        ("--methods tangent --confounds", "needs a decoder of no paper"),
        ("--protocols subjects", "needs two subjects or more"),
    ],
)
def test_bad_requests_are_explained(command, arguments, message):
    Path("bad.py").write_text("\ndef f(:\n")
    done = command("compare", "--data", write_study("study", 1), *arguments.split())
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
