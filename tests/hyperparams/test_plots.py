from eegrepro.decoders.space import LogUniform, Space
from eegrepro.harness.reporting.figures import house_style
from eegrepro.hyperparams.history import Trial
from eegrepro.hyperparams.plots import effects


def test_logarithmic_axes_have_plain_numbers():
    trials = [Trial(number=n, origin="random", values={"rate": 10.0**-n}, score=10.0**n) for n in range(4)]
    with house_style():
        drawing = effects(Space({"rate": LogUniform(1e-3, 1)}, "loss"), trials, trials[0]).drawing
        drawing.draw_without_rendering()
        labels = {label.get_text() for label in drawing.axes[0].get_xticklabels(which="both")}
        labels |= {label.get_text() for label in drawing.axes[0].get_yticklabels(which="both")}
    assert {"0.01", "100"} <= labels
    assert not any("$" in label for label in labels)
