"""A researcher's own model: its settings, its search space, its files, and Python in place of commands."""

import json
import os
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegrepro
from eegrepro.decoders.fitting import Shape
from eegrepro.decoders.own import function_method, own_method
from eegrepro.deployment.catalogue import general_design
from eegrepro.deployment.comparing import general_request
from eegrepro.harness.planning.cache import TrialCache
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.settings_file import SettingsFile
from eegrepro.hyperparams import nested
from eegrepro.hyperparams.history import SearchHistory
from eegrepro.hyperparams.proposals import propose
from eegrepro.hyperparams.study import space_of

SHAPE = Shape(3, 100, 2, 100.0)
POWER = """
def build(n_channels, n_samples, n_classes, sfreq, channel=2, c=1.0, sizes=(1, 2), block=None):
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    return make_pipeline(FunctionTransformer(lambda x: x[:, [channel]].var(2)), LogisticRegression(C=c))
"""


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """Only the first channel tells the classes apart."""
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    Path("study/dataset.toml").write_text('files = "{subject}-{session}.npz"\nunit = "uV"\n')
    for subject, session in np.ndindex(3, 2):
        rng = np.random.default_rng([subject, session])
        y = rng.permutation(np.arange(30) % 2)
        x = rng.normal(size=(30, 3, 300))
        x[y == 1, 0] *= 2
        np.savez(
            f"study/{subject + 1}-{session + 1}.npz",
            X=10 * x,
            y=y + 1,
            sfreq=100,
            ch_names=["C3", "Cz", "C4"],
        )
    Path("mine.py").write_text(POWER)


def with_space(space):
    Path("mine.py").write_text(f"from hyperopt import hp\nSPACE = {space}\n{POWER}")
    return space_of(own_method("mine.py:build").decoder(), "mine.py:build", general_design())


def built(name, **settings):
    """As in a worker, which gets the decoder by pickle."""
    decoder = pickle.loads(pickle.dumps(own_method(name).decoder(settings)))
    with decoder.environment():
        return decoder.make(SHAPE)


def test_keywords_are_settings_that_enter_the_key_only_when_changed(command):
    method = own_method("mine.py:build")
    assert built("mine.py:build", c=0.25)[-1].C == 0.25
    assert "channel" not in method.decoder().settings.keyed()
    assert method.decoder({"channel": 1.0, "sizes": [3]}).settings.for_function() == {
        "channel": 1,
        "c": 1.0,
        "sizes": (3,),
        "block": None,
    }
    assert method.decoder({"channel": 1}).settings.keyed()["channel"] == 1
    assert "A keyword of your function" in command("describe", "--method", "mine.py:build").stdout
    for wrong, message in [("chanel=1", "Did you mean 'channel'"), ("c=high", "must be a number")]:
        done = command("compare", "--data", "nowhere", "--methods", "mine.py:build", "--set", wrong)
        assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.parametrize("words", ["compare", "tune --method acm", "reproduce paper1"])
def test_a_wrong_setting_is_refused_before_slow_imports_and_before_the_data_is_read(words):
    program = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
    program += "from eegrepro.cli.main import main; main()"
    arguments = [*words.split(), "--data", "nowhere", "--set", "lagg=1"]
    done = subprocess.run([sys.executable, "-P", "-c", program, *arguments], capture_output=True, text=True)
    assert (done.returncode, "Unknown setting 'lagg'" in done.stderr) == (2, True)
    assert not {"scipy.signal", "scipy.stats", "sklearn", "keras"} & set(done.stdout.split())


def test_a_default_that_is_computed_is_found_too():
    Path("mine.py").write_text("WIDTH = 2 * 4\n" + POWER.replace("c=1.0", "c=WIDTH, act=abs"))
    assert own_method("mine.py:build").decoder().settings.for_function()["c"] == 8


def test_tpe_learns_a_nested_space_and_a_resumed_search_goes_on_alike(tmp_path):
    space = with_space(
        """{"block": hp.choice("kind", [None, {"size": hp.quniform("size", 1, 9, 1)}]),
        "either": hp.choice("either", [{"c": hp.loguniform("c", -3, 3)},
            {"channel": hp.randint("channel", 3)}])}"""
    )
    assert set(space.ranges) == {"block", "c", "channel"}
    history = SearchHistory()
    for _ in range(60):
        trial = propose(space, {"block": None, "c": 1.0, "channel": 2}, history.trials, 0)
        trial.score = (trial.values["block"] or {"size": 0})["size"]
        history.trials.append(trial)
    scores = [trial.score for trial in history.trials]
    assert np.mean(scores[40:]) > np.mean(scores[1:20]) + 1
    assert all(("c" in one.values) != ("channel" in one.values) for one in history.trials[1:])
    history.write(tmp_path / "history.json")
    assert propose(space, {}, SearchHistory.read(tmp_path / "history.json").trials, 0) == propose(
        space, {}, history.trials, 0
    )


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ("{'chanel': hp.randint('a', 3)}", "Did you mean 'channel'"),
        ("{'low': hp.uniform('a', 1, 3)}", "cannot vary low"),
        ("{'block': hp.choice('a', [abs])}", "which no file can hold"),
        ("{'c': hp.uniform('a', 0, 1), 'channel': hp.randint('a', 3)}", "cannot draw from SPACE"),
        ("[1, 2]", "must be a dict"),
    ],
)
def test_a_bad_space_is_explained(space, message):
    with pytest.raises(eegrepro.InputError, match=f"mine.py: .*{message}"):
        with_space(space)


def test_a_winner_of_none_is_written_and_read(tmp_path):
    (tmp_path / "best.toml").write_text(SettingsFile(settings={"block": None, "c": 2}).toml())
    assert SettingsFile.read(tmp_path / "best.toml").settings == {"c": 2, "block": None}


def test_each_model_has_its_own_siblings_which_travel_and_enter_the_key():
    for folder, value in {"a": 0.5, "b": 2.0}.items():
        Path(folder, "parts").mkdir(parents=True)
        Path(folder, "mine.py").write_text(POWER.replace("C=c", "C=helper.C") + "import helper\n")
        Path(folder, "helper.py").write_text("from parts.deep import C\n")
        Path(folder, "parts/deep.py").write_text("from .deeper import C\n")
        Path(folder, "parts/deeper.py").write_text(f"C = {value}\n")
    assert [built(f"{folder}/mine.py:build")[-1].C for folder in "aba"] == [0.5, 2.0, 0.5]
    assert "helper" not in sys.modules

    before = own_method("a/mine.py:build").decoder()
    Path("a/unused.py").write_text("")
    assert own_method("a/mine.py:build").values["file_digest"] == before.settings.file_digest
    Path("a/parts/deeper.py").write_text("C = 3.0\n")
    assert own_method("a/mine.py:build").values["file_digest"] != before.settings.file_digest

    Path("a").rename("gone")
    program = (
        "import pickle, sys; from eegrepro.decoders.fitting import Shape; d = pickle.load(sys.stdin.buffer)\n"
        "with d.environment(): print(d.make(Shape(3, 9, 2, 9.0))[-1].C)"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", program], input=pickle.dumps(before), capture_output=True
    )
    assert done.stdout.strip() == b"0.5", done.stderr


def test_a_model_that_asks_for_input_fails_at_once():
    Path("mine.py").write_text("def build(**shape):\n    input('Size?')\n")
    with pytest.raises(eegrepro.InputError, match="mine.py, line 2: EOFError.*cannot ask for input"):
        built("mine.py:build")


def test_each_settings_file_serves_its_method_whichever_command_wrote_it():
    Path("a.toml").write_text('method = "acm"\n[settings]\nlag = 2\n')
    Path("b.toml").write_text('paper = "paper2"\nmethod = "eegnet"\n[settings]\ndropout = 0.1\n')
    Path("c.toml").write_text('method = "acm"\n[settings]\nlag = 5\n')

    def request(methods, *files):
        return general_request("study", None, Selection(methods), {}, list(map(Path, files)))[0]

    both = request(("acm", "eegnet", "paper2/eegnet"), "a.toml", "b.toml")
    assert [both.changed(*pair) for pair in both.pairs] == [{"lag": 2}, {}, {"dropout": 0.1}]
    assert request((), "a.toml", "b.toml").selection.methods == ("acm", "paper2/eegnet")
    with pytest.raises(eegrepro.InputError, match="a.toml and c.toml both set lag for acm"):
        request((), "a.toml", "c.toml")
    with pytest.raises(eegrepro.InputError, match="b.toml: holds settings for paper2/eegnet"):
        request(("eegnet",), "b.toml")


@pytest.mark.parametrize(("protocol", "rounds"), [("sessions", 1), ("blocked", 5), ("subjects", 3)])
def test_no_search_sees_a_test_trial_of_the_jobs_that_it_serves(protocol, rounds):
    request, _ = general_request("study", None, Selection(("acm", "shrinkage-lda"), (protocol,)), {})
    cache = TrialCache(Path("cache"))
    found = dict(nested.studies(request, cache))
    assert len(found) == rounds
    tested = []
    for search in found.values():
        own = [one for job in search.tests for one in cache.get(job.data).source[job.split.test]]
        assert not {one for job in search.validations for one in cache.get(job.data).source} & set(own)
        tested += own
    assert len(set(tested)) == len(tested) == (90 if protocol == "sessions" else 180)


@pytest.mark.trains
def test_tuned_against_tuned_with_a_name_of_the_users(command):
    with_space("{'channel': hp.choice('channel', [0, 1])}")
    words = "compare --data study --methods Power=mine.py:build,fbcsp --tune 3 --jobs 1 --out out".split()
    done = command(*words)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv("out/tables/tuning-sessions.csv").set_index("Method")
    assert (table.Tries.tolist(), table.Settings["Power"]) == ([3, 3], "channel = 0 (2)")
    assert table.Before["Power"] < 0.7 and table.After["Power"] > 0.95
    assert set(pd.read_csv("out/tables/subjects-sessions.csv")) >= {"Power (tuned)", "fbcsp (tuned)"}
    assert set(pd.read_csv("out/pairs.csv")[["method", "against"]].stack()) == {
        "mine.py:build+tuned",
        "fbcsp+tuned",
    }
    assert "eegrepro train mine.py" not in done.stdout  # a scikit-learn model has no file
    assert (
        json.loads(Path("out/run.json").read_text())["settings"]["sessions/mine.py:build+tuned"]["channel"]
        == 0
    )


def defined(text):
    names = {"__name__": "__main__"}
    exec(compile(text, f"cell-{len(text)}", "exec"), names)
    return names["build"]


def cell(text):
    return function_method(defined(text), "build").values["file_digest"]


def test_a_functions_digest_follows_what_it_refers_to_and_nothing_else():
    text = "import numpy as np\nW = np.ones(3)\nclass A:\n def f(self): return {'a', 'b'}, W\n"
    text += "def build(**shape): return A()\n"
    assert cell(text) == cell("\n\nother = 1\n" + text)
    assert len({cell(text), cell(text.replace("ones", "zeros")), cell(text.replace("'b'", "'c'"))}) == 3


NOTEBOOK = [
    "import mne, numpy as np, eegrepro\nfrom hyperopt import hp",
    "SPACE = {'channel': hp.choice('channel', [0, 1])}",
    POWER,
    """
def epochs(name):
    file = np.load(f"study/{name}.npz")
    events = np.column_stack([np.arange(30) * 400, np.zeros(30, int), file["y"]])
    info = mne.create_info(list(file["ch_names"]), 100.0, "eeg")
    return mne.EpochsArray(1e-6 * file["X"], info, events, event_id={"left": 1, "right": 2}, verbose="error")

data = {subject: [epochs(f"{subject}-1"), epochs(f"{subject}-2")] for subject in (1, 2)}
search = eegrepro.tune(data=data, method=build, trials=3, jobs=1, out="search")
run = eegrepro.compare(data, methods=[build], settings=search, jobs=1, out="out")
assert run.scores.query("metric == 'accuracy'").value.min() > 0.9 and run.pairs.empty
shown = get_ipython().display_formatter.format(run)[0]["text/html"]
assert "<table" in shown and "<body" not in shown
""",
]


@pytest.mark.trains
def test_in_ipython_with_epochs_and_a_function_of_a_cell_and_again_in_a_new_process():
    program = (
        "import json, sys; from IPython.core.interactiveshell import InteractiveShell as Shell\n"
        "shell = Shell.instance(); shell.display_formatter.active_types = ['text/html']\n"
        "for cell in json.loads(sys.argv[1]): shell.run_cell(cell).raise_error()"
    )
    for expected in ("Jobs: 2 to run", "Jobs: 0 to run"):
        words = [sys.executable, "-P", "-c", program, json.dumps(NOTEBOOK)]
        done = subprocess.run(
            words, capture_output=True, text=True, env=os.environ | {"IPYTHONDIR": "ipython"}
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert expected in done.stderr
    assert "Trials: 0 to run" in done.stderr
    assert tomllib.loads(Path("search/best.toml").read_text())["settings"] == {"channel": 0}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eegrepro.compare("study", methods=["fbcps"]), "Did you mean 'fbcsp'"),
        (lambda: eegrepro.compare("study", jobs=0), "no whole number of 1 or more"),
        (lambda: eegrepro.compare("study", seeds=[-1]), "not a list of whole numbers"),
        (lambda: eegrepro.compare(np.zeros((9, 2, 9))), "is of the type ndarray"),
        (lambda: eegrepro.compare("study", methods=[lambda: 0, lambda: 1]), "is used twice"),
        (lambda: eegrepro.compare("study", methods=[3]), "A method is a name, or a function"),
        (lambda: eegrepro.reproduce("paper9"), "Unknown paper"),
        (lambda: eegrepro.tune("study", method="shrinkage-lda"), "has no settings to search"),
    ],
)
def test_bad_input_raises_and_never_exits(call, message):
    with pytest.raises(eegrepro.InputError, match=message):
        call()


@pytest.mark.trains
def test_a_failed_job_raises_once_the_others_are_reported():
    broken = defined("def build(**shape):\n    return shape['nothing']")
    with pytest.raises(eegrepro.InputError, match="1 jobs failed.*the model build, line 2.*KeyError"):
        eegrepro.reproduce("paper1", "study", methods=["tangent", broken], subjects=1, jobs=1, out="out")
    assert set(pd.read_csv("out/scores.csv").method) == {"tangent"}
