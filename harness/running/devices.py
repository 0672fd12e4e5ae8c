"""Which processor the jobs of this machine run on."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_PCI = Path("/sys/bus/pci/devices")
_ASK = "import tensorflow as tf; print(len(tf.config.list_physical_devices('GPU')))"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def visible_gpus() -> list[str]:
    """The NVIDIA cards that the driver knows and that CUDA_VISIBLE_DEVICES does not hide."""
    if "CUDA_VISIBLE_DEVICES" in os.environ:
        return [name for name in os.environ["CUDA_VISIBLE_DEVICES"].split(",") if name not in ("", "-1")]
    listing = _output(["nvidia-smi", "-L"]) if shutil.which("nvidia-smi") else ""
    return [str(index) for index in range(sum(line.startswith("GPU") for line in listing.splitlines()))]


def describe_device() -> str:
    """With a hint where a card lies idle. Only then is TensorFlow asked, in a process of its own."""
    if visible_gpus():
        count = _output([sys.executable, "-P", "-c", _ASK]).split()[-1:]
        if count not in ([], ["0"]):
            cards = "GPU" if count == ["1"] else f"{count[0]} GPUs"
            return f"{cards}. Equal scores from run to run are promised on a CPU only"
        return (
            "CPU. TensorFlow cannot use this machine's NVIDIA card. On Linux or in WSL2, add CUDA with "
            '`make install GPU=1` or `pip install ".[gpu]"`'
        )
    if "CUDA_VISIBLE_DEVICES" not in os.environ and _has_nvidia_card():
        return "CPU. This machine's NVIDIA card has no working driver. Install one, then `make install GPU=1`"
    return "CPU"


def _has_nvidia_card() -> bool:
    with suppress(OSError):
        facts = (((one / "vendor").read_text(), (one / "class").read_text()) for one in _PCI.iterdir())
        return any(vendor.strip() == "0x10de" and kind.startswith("0x03") for vendor, kind in facts)
    return False


def _output(command: list[str]) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False, timeout=120).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""
