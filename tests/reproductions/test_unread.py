"""A paper's method says truly which of the paper's settings it does not read."""

import pytest

from eegrepro import build_model
from eegrepro.decoders.fitting import Shape
from eegrepro.decoders.training.graphs import _design
from eegrepro.deployment.catalogue import all_methods, find_method

# For each paper, another value of each setting that shapes some of its networks.
OTHER_VALUES = {
    "paper1": {"n_filters": 8, "kernel_length": 33, "depth": 1, "filter_bank": False, "dropout": 0.1},
    "paper2": {"f1": 3, "f2": 3, "depth": 3, "kernel_length": 9, "first_pool": 2, "norm_rate": 1, "l2": 0.1},
    "paper3": {"depth": 2, "dense_units": 64, "recurrent_units": 64, "conv_dropout": 0.1, "log_alpha": 0},
    "paper4": {"width": 64, "blocks": 1, "pooling": "max", "lstm_units": 3, "dropout": 0.1},
}
SMALL = {"paper3": {"width": 1 / 16}, "paper4": {"narrowing": 16}}


def test_each_unread_name_is_a_setting():
    for method in all_methods():
        if str(method).startswith("paper"):
            assert method.decoder().unread() < set(method.method.settings.model_fields), method


@pytest.mark.trains
@pytest.mark.parametrize(
    "name",
    "paper1/eegnet paper1/sinc paper2/shallow paper2/eegnet paper3/cnn-1 paper3/dnn paper4/shallow".split(),
)
def test_just_the_unread_settings_leave_a_network_as_it_is(name):
    paper = name.partition("/")[0]

    def design(**settings):
        decoder = find_method(name).decoder(SMALL.get(paper, {}) | settings)
        return _design(decoder.architecture(Shape(2, 128, 2, 96)), None)

    usual = design()
    without_effect = {key for key, value in OTHER_VALUES[paper].items() if design(**{key: value}) == usual}
    assert without_effect == find_method(name).decoder().unread() & OTHER_VALUES[paper].keys()


@pytest.mark.trains
def test_an_unread_setting_draws_a_warning():
    with pytest.warns(UserWarning, match="paper1/eegnet does not read depth, n_filters"):
        build_model("paper1/eegnet", n_channels=2, n_samples=64, n_classes=2, sfreq=64, n_filters=8, depth=1)
