"""A lean training loop.

With a handful of steps an epoch, `keras.Model.fit` spends more on its own set-up than on the steps.
"""

import random
import time
import weakref
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from ...layers.internals import sublayers
from ...layers.kernels.memory import aligned_empty
from ..fitting import Context, Timed
from ..settings import TrainingSettings
from .fixed import divided
from .graphs import Graphs, forget

_FIXED_BYTES = 600e6  # past this, the fixed layer's output is recomputed for each batch
_CHUNK = 64  # examples in a pass without gradients
# The most in one call into TensorFlow, which costs a tenth of a small step.
_STEPS = 16
_STEP_BYTES = 24e6
Load = tuple[list[np.ndarray], np.ndarray]  # inputs and labels


class Examples(NamedTuple):
    """What `Trainer.prepare` makes of signals and labels."""

    inputs: list[np.ndarray]
    labels: np.ndarray
    ready: bool  # the fixed layer has been applied


class Score(NamedTuple):
    loss: float  # without penalties, so that training and validation compare
    accuracy: float


def start(seed: int) -> None:
    """Forget earlier models and seed the next one."""
    forget()
    # Layers and initialisers draw their seeds here. TensorFlow's own seed is unused, and setting it would
    # make TensorFlow optimise every shared graph again.
    random.seed(seed)


def compiled(model: keras.Model, optimizer: keras.optimizers.Optimizer) -> keras.Model:
    model.compile(optimizer, "sparse_categorical_crossentropy", metrics=["accuracy"], jit_compile=False)
    return model


def uncompiled(model: keras.Model) -> keras.Model:
    """The same layers without the optimiser, whose state is twice the size of the weights."""
    return keras.Model(model.input, model.output, name=model.name)


class Trainer:
    """Trains a compiled model with its own optimiser and loss."""

    def __init__(self, model: keras.Model, settings: TrainingSettings, context: Context) -> None:
        self.model = model
        self.epoch = 0
        self._settings = settings
        self._context = context
        self._loss = keras.losses.get(model.loss)
        if not model.optimizer.built:
            model.optimizer.build(model.trainable_variables)
        graphs = Graphs(model, model.optimizer)
        self._fixed, self._body = _divide(model, graphs)
        inputs = [tf.TensorSpec(one.shape, one.dtype) for one in self._body.inputs]
        signature = [inputs, tf.TensorSpec(model.output.shape[:-1], tf.int64)]
        self._train_steps = _stepping(
            graphs, ("train", settings.warm_averages), self._train, settings.batch_size, signature
        )
        self._test_steps = _stepping(graphs, "test", self._test, _CHUNK, signature)

    def prepare(self, x: np.ndarray, labels: np.ndarray) -> Examples:
        x = x.astype(np.float32, copy=False)
        labels = labels.astype(np.int64)
        sizes = (4 * len(x) * np.prod(one.shape[1:]) for one in self._body.inputs)
        if self._fixed is None or sum(sizes) > _FIXED_BYTES:
            return Examples([x], labels, ready=self._fixed is None)
        inputs = [np.empty((len(x), *one.shape[1:]), one.dtype) for one in self._body.inputs]
        for first in range(0, len(x), _CHUNK):
            for whole, part in zip(inputs, self._fixed(x[first : first + _CHUNK]), strict=True):
                whole[first : first + _CHUNK] = part
        return Examples(inputs, labels, ready=True)

    def train_epoch(self, *parts: Examples) -> Score:
        """One pass over `parts` together, in an order that depends on the seed and the epoch alone."""
        count = sum(len(part.labels) for part in parts)
        order = np.random.default_rng([self._context.seed, self.epoch]).permutation(count)
        size = self._settings.batch_size
        if self._context.probe:
            raise self._time(next(self._loads(parts, order[:size], size)), count)
        self.epoch += 1
        score = _mean_score(self._train_steps, self._loads(parts, order, size), count)
        if not np.isfinite(score.loss):
            raise FloatingPointError(f"training diverged in epoch {self.epoch}; lower the learning rate")
        if self._context.on_epoch:
            self._context.on_epoch(self.epoch, score.loss)
        return score

    def evaluate(self, examples: Examples) -> Score:
        """With dropout and noise off."""
        count = len(examples.labels)
        return _mean_score(self._test_steps, self._loads((examples,), np.arange(count), _CHUNK), count)

    def snapshot(self, *, optimizer: bool = True) -> list[np.ndarray]:
        """The weights, the noise generators' state and, unless left out, the optimiser's."""
        variables = self.model.variables + (self.model.optimizer.variables if optimizer else [])
        return [variable.numpy() for variable in variables]

    def restore(self, snapshot: list[np.ndarray]) -> None:
        for variable, value in zip(
            self.model.variables + self.model.optimizer.variables, snapshot, strict=False
        ):
            variable.assign(value)

    def _loads(self, parts: tuple[Examples, ...], order: np.ndarray, size: int) -> Iterator[Load]:
        """The examples in `order`, several batches of `size` at a time."""
        starts = np.cumsum([0, *(len(part.labels) for part in parts)])
        batch_bytes = size * sum(whole[0].nbytes for whole in parts[0].inputs)
        ready = all(part.ready for part in parts)
        length = size * int(np.clip(_STEP_BYTES // batch_bytes, 1, _STEPS if ready else 1))
        for chosen in np.split(order, range(length, len(order), length)):
            owners = starts.searchsorted(chosen, "right") - 1
            pieces = [self._take(parts[i], chosen[owners == i] - starts[i]) for i in np.unique(owners)]
            *inputs, labels = pieces[0] if len(pieces) == 1 else _interleaved(pieces, owners)
            yield inputs, labels

    def _take(self, examples: Examples, rows: np.ndarray) -> list[np.ndarray]:
        inputs = [_gathered(whole, rows) for whole in examples.inputs]
        if self._fixed and not examples.ready:
            inputs = self._fixed(inputs[0])
        return [*inputs, examples.labels[rows]]

    def _train(self, inputs: list[tf.Tensor], labels: tf.Tensor) -> tf.Tensor:
        optimizer = self.model.optimizer
        weights = self.model.trainable_variables
        averages = _averages(self.model) if self._settings.warm_averages else []
        before = [tf.identity(average.value) for average, _, _ in averages]
        with tf.GradientTape() as tape:
            outputs = self._body(_unwrap(inputs), training=True)
            loss = tf.reduce_mean(self._loss(labels, outputs))
            objective = loss + sum(self._body.losses)
        # The layers have just moved each average by 1 - momentum; early on, stretch that move.
        rate = 9 / (9 + tf.cast(optimizer.iterations, tf.float32))
        for (average, momentum, floor), old in zip(averages, before, strict=True):
            stretched = old + (average - old) * tf.maximum(1.0, rate / (1 - momentum))
            average.assign(tf.maximum(stretched, floor))
        optimizer.apply(tape.gradient(objective, weights), weights)
        return _sums(loss, labels, outputs)

    def _test(self, inputs: list[tf.Tensor], labels: tf.Tensor) -> tf.Tensor:
        outputs = self._body(_unwrap(inputs), training=False)
        return _sums(tf.reduce_mean(self._loss(labels, outputs)), labels, outputs)

    def _time(self, batch: Load, count: int) -> Timed:
        self._train_steps(*batch)  # the first step traces the graph
        began = time.perf_counter()
        steps = 0
        while steps < 10 and time.perf_counter() - began < 2:
            self._train_steps(*batch)
            steps += 1
        spent = time.perf_counter() - began
        return Timed(spent / steps * count / len(batch[1]), spent * (steps + 1) / steps)


_predictors: "weakref.WeakKeyDictionary[keras.Model, Any]" = weakref.WeakKeyDictionary()


def predict(model: keras.Model, x: np.ndarray) -> np.ndarray:
    """The model's outputs in inference mode. The graph is traced once for each model."""
    if model not in _predictors:
        reference = weakref.ref(model)
        _predictors[model] = Graphs(model).traced(
            "predict",
            lambda batch: reference()(batch, training=False),  # type: ignore[misc]
            tf.TensorSpec(model.input_shape),
        )
    chunks = (x[first : first + _CHUNK].astype(np.float32) for first in range(0, len(x), _CHUNK))
    return np.concatenate([_predictors[model](chunk).numpy() for chunk in chunks])


def _stepping(graphs: Graphs, purpose: Hashable, step: Callable, size: int, signature: list) -> Callable:
    """A graph that applies `step` to one batch of `size` after another, and adds up what it returns."""

    def steps(inputs: list[tf.Tensor], labels: tf.Tensor) -> tf.Tensor:
        def body(first: tf.Tensor, total: tf.Tensor) -> tuple:
            batch = slice(first, first + size)
            return first + size, total + step([whole[batch] for whole in inputs], labels[batch])

        count = tf.shape(labels)[0]
        return tf.while_loop(lambda first, _: first < count, body, (0, tf.zeros(2)), parallel_iterations=1)[1]

    # On first use, since a fit without validation never needs one of them.
    graph = cache(lambda: graphs.traced((purpose, size), steps, *signature))
    return lambda inputs, labels: graph()(inputs, labels)


def _mean_score(steps: Callable, loads: Iterator[Load], count: int) -> Score:
    return Score(*map(float, np.sum([steps(*load).numpy() for load in loads], axis=0) / count))


def _gathered(whole: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`whole[rows]` in memory that TensorFlow takes without a copy. Unless it clips, NumPy makes one."""
    return whole.take(rows, 0, aligned_empty((len(rows), *whole.shape[1:]), whole.dtype.type), mode="clip")


def _interleaved(pieces: list[list[np.ndarray]], owners: np.ndarray) -> Iterator[np.ndarray]:
    """Each array of the pieces as one, whose row i is the next of the piece that `owners[i]` names."""
    for arrays in zip(*pieces, strict=True):
        whole = aligned_empty((len(owners), *arrays[0].shape[1:]), arrays[0].dtype.type)
        for owner, array in zip(np.unique(owners), arrays, strict=True):
            whole[owners == owner] = array
        yield whole


def _divide(
    model: keras.Model, graphs: Graphs
) -> tuple[Callable[[np.ndarray], list[np.ndarray]] | None, keras.Model]:
    """The fixed layers as a function of arrays, if there are any, and the rest of the model."""
    fixed, body = divided(model)
    if fixed is None:
        return None, model
    traced = graphs.traced("fixed", fixed, tf.TensorSpec(model.input_shape))
    return lambda x: [part.numpy() for part in keras.tree.flatten(traced(x))], body


def _averages(model: keras.Model) -> list[tuple[keras.Variable, float, float]]:
    """Each batch-norm average, with its momentum and the least value that it may take."""
    norms = [layer for layer in sublayers(model) if hasattr(layer, "moving_variance")]
    means = [(norm.moving_mean, norm.momentum, -np.inf) for norm in norms]
    return means + [(norm.moving_variance, norm.momentum, 0.0) for norm in norms]


def _unwrap(items: list) -> Any:
    return items[0] if len(items) == 1 else items


def _sums(loss: tf.Tensor, labels: tf.Tensor, outputs: tf.Tensor) -> tf.Tensor:
    accuracy = tf.reduce_mean(tf.cast(tf.argmax(outputs, axis=-1) == labels, tf.float32))
    return tf.stack([loss, accuracy]) * tf.cast(tf.shape(labels)[0], tf.float32)
