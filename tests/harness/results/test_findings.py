"""Verdicts on findings, from runs whose truth is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegrepro.data import InputError
from eegrepro.decoders.fitting import Result
from eegrepro.deployment.catalogue import find_paper, paper_names
from eegrepro.harness.planning.design import Selection
from eegrepro.harness.planning.jobs import JobId
from eegrepro.harness.planning.request import make_request
from eegrepro.harness.reporting.forest import with_pooled
from eegrepro.harness.results.differences import difference
from eegrepro.harness.results.findings import Finding, Pair, judge, needed_by, select, verdict
from eegrepro.harness.results.manifest import Entry, Manifest
from eegrepro.harness.results.run import Run

FINDING = Finding("0-helps", "a helps", [Pair("a", "b", 0.05), Pair("a", "c")])


def run_of(hits, *, pooled=False, **fields):
    """`hits` are (subjects, trials) for each (protocol, method, condition). The store is in memory."""
    results = {}
    for (protocol, method, condition), right in hits.items():
        subjects = np.repeat(np.arange(len(right)) + 1, right.shape[1]).astype(str)
        for subject in ["all"] if pooled else dict.fromkeys(subjects.tolist()):
            own = right.ravel()[(subjects == subject) | pooled]
            labels = np.arange(len(own)) % 2
            arrays = {
                "labels": labels,
                "predicted": np.where(own, labels, 1 - labels),
                "classes": np.arange(2),
            }
            metrics = {"accuracy": own.mean(), "balanced_accuracy": own.mean()}
            job = JobId("paper", protocol, "", method, subject, condition, "", 0)
            results[job] = Result(metrics, arrays | ({"subjects": subjects} if pooled else {}))
    stored = {str(job): result for job, result in results.items()}
    store = SimpleNamespace(
        has=stored.__contains__,
        read=stored.get,
        metrics=lambda key: stored[key].metrics,
        array=lambda key, name: stored[key].arrays.get(name),
    )
    known = {"paper": "paper", "dataset": "mine", "official": False, "simulated": False, "budget": "full"}
    known |= {
        "command": "",
        "seeds": [0],
        "notes": [],
        "jobs": [Entry(key=str(j), job=j, shares={}) for j in results],
    }
    known |= {name: {} for name in ("settings", "changed", "checksums", "versions", "hardware")}
    return Run(Manifest(**known | fields), store)


def study(seed, effect, n_subjects, *, protocol="paper"):
    """Subjects differ in skill. In a small study, the effect drifts over time but not between subjects."""
    rng = np.random.default_rng(seed)
    skill = rng.uniform(0.55, 0.7, (n_subjects, 1))
    if n_subjects < 5:
        gain = effect + rng.uniform(-0.2, 0.2, (n_subjects, 24)).repeat(10, axis=1)
    else:
        gain = rng.normal(effect, 0.02, (n_subjects, 1))
    chances = {"a": skill + gain, "b": skill}
    return {(protocol, name, ""): rng.random((n_subjects, 240)) < chance for name, chance in chances.items()}


@pytest.mark.parametrize("n_subjects", [2, 9])
def test_intervals_cover_and_false_verdicts_stay_at_their_rate(n_subjects):
    found = [
        difference(*run_of(study(seed, 0, n_subjects)).each("method").values(), "accuracy")
        for seed in range(200)
    ]
    assert {one.unit for one in found} == {"blocks" if n_subjects < 5 else "subjects"}
    false_verdicts = np.mean([verdict(*one.interval, np.nan) != "inconclusive" for one in found])
    assert 0.015 <= false_verdicts <= 0.09
    assert 0.015 <= np.mean([one.p_value() < 0.05 for one in found]) <= 0.09


@pytest.mark.parametrize("n_subjects", [3, 9])
@pytest.mark.parametrize(("effect", "expected"), [(0.15, "supported"), (-0.15, "contradicted")])
def test_a_planted_effect_is_found(n_subjects, effect, expected):
    row, absent = judge([FINDING], run_of(study(0, effect, n_subjects)))
    assert (row.verdict, absent.verdict) == (expected, "untested")
    assert row.low < effect < row.high
    assert ("alone it speaks" in row.reason) == (n_subjects < 5)
    assert "not run" in absent.reason


@pytest.mark.parametrize("pooled", [False, True])
def test_the_numbers_are_scipys_whether_or_not_the_model_is_pooled(pooled):
    hits = study(1, 0.03, 9)
    ours, theirs = (one.mean(axis=1) for one in hits.values())
    row, _ = judge([FINDING], run_of(hits, pooled=pooled))
    assert row.difference == pytest.approx(np.mean(ours - theirs))
    assert (row.low, row.high) == pytest.approx(tuple(stats.ttest_rel(ours, theirs).confidence_interval()))
    exact = stats.permutation_test((ours - theirs,), np.mean, permutation_type="samples", n_resamples=np.inf)
    assert row.p == pytest.approx(min(1, 2 * exact.pvalue))  # the finding has two comparisons


@pytest.mark.parametrize(
    ("low", "high", "options", "expected"),
    [
        (0.01, 0.02, {}, "supported"),
        (-0.02, -0.01, {}, "contradicted"),
        (-0.02, -0.01, {"sign": -1}, "supported"),
        (-0.01, 0.04, {}, "smaller than published"),
        (-0.01, 0.06, {}, "inconclusive"),
        (-0.07, -0.01, {"null": -0.08}, "supported"),
        (-0.3, -0.2, {"null": -0.08}, "contradicted"),
    ],
)
def test_the_verdict_follows_the_interval(low, high, options, expected):
    assert verdict(low, high, 0.05, **options) == expected


@pytest.mark.parametrize("fields", [{"simulated": True}, {"shuffled_labels": True}])
def test_simulated_data_and_controls_test_no_finding(fields):
    row, _ = judge([FINDING], run_of(study(0, 0.15, 9), **fields))
    assert (row.verdict, row.low > 0) == ("untested", True)


def test_protocols_that_disagree_say_so_and_an_open_question_says_what_would_decide_it():
    hits = study(0, 0.15, 9) | study(0, 0.005, 9, protocol="sound")
    leaky, sound = judge([replace(FINDING, pairs=[Pair("a", "b")])], run_of(hits))
    assert leaky.reason.endswith("under sound it is inconclusive")
    assert "subjects would decide it; under paper it is supported" in sound.reason


def test_walking_is_judged_between_conditions_where_there_are_any():
    walking = select(find_paper("paper2").findings, ["2-walking"])
    slow, steady = study(0, -0.2, 9).values()
    hits = {("paper", "cn-eegnet", "0.8 m/s"): slow, ("paper", "cn-eegnet", "standing"): steady}
    (row,) = judge(walking, run_of(hits))
    assert (row.verdict, row.difference) == ("contradicted", pytest.approx(slow.mean() - steady.mean()))
    (row,) = judge(walking, run_of({("paper", "cn-eegnet", ""): slow}))
    assert (row.verdict, row.reason) == ("untested", "no data suits it: no condition is named as walking")


def test_data_sets_are_pooled_by_the_root_of_their_subjects():
    first, second = (judge([FINDING], run_of(study(n, 0.01 * n, n), dataset=str(n)))[0] for n in (9, 16))
    *_, pooled = with_pooled([FINDING], [first, second, second._replace(budget="quick", difference=1.0)])
    assert pooled.difference == pytest.approx((3 * first.difference + 4 * second.difference) / 7)
    assert pooled.high - pooled.low < max(one.high - one.low for one in (first, second))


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
    assert page.index("Do the findings hold?") < page.index("subject by subject") < page.index("<table")
