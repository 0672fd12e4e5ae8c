"""Whatever arguments the layers have, the fused model computes what the plain one does."""

import os
import random

import keras
import pytest
from keras import layers, ops

from eegrepro.layers import Mish, SincConv
from eegrepro.layers.causal_bands import CausalBands
from eegrepro.layers.fusing.fuse import with_fast_forms

pytestmark = pytest.mark.trains

SEEDS = int(os.environ.get("EEGREPRO_TEST_SEEDS", 12))


class Draw(random.Random):
    """Each argument is mostly the usual one, so that runs of layers come up that a fast form takes."""

    def mostly(self, usual, *others):
        return usual if self.random() < 0.92 else self.choice(others)

    def dtype(self):
        return {"dtype": "float64"} if self.random() < 0.02 else {}

    def convolution(self, kind, size, **options):
        last = (1,) * (len(size) - 1)
        options |= self.mostly({}, {"strides": (2,) * len(size)}, {"dilation_rate": (*last, 2)})
        options.setdefault("padding", self.choice(["same", "valid"]))
        activation = self.mostly(None, "relu", "tanh")
        penalty = self.mostly(None, None, keras.regularizers.L2(0.1))
        options |= {"activation": activation, "activity_regularizer": penalty}
        options["use_bias"] = self.random() < 0.3
        return kind(kernel_size=size, **options | self.dtype())

    def norm(self):
        odd = {"axis": 1}, {"axis": 2}, {"center": False}, {"scale": False}, {"renorm": True}
        options = self.mostly({}, *odd)
        options |= {"momentum": self.choice([0.5, 0.99]), "epsilon": self.choice([1e-5, 1e-3, 0.1])}
        return layers.BatchNormalization(**options, trainable=self.mostly(True, False), **self.dtype())

    def activation(self):
        usual = self.choice([layers.ELU(), layers.Activation("elu"), ops.square])
        others = [layers.ELU(0.5), layers.ReLU(), layers.ReLU(1.0), Mish(), lambda x: x**3, lambda x: x * x]
        return self.choice([usual, usual, usual, layers.Activation("gelu"), self.choice(others)])

    def pooling(self, rank):
        kind = getattr(layers, f"{self.choice(['Average', 'Max'])}Pooling{rank}D")
        last = (1,) * (rank - 1)
        size = self.randint(1, 3)
        stride = self.choice([size, size, self.randint(1, 4)])
        return kind((*last, size), (*last, stride), self.mostly("valid", "same"), **self.dtype())

    def dropout(self):
        return self.mostly(layers.Dropout(0.3), layers.Dropout(0.0), layers.GaussianNoise(0.1))


def network(draw):
    """EEGNet, ShallowConvNet, DeepConvNet, CN-EEGNet, EEG-Inception and Sinc-ShallowNet, and all between."""
    channels = draw.randint(1, 4)
    samples = draw.randint(150, 200)
    temporal = draw.convolution(layers.Conv2D, (1, draw.randint(1, 17)), filters=draw.choice([1, 3, 8]))
    steps = [draw.mostly(temporal, SincConv(3, draw.randint(2, 17), 100))]
    between = [[], [draw.norm()], [draw.norm(), draw.activation()]]
    steps += draw.choice([*between, [draw.norm(), layers.ELU(), draw.dropout()]])
    kind, width = draw.choice([(layers.Conv2D, "filters"), (layers.DepthwiseConv2D, "depth_multiplier")])
    rows = -(-channels // temporal.strides[0]) if steps[0] is temporal else channels
    spatial = draw.convolution(kind, (rows, 1), padding=draw.mostly("valid", "same"), **{width: 2})
    steps += [spatial, draw.norm(), draw.activation(), draw.pooling(2), draw.dropout()]

    rank = draw.choice([1, 2])
    if rank == 1:
        steps.append(lambda x: layers.Reshape((x.shape[1] * x.shape[2], x.shape[3]))(x))
    kind = draw.choice(["Conv", "SeparableConv", "DepthwiseConv"])
    width = {"depth_multiplier": draw.mostly(1, 2)} if kind == "DepthwiseConv" else {"filters": 5}
    size = (1,) * (rank - 1) + (draw.randint(1, 4),)
    steps.append(draw.convolution(getattr(layers, f"{kind}{rank}D"), size, **width))
    steps += [step for step in (draw.norm(), draw.activation(), draw.pooling(rank)) if draw.random() < 0.8]

    trials = keras.Input(draw.choice([(channels, samples), (channels, samples, 1)]))
    x = trials if len(trials.shape) == 4 else ops.expand_dims(trials, -1)
    for step in steps:
        x = step(x)
    return keras.Model(trials, x)


def band_network(draw):
    """IFNet and its neighbours."""
    trials = keras.Input((draw.choice([1, 3, 17]), draw.randint(60, 90)))
    x = CausalBands([(4, 16)], 100)(trials)[0]
    x = draw.convolution(layers.Conv1D, (draw.mostly(1, 2),), filters=draw.choice([1, 5, 18]))(x)
    x = draw.norm()(x)
    padding = draw.mostly("same", "valid")
    x = draw.convolution(layers.DepthwiseConv1D, (draw.randint(1, 12),), padding=padding)(x)
    x = draw.norm()(x)
    x = layers.Activation(draw.mostly("gelu", "elu"))(x)
    return keras.Model(trials, draw.pooling(1)(ops.square(x)))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_outputs_gradients_and_averages(seed, assert_same):
    keras.utils.set_random_seed(seed)
    plain = (network if seed % 4 else band_network)(Draw(seed))
    fast, _ = with_fast_forms(plain)
    assert_same(fast, plain)


def test_the_draws_reach_the_forms_and_their_refusals():
    fates = [fate for seed in range(12) for fate in with_fast_forms(network(Draw(seed)))[1]]
    assert {"a fused front end", "a fused stack", None} <= {fate.form for fate in fates}
    assert sum(" has " in fate.reason for fate in fates) > 5
