"""How a job is carried out, wherever it runs."""

import time
import traceback
from importlib import import_module
from pathlib import Path

import numpy as np

from ...data.errors import InputError
from ...data.trials import Trials
from ...decoders.fitting import Context, Fitted, KerasModel, Result, Shape, Timed, curve_name, first_line
from ...decoders.network import Network
from ...decoders.own import OwnModel
from ..planning.jobs import Job

_FORWARD_COST = 0.4  # of a validation example, as a share of a training example's


class JobFailed(Exception):
    def __init__(self, message: str, details: str = "", bad_input: bool = False) -> None:
        super().__init__(message, details, bad_input)
        self.message = message
        self.details = details
        self.bad_input = bad_input

    def __str__(self) -> str:
        return self.message


def execute(job: Job, examples: Trials, *, checkpoint: Path | None = None, probe: bool = False) -> Result:
    """Split, calibrate, fit and score."""
    decoder = job.decoder
    split = job.split
    _import_libraries(job, examples)
    began = time.perf_counter()
    context = Context(job.fit_seed, checkpoint, probe, subject=job.id.subject)
    calibration, fitted, train = decoder.learn(examples[split.train], examples[split.validation], context)
    test = examples[split.test]
    if calibration:
        test = calibration(test)
    with decoder.environment():
        result = decoder.evaluate(fitted, train, test)
    if "predicted" in result.arrays:
        result.metrics.update(job.protocol.scores(test, result.arrays["predicted"]))
        result.arrays["sessions"] = test.session
        result.arrays.update(_for_advice(job, examples, fitted))
        if job.id.subject == "all":  # so that a pooled model can be scored on each subject
            result.arrays["subjects"] = test.subject
    curves = {curve_name(name): np.asarray(values, np.float32) for name, values in fitted.curves.items()}
    if (network := _network(fitted)) is not None:
        result.arrays["n_weights"] = np.array(sum(np.prod(one.shape) for one in network.trainable_weights))
    timing = {"seconds": np.array(time.perf_counter() - began)}
    return Result({**result.metrics, **fitted.metrics}, result.arrays | curves | timing)


def _network(fitted: Fitted) -> KerasModel | None:
    """The model, or an ensemble's member, if that is a Keras network."""
    network = getattr(fitted.model, "network", fitted.model)
    return network if hasattr(network, "trainable_weights") else None


def _for_advice(job: Job, examples: Trials, fitted: Fitted) -> dict[str, np.ndarray]:
    """Whether `train` can save such a model, and whether `predict` can name the test part."""
    tested = job.split.test
    own = np.isin(examples.subject, examples.subject[tested])
    whole = np.sum(own & np.isin(examples.session, examples.session[tested])) == len(tested)
    savable = not isinstance(job.decoder, OwnModel) or hasattr(fitted.model, "layers")
    return {"savable": np.array(savable), "whole_sessions": np.array(whole)}


def time_steps(job: Job, examples: Trials) -> Result:
    """A job's expected seconds: those `fixed`, and those `scaling` with its training part.

    A classical method is simply run.
    """
    _import_libraries(job, examples)
    epochs = 0.0
    if isinstance(job.decoder, Network):
        with job.decoder.environment():
            epochs = job.decoder.expected_epochs()
    began = time.perf_counter()
    split = job.split
    try:
        execute(job, examples, probe=True)
    except Timed as timed:
        forward = _FORWARD_COST * timed.epoch_seconds / len(split.train)
        epoch = timed.epoch_seconds + forward * len(split.validation)
        scaling = epochs * epoch + forward * len(split.test)
        return Result({"fixed": time.perf_counter() - began - timed.probe_seconds, "scaling": scaling})
    return Result({"fixed": 0.0, "scaling": time.perf_counter() - began})


def _import_libraries(job: Job, examples: Trials) -> None:
    """Before the clock starts: a worker pays for them once, and not for each job."""
    import_module("sklearn.metrics")
    with job.decoder.environment():
        job.decoder.import_libraries(Shape.of(examples))


def attempt(job: Job, examples: Trials, checkpoint: Path | None, timing: bool) -> Result | JobFailed:
    """Carry out `job`. A failure comes back as text, since the parent may not import TensorFlow."""
    try:
        return time_steps(job, examples) if timing else execute(job, examples, checkpoint=checkpoint)
    except Exception as error:
        bad_input = isinstance(error, InputError)
        return JobFailed(str(error) if bad_input else first_line(error), traceback.format_exc(), bad_input)
