"""The manual's examples run, its commands exist, and its links lead somewhere."""

import io
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main

from eegrepro.cli.main import COMMANDS, app
from eegrepro.data.folders.description import read_description
from eegrepro.decoders.own import is_own
from eegrepro.deployment.catalogue import find_paper, general_design, paper_names

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    """Each line of its shell examples; for a make target, the lines that make would run."""
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "make":
            # The make that started the tests would hand down its own variables, such as ARGS.
            bare = {"PATH": os.environ["PATH"]}
            recipe = subprocess.run(
                [*words, "-n"], cwd=ROOT, env=bare, capture_output=True, text=True, check=True
            ).stdout
            yield from (
                shlex.split(one) for one in recipe.splitlines() if one.startswith(".venv/bin/eegrepro")
            )
        elif words[0].endswith("eegrepro"):
            yield words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_resolve(page):
    for _, name, *arguments in commands(page):
        given = typer.main.get_command(app).commands[name].make_context(name, arguments).params
        if given.get("paper"):
            paper = find_paper(given["paper"], given.get("methods", "").split(","))
            for option in ("methods", "protocols", "tasks"):
                assert set(filter(None, given.get(option, "").split(","))) <= set(getattr(paper, option))
        elif name == "compare":
            general_design([one for one in given["methods"].split(",") if one and not is_own(one)])
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / (target or page.name)
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]


@pytest.mark.trains
def test_the_readmes_first_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, *arguments = next(commands(ROOT / "README.md"))
    assert command(*arguments, "--methods", "tangent", "--subjects", 1).returncode == 0
    promised = re.search(r"results/\S+/report.html", (ROOT / "README.md").read_text(encoding="utf-8"))[0]
    assert Path(promised).exists()


@pytest.mark.trains
def test_the_python_page():
    names = {}
    exec("\n".join(blocks(ROOT / "docs/python.md", "python")), names)
    assert names["scores"].mean() > 0.9
    assert names["probabilities"].shape == names["own"](names["X"]).shape == (40, 2)
    assert (names["careless"]["verdict"], names["careful"]["verdict"]) == ("leaks", "shows no leak")
    assert names["saliency"].shape == (1, 3, 500)
    assert abs(names["components"].sum(axis=2) - names["X"]).max() < 1e-9


@pytest.mark.trains
def test_the_tutorial_prints_what_it_shows(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/tutorial.md"
    exec(*blocks(page, "python"), {})
    runs = [command(*arguments) for _, *arguments in commands(page)]
    assert [run.returncode for run in runs] == [0] * 4
    printed = " ".join("".join([*(run.stderr + run.stdout for run in runs)]).split())
    shown = [" ".join(line.split()) for block in blocks(page, "text") for line in block.splitlines()]
    assert len(shown) > 10 and [line for line in shown if line not in printed] == []


@pytest.mark.trains
def test_an_own_network_is_tuned_against_its_rivals_up_to_a_compiled_table(
    command, tmp_path, monkeypatch, compiles
):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/own-model.md"
    network, notebook = blocks(page, "python")
    Path("mine.py").write_text(network)
    Path("study").mkdir()
    Path("study/dataset.toml").write_text('files = "{session}.npz"\nunit = "uV"\n')
    for session in (1, 2):
        x = np.random.default_rng(session).normal(size=(30, 2, 384))
        x[::2, 0] *= 3
        np.savez(f"study/{session}.npz", X=x, y=1 + np.arange(30) % 2, sfreq=96, ch_names=["C3", "C4"])
    (_, *describe), (_, *compare) = commands(page)
    assert "filters" in command(*describe).stdout
    done = command(*compare, "--tune", 2, "--epochs", 1, "--jobs", 1)  # cut short
    assert done.returncode == 0, done.stderr
    ranking = pd.read_csv("mine/tables/ranking-sessions.csv", dtype=str)
    assert ranking.Method.str.contains("(tuned)", regex=False).tolist() == [True] * 4
    assert (ranking.Weights == "–").sum() == 1 and ranking.Method.str.startswith("PowerNet").any()
    exec(notebook, {})
    compiles(Path("mine/tables"))
    Path("paper.tex").write_text(*blocks(page, "latex"))
    subprocess.run(shlex.split(blocks(page, "sh")[-1]), check=True, capture_output=True, input=b"")
    assert Path("paper.pdf").stat().st_size


@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_a_commands_help_parses(command, name):
    example = re.search(f"Example: eegrepro {name} (.*)", command(name, "--help").stdout)[1]
    assert typer.main.get_command(app).commands[name].make_context(name, example.split()).params


def test_the_table_of_decoders_lists_every_one_of_no_paper():
    page = (ROOT / "docs/decoders.md").read_text(encoding="utf-8")
    assert [name for name in general_design().methods if f"| `{name}` |" not in page] == []


def test_the_example_of_a_description(tmp_path):
    (tmp_path / "dataset.toml").write_text(*blocks(ROOT / "docs/data.md", "toml"))
    assert read_description(tmp_path / "dataset.toml").classes == {"house": ("1",), "face": ("2", "3")}


@pytest.mark.parametrize("paper", paper_names())
def test_a_papers_page_lists_every_reading(paper):
    page = (ROOT / f"docs/{paper}.md").read_text(encoding="utf-8")
    found = find_paper(paper)
    readings = found.methods[found.main_method].settings.names("reading") + found.split_settings.names(
        "reading"
    )
    assert [name for name in readings if f"`{name}`" not in page] == []


@pytest.mark.trains
def test_a_decoder_in_one_file_and_a_paper_in_one_folder(tmp_path):
    package = tmp_path / "eegrepro"
    for folder in "cli hyperparams deployment reproductions harness decoders layers data".split():
        shutil.copytree(ROOT / folder, package / folder)
    shutil.copy(ROOT / "__init__.py", package)
    for example in blocks(ROOT / "docs/architecture.md", "python"):
        path = package / example.splitlines()[0].removeprefix("# ")
        path.parent.mkdir(exist_ok=True)
        path.write_text(example, encoding="utf-8")
    program = [sys.executable, "-c", "from eegrepro.cli.main import main; main()"]
    for words in (
        "reproduce paper6 --jobs 1",
        "tune paper1 --data simulated --method linear --subjects 1 --trials 1 --jobs 1",
    ):
        done = subprocess.run([*program, *words.split()], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert (
        "paper6,simulated,quick,paper,,linear,2"
        in (tmp_path / "results/paper6/simulated/scores.csv").read_text()
    )
    assert (tmp_path / "results/paper1/simulated/tune-linear/best.toml").exists()


def test_the_drawn_tables_are_what_the_committed_results_give():
    draw = runpy.run_path(ROOT / "docs/draw.py")
    assert draw["judged_rows"]()
    for folder in draw["judged_folders"]():
        stored = pd.read_csv(folder / "findings.csv")
        pd.testing.assert_frame_equal(
            stored, pd.read_csv(io.StringIO(draw["findings_csv"](folder))), atol=1e-5
        )
    assert [page.name for page in PAGES if draw["drawn"](page) != page.read_text(encoding="utf-8")] == []
