"""What a job's key depends on, and methods under another paper's protocol."""

from dataclasses import replace

import pandas as pd
import pytest
import toy_paper

from eegrepro.data.settings import setting
from eegrepro.data.simulators.imagery import simulate_imagery
from eegrepro.reproductions.paper1.settings import ImagerySettings


def simulated(seed=0):
    return simulate_imagery(n_subjects=1, n_trials=16, channels=("C3", "Cz", "C4"), seed=seed)


def test_data_settings_split_seed_and_revision_each_change_every_key(planned):
    ((job, _),) = planned("paper1", simulated(), "sinc")
    others = [
        planned("paper1", simulated(seed=1), "sinc")[0][0],
        planned("paper1", simulated(), "sinc", dropout=0.4)[0][0],
        replace(job, split=replace(job.split, train=job.split.train[1:])),
        replace(job, id=replace(job.id, seed=1)),
        replace(job, revision=1),
        replace(job, shared_seed=True),
    ]
    assert planned("paper1", simulated(), "sinc")[0][0].keys == job.keys
    assert not set(job.keys) & {key for other in others for key in other.keys}


def test_each_subject_and_fold_draws_a_seed_that_methods_share(planned):
    ((job, _),) = planned("paper1", simulated(), "sinc")
    places = [{}, {"subject": "2"}, {"fold": "2"}, {"condition": "walking"}, {"seed": 1}]
    assert len({replace(job.id, **place).own_seed for place in places}) == len(places)
    assert replace(job.id, method="eegnet").own_seed == job.fit_seed
    assert replace(job, shared_seed=True).fit_seed == job.id.seed


def test_a_new_setting_changes_the_keys_only_away_from_its_old_value(planned):
    class Later(ImagerySettings):
        momentum: float = setting(0.9, "New.", was=0.99)

    ((job, _),) = planned("paper1", simulated(), "sinc")
    old, new = (
        replace(job, decoder=type(job.decoder)(Later(**dict(job.decoder.settings), momentum=value)))
        for value in (0.99, 0.9)
    )
    assert old.keys == job.keys
    assert not set(new.keys) & set(job.keys)


@pytest.mark.trains
def test_a_corrected_decoder_runs_again_and_says_why(command, tmp_path, monkeypatch):
    toy_paper.install(monkeypatch.setattr)
    words = [
        "reproduce",
        "toy",
        "--data",
        "simulated",
        "--protocols",
        "sessions",
        "--jobs",
        1,
        "--out",
        tmp_path,
    ]
    assert "2 to run" in command(*words).stderr
    assert "0 to run" in command(*words).stderr
    monkeypatch.setattr(toy_paper.Guess, "revisions", ("It guessed wrongly.",))
    assert "2 of the finished jobs must run again. It guessed wrongly." in command(*words).stderr
    assert "run again. Settings differ: rate." in command(*words, "--set", "rate=0.1").stderr


@pytest.mark.parametrize(("paper", "own"), [("paper1", "tangent"), ("paper4", "lda")])
@pytest.mark.trains
def test_a_method_runs_under_another_papers_protocol(command, tmp_path, paper, own):
    size = {
        "paper1": ["--set=simulator.n_trials=16"],
        "paper4": ["--set=simulator.n_repeats=1", "--tasks=category"],
    }
    words = ["--data", "simulated", "--subjects", 1, "--jobs", 1, "--out", tmp_path, *size[paper]]
    done = command(
        "reproduce",
        paper,
        "--methods",
        f"{own},paper2/xdawn",
        "--set",
        "tmax=0.512",
        "--set",
        "tmin=0",
        "--set",
        "high=20",
        *words,
    )
    assert done.returncode == 0, done.stderr
    assert set(pd.read_csv(tmp_path / "scores.csv").method) == {own, "paper2/xdawn"}
