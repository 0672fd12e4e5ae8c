"""What the layers with the local reparameterization trick share."""

import math
from collections.abc import Callable
from typing import Any

import keras
from keras import ops

from .kernels.numpy_ops import blas_matmul

_VARIANCES = ("scaled", "free")
FLOOR = 1e-12  # keeps the square root's gradient finite where the input is all zero


class LocalReparam(keras.layers.Layer):
    """A linear map with Gaussian weights, whose outputs are sampled in place of the weights.

    In training, an output is γ + √δ·ξ with ξ ~ N(0, 1) (Huang et al., equation 24), where γ maps the
    inputs by the weights' means and δ maps their squares by the weights' variances (equation 23).
    Otherwise it is γ.

    Args:
        activation, use_bias: as in `keras.layers.Dense`. The bias has no noise.
        variance: "scaled" for α·μ² with one learned α, or "free" for a learned σ² for each weight.
        log_alpha: where log α starts. Free variances start at α times the initial means' variance.
        kl_weight: `kl()` times this is added to the model's losses. The evidence lower bound has
            1 / (training examples); 0 adds nothing.
        always_sample: sample outside training too, for Monte Carlo predictions.
        seed: of the noise.
        fused: compute the same by routes that are faster on a CPU, but cannot be trained under XLA.
    """

    def __init__(
        self,
        *,
        activation: Any = None,
        use_bias: bool = True,
        variance: str = "scaled",
        log_alpha: float = -5.0,
        kl_weight: float = 0.0,
        always_sample: bool = False,
        seed: int | None = None,
        fused: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if variance not in _VARIANCES:
            raise ValueError(f"`variance` must be one of {_VARIANCES}. Received: variance={variance!r}")
        if not kl_weight >= 0:
            raise ValueError(f"`kl_weight` must be 0 or more. Received: kl_weight={kl_weight!r}")
        self.activation = keras.activations.get(activation)
        self.use_bias = use_bias
        self.variance = variance
        self.log_alpha = log_alpha
        self.kl_weight = kl_weight
        self.always_sample = always_sample
        self.seed = seed
        self.fused = fused
        self.seed_generator = keras.random.SeedGenerator(seed)

    def add_gaussian_weights(self, shape: tuple[int, ...]) -> None:
        """For `build`: `kernel` (the means), `bias` and `log_variance` (log α, or each log σ²)."""
        *window, inputs, outputs = shape
        if inputs is None:
            raise ValueError(f"The last axis of {self.name}'s input must have a known size. Received: None")
        self.kernel = self.add_weight(shape=shape, initializer="glorot_uniform", name="kernel")
        if self.use_bias:
            self.bias = self.add_weight(shape=(outputs,), initializer="zeros", name="bias")
        if self.variance == "free":
            glorot = 2 / (math.prod(window) * (inputs + outputs))
            start = self.log_alpha + math.log(glorot)
        else:
            shape = ()
            start = self.log_alpha
        initializer = keras.initializers.Constant(start)
        self.log_variance = self.add_weight(shape=shape, initializer=initializer, name="log_variance")

    def apply_kernel(self, inputs: Any, kernel: Any, product: Callable | None) -> Any:
        """The linear map: by Keras's own operation, or by a fast route with this matrix `product`."""
        raise NotImplementedError

    def call(self, inputs: Any, training: bool = False) -> Any:
        return self.respond(inputs, training=training, fast=self.fused)

    def respond(self, inputs: Any, *, training: bool, fast: bool) -> Any:
        product: Callable | None = None
        if fast:
            product = blas_matmul if training else ops.matmul
        outputs = self.apply_kernel(inputs, self.kernel, product)
        if training or self.always_sample:
            spread = ops.sqrt(ops.relu(self.output_variance(inputs, product)) + FLOOR)
            outputs += spread * keras.random.normal(
                ops.shape(spread), dtype=spread.dtype, seed=self.seed_generator
            )
        if self.kl_weight:
            self.add_loss(self.kl_weight * self.kl())
        return self.activation(outputs + self.bias if self.use_bias else outputs)

    def output_variance(self, inputs: Any, product: Callable | None = None) -> Any:
        """δ of equation 23. Rounding may leave it just below zero."""
        variances = ops.exp(self.log_variance)
        if self.variance == "scaled":
            variances *= ops.square(self.kernel)
        return self.apply_kernel(ops.square(inputs), variances, product)

    def kl(self) -> Any:
        """The KL divergence of the weights from their prior.

        Free variances have a standard normal prior. Scaled ones have variational dropout's log-uniform
        prior, in the approximation of Molchanov, Ashukha and Vetrov (2017).
        """
        log_variance = ops.cast(self.log_variance, "float32")
        if self.variance == "free":
            means = ops.cast(self.kernel, "float32")
            return ops.sum(ops.exp(log_variance) + ops.square(means) - 1 - log_variance) / 2
        each = 0.63576 * ops.sigmoid(-1.87320 - 1.48695 * log_variance) + ops.softplus(-log_variance) / 2
        return math.prod(self.kernel.shape) * each

    def get_config(self) -> dict[str, Any]:
        names = ("use_bias", "variance", "log_alpha", "kl_weight", "always_sample", "seed", "fused")
        activation = {"activation": keras.activations.serialize(self.activation)}
        return super().get_config() | activation | {name: getattr(self, name) for name in names}
