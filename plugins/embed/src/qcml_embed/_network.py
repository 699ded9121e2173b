"""The embedding network, its twin loss and one step of training, in JAX on the CPU."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax  # type: ignore[import-untyped]

from qcml_embed._features import FRAGMENT_BINS, PRECURSOR_FEATURES, Encoded, Inputs, Singles

Weights = dict[str, Any]
DIMENSIONS = 32
_FILTERS, _WIDTH, _POOL, _MARGIN = 30, 3, 2, 1.0
_SELU_SCALE, _SELU_ALPHA = 1.0507009873554805, 1.6732632423543772
_BATCH = 64
_ADAM = optax.adam(0.0002)


def shapes(references: int) -> dict[str, tuple[int, int]]:
    """Each layer's matrix. Its last row is the bias."""
    pooled = sum((size - _WIDTH + 1) // _POOL for size in (FRAGMENT_BINS, references))
    return {
        "precursor_1": (PRECURSOR_FEATURES + 1, 32),
        "precursor_2": (32 + 1, 5),
        "fragments": (_WIDTH + 1, _FILTERS),
        "similarities": (_WIDTH + 1, _FILTERS),
        "joined": (5 + pooled * _FILTERS + 1, DIMENSIONS),
    }


def first_weights(references: int, rng: np.random.Generator) -> Weights:
    """LeCun's normal distribution, which SELU assumes."""
    weights = {}
    for name, shape in shapes(references).items():
        weights[name] = rng.normal(0, 1 / math.sqrt(shape[0] - 1), shape).astype(np.float32)
        weights[name][-1] = 0
    return weights


def forward(weights: Weights, inputs: Inputs) -> jax.Array:
    hidden = _dense(weights["precursor_1"], inputs.precursor)
    parts = [
        _dense(weights["precursor_2"], hidden),
        _convolved(weights["fragments"], inputs.fragments),
        _convolved(weights["similarities"], inputs.similarities),
    ]
    return _dense(weights["joined"], jnp.concatenate(parts, axis=1))


def _selu(values: jax.Array) -> jax.Array:
    """JAX's own takes expm1, which is slow on a CPU."""
    below = _SELU_ALPHA * (jnp.exp(jnp.minimum(values, 0)) - 1)
    return _SELU_SCALE * jnp.where(values > 0, values, below)


def _dense(layer: jax.Array, values: Any) -> jax.Array:
    return _selu(values @ layer[:-1] + layer[-1])


def _convolved(layer: jax.Array, values: Any) -> jax.Array:
    """A convolution, max pooling of two places, and SELU, in the form whose gradient is quickest on a CPU."""
    pools = (values.shape[1] - _WIDTH + 1) // _POOL
    columns = [values[:, step : step + _POOL * pools - 1 : _POOL] for step in range(_WIDTH + 1)]
    windows = jnp.stack([*columns, jnp.ones_like(columns[0])], axis=-1).reshape(-1, _WIDTH + 2)
    # A window spans both places of a pool, so the filters are set once at its start and once at its end.
    blank = jnp.zeros_like(layer[:1])
    first, second = jnp.concatenate([layer[:-1], blank, layer[-1:]]), jnp.concatenate([blank, layer])
    larger = windows @ first + jax.nn.relu(windows @ (second - first))
    return _selu(larger).reshape(len(values), -1)


def contrastive_loss(weights: Weights, inputs: Inputs, is_same: Any) -> jax.Array:
    """Hadsell et al. (2006). The first half of `inputs` is paired with the second."""
    left, right = jnp.split(forward(weights, inputs), 2)
    squared = ((left - right) ** 2).sum(axis=1)
    # The root has no gradient at 0, which two copies of a spectrum reach.
    shortfall = jax.nn.relu(_MARGIN - jnp.sqrt(squared + 1e-12))
    return jnp.where(is_same, squared, shortfall**2).mean() / 2


class Learner:
    def __init__(self, weights: Weights) -> None:
        self._weights = _on_cpu(weights)
        self._state = _on_cpu(_first_state(self._weights))

    @property
    def weights(self) -> Weights:
        return {name: np.array(layer) for name, layer in self._weights.items()}

    def learn(self, inputs: Inputs, is_same: Any) -> float:
        self._weights, self._state, loss = _step(self._weights, self._state, inputs, is_same)
        return float(loss)


def embeddings(weights: Weights, encoded: Encoded) -> Singles:
    held = _on_cpu(weights)
    # Batches of one size are compiled once, so the last is filled up.
    rows = np.arange(math.ceil(len(encoded) / _BATCH) * _BATCH) % len(encoded)
    found = [np.asarray(_forward(held, encoded.batch(batch))) for batch in rows.reshape(-1, _BATCH)]
    return np.concatenate(found)[: len(encoded)]


def _on_cpu(arrays: Any) -> Any:
    return jax.device_put(arrays, jax.devices("cpu")[0])


@jax.jit
def _step(weights: Weights, state: Any, inputs: Inputs, is_same: Any) -> tuple[Weights, Any, jax.Array]:
    loss, gradients = jax.value_and_grad(contrastive_loss)(weights, inputs, is_same)
    updates, state = _ADAM.update(gradients, state)
    return optax.apply_updates(weights, updates), state, loss


_forward = jax.jit(forward)
_first_state = jax.jit(_ADAM.init)
