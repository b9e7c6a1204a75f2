"""The paper's GAN: one circuit as the generator, against a discriminator for each basis.

A discriminator is a network with one hidden layer, from an outcome's bits to the probability D
that the outcome came from the target. Every trial has its own, and all train as one batch.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aae.circuits.bases import probabilities
from aae.costs.mmd import JudgedByMmd
from aae.costs.objective import Assessment, FixedBases, Objective, Setting
from aae.runtime.quiet_tensorflow import graph, tf
from aae.targets.target import Target
from aae_backends.counts import Counts

_UPDATES = 5  # of the discriminators, for each of the circuit
_MEMORY = 0.99  # of RMSProp
_LEAK = 0.1  # of the output layer in each step, so that a discriminator recalls about ten steps


def logits(weights: Any, inputs: Any) -> Any:
    """log D/(1 − D) for each network and outcome.

    ``weights`` is (networks, inputs + 1, hidden), whose last row is the output layer.
    """
    hidden = tf.nn.relu(tf.einsum("xi,nih->nxh", inputs, weights[:, :-1]))
    return tf.einsum("nxh,nh->nx", hidden, weights[:, -1])


def game_value(logit: Any, measured: Any, wanted: Any) -> tuple[Any, Any]:
    """(E_p log 2D + E_q log 2(1 − D))/2, and its derivative by q.

    The discriminator raises it, at best to the Jensen–Shannon divergence. The circuit lowers it.
    """
    real, fake = ((math.log(2) - tf.nn.softplus(z)) / 2 for z in (-logit, logit))
    return tf.reduce_sum(wanted * real + measured * fake, axis=1), fake


@graph(4, 2, 2, 2, 0)
def _play(state: Any, inputs: Any, measured: Any, wanted: Any, rate: Any) -> Any:
    """Improve the discriminators by RMSProp. Returns their state, the values and the witnesses."""
    weights, squares = tf.unstack(state, 2)
    # A discriminator that never forgets sums up past errors, and the two players circle.
    weights = tf.concat([weights[:, :-1], (1 - _LEAK) * weights[:, -1:]], axis=1)
    for _ in range(_UPDATES):
        with tf.GradientTape() as tape:
            tape.watch(weights)
            value, _ = game_value(logits(weights, inputs), measured, wanted)
        slope = tape.gradient(value, weights)
        squares = _MEMORY * squares + (1 - _MEMORY) * tf.square(slope)
        weights += rate * slope / (tf.sqrt(squares) + 1e-6)
    return tf.stack([weights, squares]), *game_value(logits(weights, inputs), measured, wanted)


@dataclass(frozen=True)
class Adversarial(JudgedByMmd):
    """The loss of a generative adversarial network, with a discriminator for each basis.

    ``hidden`` and ``learning_rate`` are the discriminators'.
    """

    max_qubits = 10  # each discriminator is evaluated on all outcomes

    hidden: int = 32
    learning_rate: float = 0.01

    def objective(
        self, target: Target, bases: Sequence[str], trials: int, rng: np.random.Generator
    ) -> Objective:
        return _Discriminators(self, target, bases, trials, rng)


class _Discriminators(FixedBases):
    def __init__(
        self,
        cost: Adversarial,
        target: Target,
        bases: Sequence[str],
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(bases)
        qubits, self._rate = target.qubits, float(cost.learning_rate)
        # ±1 for each bit. The leading bit of these numbers is always 0, and serves as the bias.
        self._inputs = 1.0 - 2 * (np.arange(2**qubits)[:, None] >> np.arange(qubits, -1, -1) & 1)
        wanted = [probabilities(target.dense(), basis) for basis in bases]
        self._wanted = np.repeat(wanted, trials, axis=0)
        weights = rng.normal(0, (qubits + 1) ** -0.5, (len(self._wanted), qubits + 2, cost.hidden))
        weights[:, -1] = 0  # undecided at first
        self.variables = (tf.Variable(np.stack([weights, np.full_like(weights, 1e-4)])),)

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        # A negative mitigated frequency would let the discriminator gain without bound.
        measured = np.maximum(np.concatenate([each.frequencies() for each in counts]), 0)
        (state,), bases = self.variables, len(counts)
        learnt, *found = _play(state, self._inputs, measured, self._wanted, self._rate)
        state.assign(learnt)
        return Assessment.of(zip(*(np.split(each.numpy(), bases) for each in found), strict=True))
