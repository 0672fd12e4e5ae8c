import numpy as np
import pytest
from scipy import signal as dsp

from eegrepro.data.recording import Event, Recording
from eegrepro.decoders.fitting import Context
from eegrepro.deployment.catalogue import find_classifier
from eegrepro.deployment.model_file import Origin, Recorded
from eegrepro.deployment.trained import TrainedModel, training_decoder
from eegrepro.deployment.use.model import Model


@pytest.fixture(scope="session")
def make_recording():
    """Drifting noise at 100 Hz, with a trial every 2 s. In the class `on`, C3 has a 10 Hz rhythm for 1 s."""

    def make(seed, trials=40):
        rng = np.random.default_rng(seed)
        signal = dsp.lfilter([5], [1, -0.9], rng.normal(size=(3, 200 * trials + 400)))
        signal += 500 + 20 * np.arange(signal.shape[1]) / 100
        names = rng.permutation(["off", "on"] * (trials // 2)).tolist()
        events = [Event(200 * number + 203, name) for number, name in enumerate(names)]
        for event in events:
            if event.name == "on":
                signal[0, event.sample : event.sample + 100] += 12 * np.sin(np.arange(100) * np.pi / 5)
        return Recording(signal=signal, sfreq=100.0, channels=("C3", "Cz", "C4"), events=events, name="made")

    return make


@pytest.fixture(scope="session")
def make_model(make_recording):
    def make(name, recording=None, **settings):
        recording = recording or make_recording(0)
        method = find_classifier(name)
        decoder = training_decoder(method, suited={}, budget="quick", given={"tmin": 0, "tmax": 1} | settings)
        trials = decoder.for_single_trials().cut([recording], ("off", "on"))
        trained = TrainedModel.fit(str(method), decoder, trials, Context())
        return Model(trained, Origin(dataset="made", recorded=Recorded.of(recording)))

    return make


@pytest.fixture(scope="session")
def model(make_model):
    return make_model("acm", low=0.5, high=20, resample=64)
