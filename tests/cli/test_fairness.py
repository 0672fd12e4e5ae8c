"""`compare` claims no more than its design allows, and says what each method was given."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eegrepro.data import InputError
from eegrepro.deployment.comparing import general_request
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.reporting import report

pytestmark = pytest.mark.trains

OWN = """\
def power(**shape):
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    return make_pipeline(FunctionTransformer(lambda x: x.var(2)), LinearDiscriminantAnalysis())


def constant(**shape):
    from sklearn.dummy import DummyClassifier

    return DummyClassifier()


def slow_to_import(**shape):
    import slow

    return constant()
"""


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eegrepro.harness.reporting.report.write_figure", lambda *_: b"")
    Path("own.py").write_text(OWN)
    Path("study").mkdir()
    Path("study/dataset.toml").write_text('files = "{subject}-{session}.npz"\nunit = "uV"\n')


def write(session, counts=(20, 20), *, subject=1, effect=1.0, gain=1.0, mixed=True, seed=None):
    """White noise. Its first channel is `gain` times as loud, and `effect` times more in one class."""
    rng = np.random.default_rng([subject, session if seed is None else seed])
    y = np.repeat([0, 1], counts)
    y = rng.permutation(y) if mixed else y
    x = rng.normal(size=(len(y), 3, 300))
    x[:, 0] *= (gain * effect**y)[:, None]
    names = np.array(["left", "right"])[y]
    np.savez(f"study/{subject}-{session}.npz", X=10 * x, y=names, sfreq=100, ch_names=["C3", "Cz", "C4"])


def compared(command, methods, *words):
    done = command("compare", "--data", "study", "--methods", methods, "--jobs", 1, "--out", "out", *words)
    assert done.returncode == 0, done.stderr
    return " ".join(done.stdout.split())


def drifting():
    write(1, (40, 40), mixed=False, gain=np.linspace(1, 1.5, 80))


def unequal_shares():
    for session in (1, 3):
        write(session, (45, 15))
        write(session + 1, (15, 45), gain=1.3)
    with Path("study/dataset.toml").open("a") as file:
        file.write('test_sessions = ["3", "4"]\n')


@pytest.mark.parametrize(
    ("make", "note"),
    [
        (drifting, "one after another"),
        (unequal_shares, "class shares of subject 1 differ between sessions"),
        (
            lambda: (write(1, effect=2), write(2, (20, 0))),
            "session 2 of subject 1 has no trial of class 'right'",
        ),
        (lambda: (write(1, effect=2), write(2, (30, 2), effect=2)), "too few test trials of class 'right'"),
        (lambda: (write(1, effect=2), write(2, effect=2, gain=1.01, seed=1)), "is a copy of session 1"),
    ],
)
def test_a_design_that_fools_a_score_gets_a_note_and_no_winner(command, make, note):
    make()
    said = compared(command, "fbcsp,acm")
    assert note in said
    assert "No method is shown to beat chance, since the design can fool the score." in said
    assert not any(words in said for words in ("beats chance", "It beats", "ranks first", "eegrepro train"))
    assert pd.read_csv("out/pairs.csv").p.isna().all()
    assert "can fool the score" in Path("out/report.html").read_text()


def test_each_test_session_is_scored_by_itself(command):
    unequal_shares()
    said = compared(command, "own.py:power")
    scores = pd.read_csv("out/scores.csv").set_index("metric").value
    assert scores["accuracy"] > 0.7 and abs(scores["balanced_accuracy"] - 0.5) < 0.05
    assert "trained on sessions 1 and 2, and tested on sessions 3 and 4" in said


def test_a_win_needs_a_rival_with_the_same_privileges_and_a_suited_input(command):
    for session in (1, 2):
        write(session, effect=2)
    Path("mine.toml").write_text('method = "own.py:power"\n[settings]\nadapt = true\n')
    said = compared(command, "own.py:power,own.py:constant", "--settings", "mine.toml")
    assert "adapt=True for own.py:power)" in said and "own.py:powerᵃ" in said
    assert "own.py:constant did not adapt as it did" in said and "It beats" not in said
    assert "own.py:constant gives nearly all trials one class, for subject 1." in said
    assert "Confusion matrices" in Path("out/report.html").read_text()

    said = compared(command, "own.py:power,own.py:constant", "--settings", "mine.toml", "--same-input")
    assert "It beats own.py:constant." in said and "own.py:constantᵃ" in said

    said = compared(command, "own.py:power,shrinkage-lda")
    assert "its window of 0 to 0.8 s does not suit imagery" in said and "It beats" not in said


def test_the_chosen_rivals_get_every_privilege_of_ours():
    for subject in (1, 2):
        write(1, subject=subject)
    request, _ = general_request("study", None, Selection(), {})
    ours, *rivals = (
        [request.settings(*pair)[name] for name in ("adapt", "borrow")] for pair in request.pairs
    )
    assert any(ours) and rivals == [ours, ours]


@pytest.mark.parametrize("other", ["acm", "paper1/eegnet", "paper2/cn-eegnet", "paper4/lda"])
def test_the_same_input_is_one_window_band_and_set_of_privileges(other):
    for subject in (1, 2):
        write(1, subject=subject)
    request, _ = general_request(
        "study", None, Selection(("best-imagery", other)), {"high": 35}, same_input=True
    )
    names = ("tmin", "tmax", "low", "high", "adapt", "borrow")
    ours, theirs = ([request.settings(*pair).get(name, False) for name in names] for pair in request.pairs)
    assert ours == theirs and ours[:4] == [0, 3, 4, 35]
    assert request.settings(*request.pairs[0])["resample"] > 70
    assert [request.unsuited(*pair) for pair in request.pairs] == ["", ""]


def test_a_privilege_that_one_method_cannot_use_is_refused():
    write(1)
    with pytest.raises(InputError, match="paper2/xdawn cannot adapt"):
        general_request("study", None, Selection(("acm", "paper2/xdawn")), {"adapt": True}, same_input=True)


def test_under_a_paper_adapting_is_marked_and_nobody_borrows(command):
    for subject in (1, 2):
        write(1, subject=subject, effect=2)
    words = "reproduce paper1 --data study --methods tangent,acm --set borrow=true --jobs 1 --out out".split()
    assert command(*words).returncode == 0
    summary = Path("out/tables/summary.md").read_text()
    assert "ᵃ It scaled or aligned" in summary and "ᵇ" not in summary and "borrow" not in summary
    assert json.loads(Path("out/run.json").read_text())["settings"]["paper/acm"]["borrow"] is False


def test_a_setting_that_a_method_does_not_read_is_not_its_change():
    write(1)
    with pytest.warns(UserWarning, match="No chosen method reads the setting n_filters"):
        general_request("study", None, Selection(("eegnet",)), {"n_filters": 4})
    request, _ = general_request("study", None, Selection(("eegnet", "sinc")), {"n_filters": 4})
    assert [request.changed(*pair) for pair in request.pairs] == [{}, {"n_filters": 4}]


def test_the_primary_comparison_runs_first_and_the_report_keeps_up(command, monkeypatch):
    for subject in (1, 2):
        write(1, subject=subject)
    pages = []
    monkeypatch.setattr("eegrepro.harness.reproduce.REPORT_SECONDS", 0)
    monkeypatch.setattr("eegrepro.harness.reporting.paper.Paper.first_methods", {"tangent"})
    draw = report.write_report
    monkeypatch.setattr(report, "write_report", lambda *given: pages.append(given[1]) or draw(*given))
    assert command(*"reproduce paper1 --data study --methods acm,tangent --jobs 1".split()).returncode == 0
    assert [entry.job.method for entry in pages[0].manifest.jobs] == ["tangent", "tangent", "acm", "acm"]
    assert (pages[0].missing(), pages[-1].missing()) == (3, 0)


def test_the_first_job_is_not_charged_for_imports(command):
    write(1)
    Path("slow.py").write_text("import time\ntime.sleep(2)\n")
    compared(command, "own.py:slow_to_import", "--protocols", "sessions")
    assert pd.read_csv("out/tables/ranking-sessions.csv")["Seconds a fit"].item() < 1
