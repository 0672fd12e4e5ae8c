"""A whole study on two cores, from files to scores: `study.py write|ours|braindecode FOLDER`.

EEGNet trains for 50 epochs in each of 5 folds, for 9 simulated subjects of BCI IV 2a's size. Both sides take
4 to 40 Hz, 0 to 4 s and 128 Hz, a batch of 64, and 22 channels.
"""

import multiprocessing
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from timing import answer

SUBJECTS = 9
FOLDS = 5
EPOCHS = 50
WORKERS = 2
CLASSES = ("left", "right", "feet", "tongue")


def write(folder: Path) -> dict[str, float]:
    """Two sessions of 288 trials, 8 s apart, at 250 Hz."""
    import mne

    rng = np.random.default_rng(0)
    info = mne.create_info([f"E{n}" for n in range(22)], 250, "eeg")
    for subject, session in np.ndindex(SUBJECTS, 2):
        raw = mne.io.RawArray(1e-5 * rng.standard_normal((22, 250 * 8 * 289)), info)
        raw.set_annotations(mne.Annotations(8 * np.arange(288) + 4, 4, rng.permutation(CLASSES * 72)))
        raw.save(folder / f"{subject + 1}-{session + 1}_raw.fif")
    (folder / "dataset.toml").write_text('files = "{subject}-{session}_raw.fif"\n')
    return {}


def ours(folder: Path) -> dict[str, float]:
    """The command, to its finished report. Paper 3's form of EEGNet can do without a validation part."""
    (program,) = Path(sys.executable).parent.glob("eegrepro*")
    words = f"compare --methods paper3/eegnet --protocols blocked --epochs {EPOCHS} --jobs {WORKERS}".split()
    settings = "tmin=0 tmax=4 low=4 high=40 resample=128 batch_size=64 patience=0 validation_share=0".split()
    began = time.perf_counter()
    command = [str(program), *words, *(f"--set={one}" for one in settings), f"--data={folder}"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return {"seconds": time.perf_counter() - began}


def braindecode(folder: Path) -> dict[str, float]:
    """Two processes each take a subject through 3 epochs of one fold, and the rest is extrapolated."""
    began = time.perf_counter()
    with multiprocessing.get_context("spawn").Pool(WORKERS) as pool:
        times = pool.map(_subject, [sorted(folder.glob(f"{n + 1}-*.fif")) for n in range(WORKERS)], 1)
    total = time.perf_counter() - began
    reading, fit, epoch = np.mean(times, axis=0)
    subject = reading + FOLDS * (fit + (EPOCHS - 3) * epoch)
    return {"seconds": total - reading - fit + subject * SUBJECTS / WORKERS}


def _subject(paths: list[Path]) -> tuple[float, float, float]:
    """Seconds to read and cut; to fit and score; and for the last epoch."""
    import mne
    import torch
    from peer import models

    library = models()
    from braindecode import EEGClassifier, datasets, preprocessing

    began = time.perf_counter()
    sessions = datasets.BaseConcatDataset([datasets.RawDataset(mne.io.read_raw(one)) for one in paths])
    steps = [
        preprocessing.Preprocessor(lambda signal: signal * 1e6),
        preprocessing.Preprocessor("filter", l_freq=4, h_freq=40),
        preprocessing.Preprocessor("resample", sfreq=128),
        preprocessing.Preprocessor(preprocessing.exponential_moving_standardize),
    ]
    preprocessing.preprocess(sessions, steps)
    windows = preprocessing.create_windows_from_events(sessions, preload=True)
    read = time.perf_counter()
    parts = np.split(np.arange(len(windows)), [len(windows) // FOLDS])
    test, train = (torch.utils.data.Subset(windows, part.tolist()) for part in parts)
    classifier = EEGClassifier(
        library.EEGNet(n_chans=22, n_times=512, n_outputs=4),
        optimizer=torch.optim.Adam,
        train_split=None,
        batch_size=64,
        max_epochs=3,
        classes=range(4),
        verbose=0,
    )
    classifier.fit(train, y=None).predict(test)
    return read - began, time.perf_counter() - read, classifier.history[-1, "dur"]


if __name__ == "__main__":
    answer({"write": write, "ours": ours, "braindecode": braindecode}[sys.argv[1]](Path(sys.argv[2])))
