"""Each paper's whole report, from a very short run."""

import re

import pandas as pd
import pytest

pytestmark = pytest.mark.trains

RUNS = {
    "paper1": (
        "--methods fb-sinc-emd --set simulator.n_trials=24",
        "table1 table2",
        "figure2 bands scalp-maps",
    ),
    "paper2": (
        "--methods cn-eegnet,xdawn --set simulator.n_trials=40 --set f1=2",
        "table1 table2 table3 auc",
        "figure3 figure4 erp",
    ),
    "paper3": (
        "--methods lrt-cnn-1,nearest --protocols paper --set width=0.02",
        "table1 table2 table3 table4 table5",
        "figure3 figure4-loss-paper figure5 figure6 figure7 figure8 figure9 figure10",
    ),
    "paper4": (
        "--methods wide-res-64,lda --tasks category --set simulator.n_repeats=2",
        "table1 table2 separability",
        "figure2-category figure3 dissimilarity",
    ),
    "paper5": (
        "--methods bn-cnn,marker-shipped --subjects 1,2,3 --protocols by-recording",
        "table1-by-recording",
        "",
    ),
}


@pytest.mark.parametrize("paper", RUNS)
def test_a_run_writes_the_papers_tables_and_figures(command, tmp_path, paper, compiles):
    options, tables, figures = RUNS[paper]
    shared = ["--data", "simulated", "--epochs", 1, "--subjects", 1, "--jobs", 1, "--out", tmp_path]
    result = command("reproduce", paper, *shared, *options.split())
    assert (result.returncode, "Warning" in result.stderr) == (0, False), result.stderr
    assert set(tables.split()) <= {path.stem for path in tmp_path.glob("tables/*.tex")}
    drawn = {path.stem for path in tmp_path.glob("figures/*.pdf")}
    assert set(figures.split()) <= drawn
    assert (tmp_path / "report.html").read_text().count("<img") == len(drawn) > 2
    for table in tmp_path.glob("tables/*.md"):
        assert "simulated data" in table.read_text().splitlines()[0]
        assert "| nan" not in table.read_text()
    assert set(pd.read_csv(tmp_path / "comparison.csv").verdict) == {"not comparable"}
    for table in tmp_path.glob(
        "tables/*.csv"
    ):  # published scores stand beside ours on the paper's data alone
        scores = [name for name in pd.read_csv(table) if re.search("published", name, re.IGNORECASE)]
        assert not scores or table.stem in ("verdicts", "findings") or "Layer" in pd.read_csv(table)
    compiles(tmp_path / "tables")
