"""TensorFlow Quantum's state vector simulator, which works in single precision."""

from __future__ import annotations

from functools import lru_cache

import cirq
import numpy as np
import sympy
import tensorflow as tf
import tensorflow_quantum as tfq
from tensorflow_quantum.core.ops.tfq_simulate_ops import tfq_simulate_state

from aae_backends.simulators.exact import ExactSampler, marginal
from aae_backends.translation.gates import FIXED, ROTATIONS
from aae_backends.translation.template import Template


class TfqSampler(ExactSampler):
    """TensorFlow Quantum's state vector simulator."""

    name = "tfq"
    is_noisy = False

    def probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        program, names = _compile(template)
        values = tf.constant(angles % (2 * np.pi), tf.float32)
        # The op behind ``tfq.get_state_op``, which retraces and warns for each new batch shape.
        states = tfq_simulate_state(tf.repeat(program, len(angles)), names, values)
        return marginal(abs(states.numpy()) ** 2, template.measured)


@lru_cache(256)
def _compile(template: Template) -> tuple[tf.Tensor, tf.Tensor]:
    qubits = cirq.GridQubit.rect(1, template.width)
    names = [f"p{slot}" for slot in range(len(template.expressions))]
    circuit = cirq.Circuit(
        cirq.I.on_each(qubits),  # or idle qubits would be dropped
        (
            (FIXED.get(name) or ROTATIONS[name](angle)).on(*(qubits[wire] for wire in wires))
            for name, wires, angle in template.filled([sympy.Symbol(name) for name in names])
        ),
    )
    return tfq.convert_to_tensor([circuit]), tf.constant(names, tf.string)
