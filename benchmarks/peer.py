"""braindecode's training step, at our layer sizes: `peer.py CASE BATCH CHANNELS SAMPLES CLASSES`."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from types import ModuleType
from unittest import mock

import torch
from timing import median_seconds, serve

MODELS: dict[str, tuple[str, dict]] = {
    "sinc": (
        "SincShallowNet",
        {"sfreq": 250, "time_filter_len": 65, "padding": "valid", "pool_size": 109, "pool_stride": 23},
    ),
    "eegnet": ("EEGNet", {}),
    "shallow": ("ShallowFBCSPNet", {"final_conv_length": "auto"}),
    "deep": ("Deep4Net", {"final_conv_length": "auto"}),
    "atcnet": ("ATCNet", {"sfreq": 250}),
    "eeg-tcnet": ("EEGTCNet", {"kern_length": 32}),
    "tcformer": ("TCFormer", {}),
    "ifnet": ("IFNet", {"sfreq": 250, "stride_factor": 6}),
    "eeg-inception": ("EEGInceptionERP", {"sfreq": 128}),
    "eegnet-tuned": ("EEGNet", {"F1": 32, "D": 8, "F2": 16, "kernel_length": 128}),
}


def models() -> ModuleType:
    # torchaudio does not load beside every build of torch, and these models can do without it.
    sys.modules.update({f"torchaudio{part}": mock.Mock() for part in ("", ".functional", ".transforms")})
    torch.set_num_threads(1)
    return import_module("braindecode.models")


def training_step(case: str, batch: int, channels: int, samples: int, classes: int) -> None:
    """The faster of the model as it is and under `torch.compile`, whose compiling is not counted."""
    name, sizes = MODELS[case]
    model = getattr(models(), name)(n_chans=channels, n_times=samples, n_outputs=classes, **sizes).train()
    if case == "ifnet":  # its filters would call torchaudio, so it gets them for nothing, whereas ours pay
        model.spectral_filtering.forward = lambda x: x[:, None].expand(-1, 2, -1, -1)
    optimizer = torch.optim.Adam(model.parameters())
    x = torch.randn(batch, channels, samples)
    labels = torch.arange(batch) % classes

    def step(network: Callable) -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(x), labels).backward()
        optimizer.step()

    as_it_is = fastest = partial(step, model)
    with suppress(torch._dynamo.exc.TorchDynamoException):  # as where no C++ compiler is installed
        compiled = partial(step, torch.compile(model))
        fastest = min(as_it_is, compiled, key=median_seconds)
    weights = sum(one.numel() for one in model.parameters() if one.requires_grad)
    serve(fastest, {"compiled": fastest is not as_it_is, "weights": weights})


if __name__ == "__main__":
    training_step(sys.argv[1], *map(int, sys.argv[2:]))
