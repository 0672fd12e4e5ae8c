"""Verdicts and tables from stores that are filled by hand."""

import csv
import io

import numpy as np
import pytest

from eegrepro.harness.experiment import Result
from eegrepro.harness.jobs import Job
from eegrepro.harness.manifest import Entry, Manifest
from eegrepro.harness.report import labelled
from eegrepro.harness.run import Run
from eegrepro.harness.store import Store
from eegrepro.harness.summaries import score_table, verdict_table
from eegrepro.harness.tables import Table
from eegrepro.harness.verdicts import compare
from eegrepro.reproductions.catalogue import find_paper
from eegrepro.reproductions.paper1.published import COLUMNS

PAPER = find_paper("paper1")
CLAIM = next(claim for claim in PAPER.claims() if claim.method == "sinc" and claim.subject == "all")
PUBLISHED = np.array(COLUMNS["sinc"].subjects)
WOBBLE = np.array([1, -1, 1, -1, 0, 1, -1, 1, -1])


def stored_run(folder, accuracies, *, shares=None, **fields):
    store, entries = Store(folder), []
    for subject, accuracy in enumerate(accuracies, 1):
        job = Job("paper1", "paper", "", "sinc", str(subject), "", "", 0)
        entries.append(Entry(key=f"job{subject}", job=job, shares=shares or {"related_share": 0.0}))
        if accuracy is not None:
            store.write(f"job{subject}", Result({"accuracy": accuracy}))
    defaults = {"paper": "paper1", "dataset": "bci2a", "official": True, "simulated": False, "budget": "full"}
    defaults |= {"command": "", "seeds": [0], "notes": [], "jobs": entries}
    defaults |= {name: {} for name in ("settings", "changed", "checksums", "versions", "hardware")}
    return Run(PAPER, Manifest(**defaults | fields), store)


@pytest.mark.parametrize(
    ("shift", "spread", "expected"),
    [(0.025, 0.0, "reproduced"), (-0.05, 0.01, "lower"), (0.05, 0.01, "higher"), (0.04, 0.1, "inconclusive")],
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


def test_no_published_number_reaches_ours(tmp_path):
    run = stored_run(tmp_path, [0.123] * 9)
    ours = {found.method: found.ours for found in (compare(run, claim) for claim in PAPER.claims())}
    assert ours.pop("sinc") == pytest.approx(0.123)
    assert np.isnan(list(ours.values())).all()


def test_a_table_names_its_data_its_leak_and_its_missing_jobs(tmp_path):
    run = stored_run(tmp_path, [0.9, None], shares={"related_share": 1.0}, simulated=True, budget="quick")
    for table in (labelled(run, score_table(run)), labelled(run, verdict_table(run))):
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
