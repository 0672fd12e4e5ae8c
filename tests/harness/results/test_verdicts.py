"""Verdicts and tables from stores that are filled by hand."""

import csv
import io

import numpy as np
import pytest

from eegrepro.decoders.fitting import Result
from eegrepro.deployment.catalogue import find_paper
from eegrepro.harness.planning.jobs import JobId
from eegrepro.harness.reporting.report import labelled
from eegrepro.harness.reporting.summaries import score_table, verdict_table
from eegrepro.harness.reporting.tables import Table
from eegrepro.harness.results.manifest import Entry, Manifest
from eegrepro.harness.results.run import Run
from eegrepro.harness.results.store import Store
from eegrepro.harness.results.verdicts import compare
from eegrepro.reproductions.paper1.published import COLUMNS
from eegrepro.reproductions.paper3.published import TABLE_3
from eegrepro.reproductions.paper3.settings import CLASSES

PAPER, PAPER_3 = find_paper("paper1"), find_paper("paper3")
CLAIM = next(claim for claim in PAPER.claims() if claim.method == "sinc" and claim.subject == "all")
PUBLISHED = np.array(COLUMNS["sinc"].subjects)
WOBBLE = np.array([1, -1, 1, -1, 0, 1, -1, 1, -1])


def stored_run(folder, accuracies, *, shares=None, **fields):
    store, entries = Store(folder), []
    for subject, accuracy in enumerate(accuracies, 1):
        job = JobId("paper1", "paper", "", "sinc", str(subject), "", "", 0)
        entries.append(Entry(key=f"job{subject}", job=job, shares=shares or {"related_share": 0.0}))
        if accuracy is not None:
            store.write(f"job{subject}", Result({"accuracy": accuracy}))
    defaults = {"paper": "paper1", "dataset": "bci2a", "official": True, "simulated": False, "budget": "full"}
    defaults |= {"command": "", "seeds": [0], "notes": [], "jobs": entries}
    defaults |= {name: {} for name in ("settings", "changed", "checksums", "versions", "hardware")}
    return Run(Manifest(**defaults | fields), store)


@pytest.mark.parametrize(
    ("shift", "spread", "expected"),
    [
        (0.025, 0.0, "reproduced"),
        (0.0, 0.075, "reproduced"),  # the 90% interval is within 5 points, though the 95% is not
        (0.0, 0.085, "inconclusive"),
        (-0.029, 0.036, "lower"),  # near, but neither surely within 5 points nor surely equal
        (-0.05, 0.01, "lower"),
        (0.05, 0.01, "higher"),
        (0.04, 0.1, "inconclusive"),
    ],
)
def test_verdicts(tmp_path, shift, spread, expected):
    found = compare(stored_run(tmp_path, PUBLISHED + shift + spread * WOBBLE), CLAIM)
    assert (found.verdict, found.reason) == (expected, "")
    assert found.difference == pytest.approx(shift, abs=1e-3)
    assert found.high - found.low == pytest.approx(2 * 2.306 * spread / 3, abs=1e-3)  # paired by subject


@pytest.mark.parametrize(
    ("accuracies", "fields", "reason"),
    [
        (PUBLISHED, {"simulated": True, "official": False}, "simulated data"),
        (PUBLISHED, {"dataset": "mine", "official": False}, "mine is not the paper's data"),
        (PUBLISHED, {"shuffled_labels": True}, "shuffled labels"),
        (PUBLISHED, {"budget": "quick"}, "quick budget"),
        (PUBLISHED, {"changed": {"paper/sinc": {"dropout": 0.1}}}, "changed settings: dropout"),
        (PUBLISHED, {"shares": {"searched_share": 0.5}}, "a search had seen test trials"),
        (PUBLISHED[:4], {}, "4 of the paper's 9 subjects"),
        ([None, None, *PUBLISHED[2:]], {}, "2 jobs are missing"),
    ],
)
def test_only_the_papers_own_conditions_earn_a_verdict(tmp_path, accuracies, fields, reason):
    found = compare(stored_run(tmp_path, accuracies, **fields), CLAIM)
    assert (found.verdict, found.reason) == ("not comparable", reason)


def physionet_run(folder, accuracies, *, runs=(4, 6, 8, 10, 12, 14)):
    """Paper 3's task `subject`, from each subject's accuracy in each fold."""
    store, entries = Store(folder), []
    arrays = {
        "classes": np.array(CLASSES),
        "confusion": np.array([[7, 1, 1, 1], *np.eye(4, dtype=int)[1:] * 10]),
    }
    for subject, folds in accuracies.items():
        for fold, accuracy in enumerate(folds, 1):
            job = JobId("paper3", "paper", "subject", "lrt-cnn", subject, "", str(fold), 0)
            entries.append(Entry(key=f"{subject}-{fold}", job=job, shares={}))
            store.write(entries[-1].key, Result({"accuracy": accuracy}, arrays))
    files = {f"S{int(one):03}/S{int(one):03}R{run:02}.edf": "" for one in accuracies for run in runs}
    manifest = stored_run(folder, [], paper="paper3", jobs=entries, checksums=files).manifest
    return Run(manifest, store, PAPER_3.derived_scores)


def table_3(run, subject):
    claims = (one for one in PAPER_3.claims() if one.table == "Table 3" and one.metric == "accuracy")
    return compare(run, next(one for one in claims if one.subject == subject))


def test_an_interval_over_folds_is_corrected_and_leads_the_report(tmp_path):
    folds = 0.8545 + 0.02 * np.array([1, -1] * 5)
    run = physionet_run(tmp_path, {"5": folds})
    found = table_3(run, "5")
    assert found.high == pytest.approx(2.262 * folds.std(ddof=1) * (1 / 10 + 1 / 9) ** 0.5, rel=1e-3)
    assert verdict_table(PAPER_3, run).rows[0][::4] == [
        "Table 3: lrt-cnn, subject, subject 5, accuracy",
        "reproduced",
    ]


def test_a_subject_that_lacks_runs_gets_no_verdict(tmp_path):
    found = table_3(physionet_run(tmp_path, {"5": [0.85, 0.86] * 5}, runs=(4, 6, 8, 12)), "5")
    assert (found.verdict, found.reason) == ("not comparable", "subject 5 lacks runs 10, 14")


def test_table_3s_average_is_over_its_own_ten_subjects(tmp_path):
    ten = {subject: [values[0] / 100 - 0.01] * 2 for subject, values in TABLE_3.items()}
    found = table_3(physionet_run(tmp_path, ten | {"1": [0.2, 0.2]}), "all")
    assert (found.verdict, found.difference) == ("reproduced", pytest.approx(-0.01, abs=1e-4))
    del ten["50"]
    assert (
        table_3(physionet_run(tmp_path, ten | {"1": [0.2]}), "all").reason == "9 of the paper's 10 subjects"
    )


def test_figure_7_is_one_class_against_the_rest(tmp_path):
    run = physionet_run(tmp_path, {"5": [0.9]})
    metrics = [claim.metric for claim in PAPER_3.claims() if claim.table == "Fig. 7"][:4]
    assert [run.mean(metric) for metric in metrics] == pytest.approx([37 / 40, 39 / 40, 39 / 40, 39 / 40])


def test_no_published_number_reaches_ours(tmp_path):
    run = stored_run(tmp_path, [0.123] * 9)
    ours = {found.method: found.ours for found in (compare(run, claim) for claim in PAPER.claims())}
    assert ours.pop("sinc") == pytest.approx(0.123)
    assert np.isnan(list(ours.values())).all()


def test_a_table_names_its_data_its_leak_and_its_missing_jobs(tmp_path):
    run = stored_run(tmp_path, [0.9, None], shares={"related_share": 1.0}, simulated=True, budget="quick")
    for table in (labelled(run, score_table(run)), labelled(run, verdict_table(PAPER, run))):
        assert table.title.endswith("(simulated data; quick budget)")
        assert any("0.900†" in row for row in table.rows)
        assert "relatives in training" in table.note
        assert "1 of the run's 2 jobs are missing" in table.note


def test_users_text_stays_text():
    table = Table("t", "50%_a&b", ["=1+1", "<script>"], [["-0.5", "a|b"]])
    assert list(csv.reader(io.StringIO(table.csv()))) == [
        ["'=1+1", "<script>", "table"],
        ["-0.5", "a|b", "50%_a&b"],
    ]
    assert r"\caption{50\%\_a\&b." in table.latex()
    assert r"\textless{}script\textgreater{}" in table.latex()
    assert "| =1+1 | &lt;script> |" in table.markdown()
    assert r"a\|b" in table.markdown()


def test_published_averages_follow_from_their_subjects():
    for column in COLUMNS.values():
        assert np.mean(column.subjects) == pytest.approx(column.average, abs=1e-3)
        assert np.std(column.subjects) == pytest.approx(column.deviation, abs=1e-3)
