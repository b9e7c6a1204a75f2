"""Cirq's state vector simulator, with a whole batch of bindings in one simulation."""

from __future__ import annotations

import cirq
import numpy as np

from aae_backends.simulators.exact import ExactSampler, marginal
from aae_backends.translation.gates import FIXED
from aae_backends.translation.matrices import matrix
from aae_backends.translation.template import Template


class CirqSampler(ExactSampler):
    """Cirq's state vector simulator.

    Cirq's time goes into handling operations, once per binding. So the bindings become the levels
    of one extra qudit, which selects each rotation's angle, and are handled together.
    """

    name = "cirq"
    is_noisy = False

    def probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        rows = len(angles)
        qubits = cirq.LineQubit.range(template.width)
        binding = cirq.LineQid(template.width, dimension=rows)
        start = np.zeros((2**template.width, rows), complex)
        start[0] = rows**-0.5
        state = cirq.StateVectorSimulationState(
            qubits=[*qubits, binding], initial_state=start.ravel(), dtype=np.complex128
        )
        for name, wires, angle in template.filled(list(angles.T)):
            targets = [qubits[wire] for wire in wires]
            if name in FIXED:
                cirq.act_on(FIXED[name], state, targets)
            else:
                cirq.act_on(_Selected(matrix(name, angle), rows), state, [*targets, binding])
        amplitudes = state.target_tensor.reshape(-1, rows).T
        return marginal(abs(amplitudes) ** 2 * rows, template.measured)


class _Selected(cirq.Gate):
    """Applies ``matrices[k]`` to a qubit where the last qudit of the state is at level k."""

    def __init__(self, matrices: np.ndarray, levels: int) -> None:
        self._matrices, self._levels = matrices, levels

    def _qid_shape_(self) -> tuple[int, int]:
        return 2, self._levels

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        zero, one = np.moveaxis(args.target_tensor, args.axes, (0, -1))
        for row, result in enumerate(np.moveaxis(args.available_buffer, args.axes, (0, -1))):
            np.multiply(zero, self._matrices[..., row, 0], out=result)
            result += one * self._matrices[..., row, 1]
        return args.available_buffer
