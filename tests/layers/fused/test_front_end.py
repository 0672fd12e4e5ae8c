from functools import partial

import keras
import pytest
import tensorflow as tf

from eegrepro import fuse
from eegrepro.decoders.fitting import Shape
from eegrepro.decoders.networks.deep import deep_convnet
from eegrepro.decoders.networks.eegnet import eegnet
from eegrepro.decoders.networks.shallow import shallow_convnet
from eegrepro.layers.fused.front_end import FusedFrontEnd
from eegrepro.reproductions.paper1.models import sinc_shallownet

pytestmark = pytest.mark.trains

RHYTHMS = ((4, 8), (8, 14), (14, 30), (30, 40))
NETWORKS = {
    "sinc": partial(sinc_shallownet, Shape(3, 250, 4, 250), bands=[(4, 38)], filter_bank=False),
    "filter bank": partial(sinc_shallownet, Shape(3, 300, 4, 250), bands=RHYTHMS, filter_bank=True),
    "uneven bands, even kernel": partial(
        sinc_shallownet, Shape(3, 128, 4, 160), bands=RHYTHMS, filter_bank=True, n_filters=7, depth=3
    ),
    "eegnet": partial(eegnet, Shape(3, 128, 4, 128), l2=0.01),
    "eegnet, margins that wrap": partial(eegnet, Shape(3, 111, 4, 128), kernel_length=33, f1=3),
    "eegnet, no compiled kernel": partial(eegnet, Shape(3, 70, 4, 128), activation="tanh"),
    "shallow": partial(shallow_convnet, Shape(3, 140, 4, 250)),
    "deep": partial(deep_convnet, Shape(3, 91, 4, 128)),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_outputs_gradients_and_averages_match_the_plain_layers(name, assert_same):
    keras.utils.set_random_seed(0)
    plain = NETWORKS[name]()
    fast = fuse(plain)
    assert any(isinstance(layer, FusedFrontEnd) for layer in fast.layers)
    assert_same(fast, plain)


@pytest.mark.parametrize("name", ["uneven bands, even kernel", "eegnet, margins that wrap", "shallow"])
def test_the_form_for_a_gpu_matches_too(name, monkeypatch, assert_same):
    monkeypatch.setattr(tf.config, "get_visible_devices", lambda kind: [kind])
    keras.utils.set_random_seed(0)
    plain = NETWORKS[name]()
    assert_same(fuse(plain), plain)
