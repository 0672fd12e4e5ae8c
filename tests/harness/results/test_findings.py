"""Verdicts on findings, from runs whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from eegrepro.benchmarks.false_claims import run_of, two_methods
from eegrepro.data import InputError
from eegrepro.decoders.fitting import Result
from eegrepro.deployment.catalogue import find_paper, paper_names
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.layout import DataFacts
from eegrepro.harness.planning.request import make_request
from eegrepro.harness.results.findings import Finding, Pair, needed_by, select
from eegrepro.harness.results.judging import Judgement, judge, verdict
from eegrepro.harness.results.needs import Needs

PAIRS = [Pair("a", "b", 0.05, primary=True), Pair("b", "a"), Pair("a", "c"), Pair("a", "d")]
FINDING = Finding("0-helps", "a helps", PAIRS, protocols=("paper", "sound"))


def study(gain, n_subjects=9, seed=0, protocol="paper", **design):
    return two_methods(np.random.default_rng(seed), n_subjects, gain=gain, protocol=protocol, **design)


def leaking(run, protocol="paper"):
    for entry in run.manifest.jobs:
        entry.shares["related_share"] = float(entry.job.protocol == protocol)
    return run


def pooled(results):
    """As if one model a seed had been tested on all subjects."""
    jobs = {}
    for job, result in results.items():
        subjects = {"subjects": np.full(len(result.arrays["labels"]), job.subject)}
        jobs.setdefault(replace(job, subject="all"), []).append(
            Result(result.metrics, result.arrays | subjects)
        )
    joined = {}
    for job, parts in jobs.items():
        names = ("labels", "probabilities", "subjects")
        arrays = {name: np.concatenate([one.arrays[name] for one in parts]) for name in names}
        joined[job] = Result(
            pd.DataFrame(one.metrics for one in parts).mean().to_dict(), parts[0].arrays | arrays
        )
    return joined


@pytest.mark.parametrize(("gain", "expected"), [(0.15, "supported"), (-0.1, "contradicted")])
def test_a_planted_effect_is_found(gain, expected):
    row, _, absent, _ = judge([FINDING], run_of(study(gain)))
    assert (row.verdict, absent.verdict) == (expected, "untested")
    assert row.low < gain < row.high
    assert "not run" in absent.reason


def test_the_primary_comparison_has_5_percent_and_the_others_share_5_more():
    results = study(0.04)
    ours, theirs = ([r.metrics["accuracy"] for j, r in results.items() if j.method == m] for m in "ab")
    expected = stats.ttest_rel(ours, theirs)
    primary, other, *_ = judge([FINDING], run_of(results))
    assert (primary.low, primary.high, primary.p) == pytest.approx(
        (*expected.confidence_interval(), expected.pvalue)
    )
    wide = expected.confidence_interval(1 - 0.05 / 3)
    assert (-other.high, -other.low, other.p) == pytest.approx((*wide, min(1, 3 * expected.pvalue)))


@given(st.floats(-0.08, 0.08), st.integers(5, 9), st.integers(0, 999))
def test_word_interval_and_p_never_disagree(gain, n_subjects, seed):
    for row in judge([FINDING], run_of(study(gain, n_subjects, seed)))[:2]:
        firm = row.verdict in ("supported", "contradicted")
        assert firm == (row.p < 0.05) == (row.low > 0 or row.high < 0)


@pytest.mark.parametrize(
    ("low", "high", "own_data", "options", "expected"),
    [
        (0.01, 0.02, False, {}, "supported"),
        (-0.02, -0.01, False, {}, "contradicted"),
        (-0.02, -0.01, False, {"sign": -1}, "supported"),
        (-0.01, 0.04, True, {}, "smaller than published"),
        (-0.01, 0.04, False, {}, "inconclusive"),
        (-0.01, 0.02, False, {}, "negligible"),
        (-0.03, 0.01, False, {}, "inconclusive"),
        (-0.01, 0.06, True, {}, "inconclusive"),
        (-0.07, -0.01, False, {"null": -0.08}, "supported"),
        (-0.3, -0.2, False, {"null": -0.08}, "contradicted"),
    ],
)
def test_the_verdict_follows_the_interval(low, high, own_data, options, expected):
    p = 0.5 if low < options.get("null", 0) < high else 0.01
    row = Judgement(*"fdbpma", "accuracy", 0.05, (low + high) / 2, low, high, p, own_data=own_data)
    assert verdict(row, **options) == expected


@pytest.mark.parametrize(("official", "expected"), [(True, "smaller than published"), (False, "negligible")])
def test_the_published_effect_counts_on_the_papers_data_alone(official, expected):
    assert judge([FINDING], run_of(study(0, luck=0.01), official=official))[0].verdict == expected


NARROW = DataFacts(band=(6, 26), channels=3, trials=200)


@pytest.mark.parametrize(
    ("run", "needs", "reason"),
    [
        (lambda: run_of(study(0.15), simulated=True), {}, "simulated data"),
        (lambda: run_of(study(0.15), shuffled_labels=True), {}, "shuffled labels"),
        (lambda: run_of(study(0.15, 4)), {}, "needs 5 subjects, and the run has 4"),
        (lambda: leaking(run_of(study(0.15))), {}, "the split leaks"),
        (lambda: run_of(pooled(study(0.15))), {}, "needs 3 seeds"),
        (lambda: run_of(study(0.15), facts=NARROW), {"band": (4, 40)}, "the data holds 6 to 26"),
        (lambda: run_of(study(0.15)), {"band": (4, 40)}, "did not note its data's band"),
        (lambda: run_of(study(0.15), facts=NARROW), {"channels": 8}, "needs 8 channels"),
        (lambda: run_of(study(0.15), facts=NARROW), {"trials": 500}, "needs 500 trials"),
        (lambda: run_of(study(0.15), facts=NARROW), {"classes": 3}, "needs 3 classes"),
    ],
)
def test_there_is_only_an_estimate_with_the_reason(run, needs, reason):
    row = judge([replace(FINDING, needs=Needs(**needs))], run())[0]
    assert (row.verdict, row.difference > 0.1, np.isnan(row.p)) == ("untested", True, True)
    assert reason in row.reason


def test_methods_at_chance_get_no_verdict():
    results = study(0.15)
    for result in results.values():
        result.metrics["balanced_accuracy"] = 0.5
    assert "neither method is shown to beat chance" in judge([FINDING], run_of(results))[0].reason


def test_a_pooled_model_is_judged_with_the_luck_of_its_seeds():
    results = study(0.15, n_seeds=3)
    apart, together = (judge([FINDING], run_of(one))[0] for one in (results, pooled(results)))
    assert (together.verdict, together.difference) == ("supported", pytest.approx(apart.difference))
    assert together.high > apart.high


@pytest.mark.parametrize(("question", "primary"), [(False, "sound"), (True, "paper")])
def test_a_leaking_split_is_judged_only_if_the_leak_is_the_question(question, primary):
    run = leaking(run_of(study(0.15) | study(0.15, protocol="sound")))
    rows = judge([replace(FINDING, leak_is_the_question=question)], run)
    assert [(row.protocol, row.verdict) for row in rows if row.primary] == [(primary, "supported")]


def test_protocols_that_disagree_say_so_and_an_open_question_says_what_would_decide_it():
    first, second, *_ = judge([FINDING], run_of(study(0.15) | study(0.005, protocol="sound")))
    assert first.reason.endswith("under sound it is inconclusive")
    assert "subjects would decide it; under paper it is supported" in second.reason


def test_walking_is_judged_between_conditions_where_there_are_any():
    walking = select(find_paper("paper2").findings, ["2-walking"])
    conditions = {"a": "0.8 m/s", "b": "standing"}
    results = {
        replace(j, method="cn-eegnet", condition=conditions[j.method]): r for j, r in study(-0.2).items()
    }
    (row,) = judge(walking, run_of(results))
    assert (row.verdict, row.difference) == ("contradicted", pytest.approx(-0.2, abs=0.04))
    (row,) = judge(walking, run_of({job: one for job, one in results.items() if job.condition == "standing"}))
    assert (row.verdict, row.reason) == ("untested", "no data suits it: no condition is named as walking")


def test_each_paper_has_one_primary_comparison():
    primaries = [
        [
            pair[:2]
            for one in find_paper(name).findings
            for pair in one.pairs
            if pair.primary and not pair.costly
        ]
        for name in paper_names()
    ]
    assert primaries == [
        [("fb-sinc-emd", "sinc")],
        [("cn-eegnet", "eegnet")],
        [("lrt-cnn-1", "lrt-cnn-1-shuffled")],
        [("wide-res", "shallow")],
        [("lstm-unet", "spectrogram-cnn")],
    ]


def test_the_papers_declare_23_findings_of_methods_and_protocols_that_they_have():
    papers = [find_paper(name) for name in paper_names()]
    assert len({finding.name for paper in papers for finding in paper.findings}) == 23
    for paper in papers:
        for finding in paper.findings:
            assert set(finding.protocols) <= set(paper.protocols)
            assert {name for pair in finding.pairs for name in pair[:2]} <= set(paper.methods)
            assert {pair.task for pair in finding.pairs} <= {"", *paper.tasks}


def test_findings_plan_just_their_jobs_and_share_them():
    paper = find_paper("paper4")
    request = make_request(paper, "simulated")
    chosen = needed_by(select(paper.findings, ["4-residuals", "4-kernel-5", "4-width"]), request, Selection())
    kinds = {
        (task, one)
        for task in chosen.tasks
        for one in chosen.methods
        if ("paper", task, one) not in chosen.omitted
    }
    faces = {("face-vs-object", one) for one in ("wide-res", "plain-5", "kernel-5")}
    assert kinds == faces | {("category", "wide-res"), ("category", "wide-res-64")}
    two_classes = replace(request, dataset=replace(request.dataset, classes=("face", "house")))
    with pytest.raises(InputError, match="None of these findings can be tested"):
        needed_by(select(paper.findings, ["4-width"]), two_classes, Selection())
    with pytest.raises(InputError, match="Did you mean '4-width'"):
        select(paper.findings, ["4-widht"])


@pytest.mark.trains
def test_a_finding_with_a_control_runs_from_the_command_line(command, tmp_path):
    words = (
        "reproduce paper3 --data simulated --findings 3-decodes-imagery --protocols by-trial --subjects 1,2"
    )
    done = command(*words.split(), "--epochs", 1, "--set", "width=0.02", "--jobs", 1, "--out", tmp_path)
    assert "Jobs: 2 to run" in done.stderr, done.stderr
    found = pd.read_csv(tmp_path / "findings.csv")
    assert ",".join(found) == (
        "finding,dataset,budget,protocol,method,against,metric,published,difference,low,high,p,verdict,reason"
    )
    assert found.dropna(subset="difference").against.tolist() == ["lrt-cnn-1-shuffled"]
    assert (found.finding.nunique(), set(found.verdict)) == (5, {"untested"})
    page = (tmp_path / "report.html").read_text()
    assert "Do the findings hold?" not in page and "not comparable" not in page  # the data is simulated
    assert page.index("subject by subject") < page.index("<table")
