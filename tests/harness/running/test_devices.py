import errno
import io
import os
import pickle
import subprocess
import sys
from types import SimpleNamespace

import pytest

from eegrepro.harness.running import devices, runner
from eegrepro.harness.running.process import tensorflow_environment


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """With nothing on its path or its PCI bus, until the test puts it there."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    (tmp_path / "pci/card").mkdir(parents=True)
    monkeypatch.setattr(devices, "_PCI", tmp_path / "pci")
    return tmp_path


@pytest.mark.parametrize(("usable", "said"), [(2, "2 GPUs. Equal scores"), (0, "CPU. TensorFlow cannot use")])
def test_a_card_is_used_or_a_hint_given_unless_it_is_hidden(machine, monkeypatch, usable, said):
    assert devices.describe_device() == "CPU"
    (machine / "nvidia-smi").write_text("#!/bin/sh\necho 'GPU 0: A'\necho 'GPU 1: B'\n")
    (machine / "nvidia-smi").chmod(0o755)
    monkeypatch.setattr(devices, "_ASK", f"print({usable})")
    assert devices.visible_gpus() == ["0", "1"]
    assert devices.describe_device().startswith(said)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert devices.describe_device() == "CPU"


def test_a_card_without_a_driver_gets_a_hint(machine):
    (machine / "pci/card/vendor").write_text("0x10de\n")
    (machine / "pci/card/class").write_text("0x030000\n")
    assert "no working driver" in devices.describe_device()


def test_a_worker_stops_where_closing_its_pipe_fails_as_on_windows():
    class Dead(SimpleNamespace):
        def __enter__(self):
            return self

        def __exit__(self, *_):
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))

    worker, dead = runner._Worker(None), object.__new__(runner.Process)
    dead.child, dead._log = Dead(kill=lambda: None), io.BytesIO(b"out of memory")
    worker.adopt(dead)
    worker.stop()
    assert (worker._process, worker.last_words) == (None, "out of memory")


def test_a_job_finds_the_standard_input_empty_while_the_pipe_of_orders_stays_open():
    script = (
        "import sys\n"
        "from eegrepro.harness.running import worker\n"
        "worker.Trials.load = str\n"
        "worker.attempt = lambda job, *_: (job, sys.stdin.read(), print('noise', flush=True))\n"
        "worker.serve()"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-P", "-c", script], **pipes) as child:
        for job in ("first", "second"):
            child.stdin.write(pickle.dumps((job, "", None, False)))
            child.stdin.flush()
            assert pickle.load(child.stdout) == (job, "", None)
    assert child.returncode == 0


def test_the_threads_of_macos_are_limited_like_the_others(monkeypatch):
    monkeypatch.setenv("EEGREPRO_THREADS", "3")
    assert tensorflow_environment()["VECLIB_MAXIMUM_THREADS"] == "3"
