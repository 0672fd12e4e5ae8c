"""braindecode's training step, at our layer sizes: `peer.py CASE BATCH CHANNELS SAMPLES CLASSES`."""

import sys
from unittest import mock

import torch
from timing import answer, median_seconds

MODELS: dict[str, tuple[str, dict]] = {
    "sinc": (
        "SincShallowNet",
        {"sfreq": 250, "time_filter_len": 65, "padding": "valid", "pool_size": 109, "pool_stride": 23},
    ),
    "eegnet": ("EEGNet", {}),
    "shallow": ("ShallowFBCSPNet", {"final_conv_length": "auto"}),
    "deep": ("Deep4Net", {"final_conv_length": "auto"}),
    "eegnet-tuned": ("EEGNet", {"F1": 32, "D": 8, "F2": 16, "kernel_length": 128}),
}


def training_step(case: str, batch: int, channels: int, samples: int, classes: int) -> dict[str, float]:
    # torchaudio's compiled library does not load beside every build of torch, and these models never call it.
    sys.modules.update({f"torchaudio{part}": mock.Mock() for part in ("", ".functional", ".transforms")})
    from braindecode import models

    torch.set_num_threads(1)
    name, sizes = MODELS[case]
    model = getattr(models, name)(n_chans=channels, n_times=samples, n_outputs=classes, **sizes).train()
    optimizer = torch.optim.Adam(model.parameters())
    x, labels = torch.randn(batch, channels, samples), torch.arange(batch) % classes

    def step() -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(model(x), labels).backward()
        optimizer.step()

    return {"seconds": median_seconds(step), "weights": sum(one.numel() for one in model.parameters())}


if __name__ == "__main__":
    answer(training_step(sys.argv[1], *map(int, sys.argv[2:])))
