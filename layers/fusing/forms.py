"""The fast forms that take the place of a run of layers, in the order in which they are tried.

Each gives None if the run is of other kinds of layers, and raises `Unsupported` if only arguments differ.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from keras import Layer, layers

from ..block import build_in_turn
from ..filter_bank import FilterBank
from ..fused.conv_block import FusedConvBlock
from ..fused.filterwise_front_end import FilterwiseFrontEnd
from ..fused.front_end import FusedFrontEnd, head_length, tail_kernel
from ..fused.mixing_front_end import MixingFrontEnd
from ..fused.routes import find_route
from ..fused.stack import FusedStack
from ..fused.support import (
    ANY,
    CONVOLUTION,
    DROPOUT,
    LINEAR,
    LOCAL_REPARAM,
    POOLING,
    Unsupported,
    activation_name,
    over_time,
    require,
    require_batch_norm,
)
from ..fused.trial_summary import TrialSummary
from ..kernels.filterwise import ACTIVATIONS
from ..local_reparam_conv2d import LocalReparamConv2D
from ..sinc_conv import SincConv

_CONVOLUTIONS_2D = (layers.Conv2D, LocalReparamConv2D)
_TEMPORAL = CONVOLUTION | {"kernel_size": lambda size: over_time(size) and size[1] > 1, "activation": LINEAR}
_SPATIAL = CONVOLUTION | {"padding": ["valid"], "activation": LINEAR, "depth_multiplier": ANY}
_SINC = dict.fromkeys(("filters", "kernel_size", "sfreq", "bands", "padding"), ANY)


class Run(NamedTuple):
    """Layers in single file."""

    steps: list[Layer]
    shape: tuple  # of the input to the first
    after_weights: bool  # so that the gradient must go on through that input
    keras_noise: bool  # the random numbers must be those that the layers would draw

    def begins_with(self, *kinds: type | tuple[type, ...]) -> bool:
        found = map(type, self.steps)
        return len(self.steps) >= len(kinds) and all(
            one in (kind if isinstance(kind, tuple) else (kind,))
            for one, kind in zip(found, kinds, strict=False)
        )

    def options(self, role: str) -> dict[str, str]:
        """For a new layer: a name that no other has, and a type that no global setting changes."""
        return {"name": f"{self.steps[0].name}_{role}", "dtype": "float32"}


class Swap(NamedTuple):
    length: int  # of the run that it replaces
    layers: list[Layer]


def front_end(run: Run) -> Swap | None:
    """Temporal filters, perhaps a batch norm, and spatial filters; with the next three, if a kernel fits."""
    bank = run.steps[0] if run.begins_with(FilterBank) else None
    block = run.steps[1:] if bank else run.steps
    if len(block) < 2 or len(block) < head_length(block):
        return None
    temporal, *norms, spatial = head = block[: head_length(block)]
    if type(temporal) not in (layers.Conv2D, SincConv) or not _spans_electrodes(spatial, run.shape):
        return None
    _require_trials(run)
    if bank:
        require(bank, {"bands": ANY, "sfreq": ANY})
        if type(temporal) is not SincConv or type(spatial) is not layers.DepthwiseConv2D:
            return None
    require(temporal, _SINC if type(temporal) is SincConv else _TEMPORAL)
    for norm in norms:
        require_batch_norm(norm, 4)
    require(spatial, _SPATIAL)

    tail = block[len(head) : len(head) + 3]
    with suppress(Unsupported):
        tail_kernel(tail)
        head = head + tail
    summary = TrialSummary(
        window=temporal.kernel_size if type(temporal) is SincConv else temporal.kernel_size[1],
        padding=temporal.padding,
        moments=bool(norms),
        symmetric=type(temporal) is SincConv,
        bank=bank,
        **run.options("summary"),
    )
    fused = FusedFrontEnd(head, n_samples=run.shape[2], **run.options("front_end"))
    return Swap(len(head) + bool(bank), [*_as_trials(run), summary, fused])


def filterwise_front_end(run: Run) -> Swap | None:
    """Temporal filters, a batch norm, an activation, perhaps dropout, and each filter's spatial filters."""
    drops = len(run.steps) > 4 and type(run.steps[3]) is layers.Dropout
    block = run.steps[: 5 if drops else 4]
    if len(block) < 4 or not run.begins_with(layers.Conv2D, layers.BatchNormalization):
        return None
    temporal, norm, activation, *dropouts, spatial = block
    if type(spatial) is not layers.DepthwiseConv2D or not _spans_electrodes(spatial, run.shape):
        return None
    _require_trials(run)
    require(temporal, _TEMPORAL | {"padding": ["same"]})
    require_batch_norm(norm, 4)
    if activation_name(activation) not in ACTIVATIONS:
        raise Unsupported(f"{activation.name} is none of {', '.join(ACTIVATIONS)}")
    for dropout in dropouts:
        require(dropout, DROPOUT)
    require(spatial, _SPATIAL | {"use_bias": [False]})
    fused = FilterwiseFrontEnd(block, run.keras_noise, **run.options("front_end"))
    as_image = layers.Reshape(build_in_turn(block, run.shape)[1:], **run.options("maps"))
    return Swap(len(block), [*_as_trials(run), fused, as_image])


def mixing_front_end(run: Run) -> Swap | None:
    """Spatial filters over (samples, channels), a batch norm, and a temporal filter for each."""
    kinds = layers.Conv1D, layers.BatchNormalization, layers.DepthwiseConv1D
    if not run.begins_with(*kinds) or run.steps[0].kernel_size != (1,) or None in run.shape[1:]:
        return None
    spatial, norm, temporal = block = run.steps[:3]
    _require_no_gradient(run)
    require(spatial, CONVOLUTION | {"activation": LINEAR})
    require_batch_norm(norm, 3)
    require(temporal, CONVOLUTION | {"activation": LINEAR, "padding": ["same"], "use_bias": [False]})
    return Swap(len(block), [MixingFrontEnd(block, **run.options("front_end"))])


def conv_block(run: Run) -> Swap | None:
    """A convolution over both sides of an image, a batch norm, ELU, dropout, and perhaps a max pooling."""
    if not _begins_block(run):
        return None
    convolution, norm, _, dropout = block = run.steps[:4]
    fixed = {"activation": LINEAR, "use_bias": [True], "always_sample": [False]}
    require(convolution, CONVOLUTION | LOCAL_REPARAM | fixed)
    require_batch_norm(norm, 4)
    require(dropout, DROPOUT)
    if len(run.steps) > 4 and type(run.steps[4]) is layers.MaxPooling2D:
        pooling = run.steps[4]
        require(pooling, POOLING | {"pool_size": lambda size: max(size) <= 2, "strides": [pooling.pool_size]})
        block.append(pooling)
    return Swap(len(block), [FusedConvBlock(block, **run.options("block"))])


def stack(run: Run) -> Swap | None:
    """As many layers as have a route each. Dropout alone is not worth a stack."""
    length = 0
    shape = run.shape
    while length < len(run.steps):
        rest = run._replace(steps=run.steps[length:], shape=shape, after_weights=True)
        try:
            if length and _begins_block(rest):
                break
            if run.keras_noise and isinstance(rest.steps[0], layers.Dropout):
                raise Unsupported("it keeps the random numbers that Keras draws")
            route = find_route(rest.steps, shape)
        except Unsupported:
            if not length:
                raise
            break
        shape = build_in_turn(rest.steps[: route.length], shape)
        length += route.length
    steps = run.steps[:length]
    if all(isinstance(step, layers.Dropout) for step in steps):
        raise Unsupported("it stands beside no layer with a fast form")
    return Swap(length, [FusedStack(steps, run.keras_noise, **run.options("stack"))])


FORMS = {
    "a fused front end": front_end,
    "a filterwise front end": filterwise_front_end,
    "a mixing front end": mixing_front_end,
    "a fused block": conv_block,
    "a fused stack": stack,
}


def _begins_block(run: Run) -> bool:
    kinds = _CONVOLUTIONS_2D, layers.BatchNormalization, (layers.ELU, layers.Activation), layers.Dropout
    if not run.begins_with(*kinds) or None in run.shape[1:]:
        return False
    if run.keras_noise and run.steps[3].rate:
        return False
    return not over_time(run.steps[0].kernel_size) and activation_name(run.steps[2]) == "elu"


def _spans_electrodes(layer: Layer, shape: Sequence[int]) -> bool:
    return type(layer) in (layers.Conv2D, layers.DepthwiseConv2D) and layer.kernel_size == (shape[1], 1)


def _require_trials(run: Run) -> None:
    """A front end reads (batch, channels, samples), and gives no gradient for it."""
    first = run.steps[0].name
    if None in run.shape[1:] or run.shape[3:] not in ((), (1,)):
        raise Unsupported(f"the input of {first} is not (channels, samples, 1) of a fixed size")
    _require_no_gradient(run)


def _require_no_gradient(run: Run) -> None:
    if run.after_weights:
        raise Unsupported(f"a layer with weights to train comes before {run.steps[0].name}")


def _as_trials(run: Run) -> list[Layer]:
    if len(run.shape) == 3:
        return []
    return [layers.Reshape(run.shape[1:3], **run.options("trials"))]
