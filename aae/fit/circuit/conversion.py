"""Any gate list in the form that the fit searches."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi

import numpy as np

from aae.circuits.gates import Gate, elementary
from aae.fit.circuit.blocks import Blocks
from aae_backends.mps import matrix_of

_ROUNDING = 1e-9  # an entry of a unitary, or an angle, that is 0 but for rounding


def blocks_of(gates: Sequence[Gate], qubits: int) -> Blocks:
    """Complex blocks that prepare the same state, up to a global phase, with a CZ for each CNOT.

    Rz commutes with CZ, so each passes back to the rotation before it. A real circuit's are all 0.
    """
    later = [np.eye(2, dtype=complex)] * qubits  # on each qubit, since its last CZ
    pairs, rows = list[list[int]](), list[tuple[float, float]]()

    def take_rotation(qubit: int) -> None:
        ry, after, before = (float(each) for each in euler_angles(later[qubit]))
        if abs(after) > pi / 2 + _ROUNDING:  # Z Ry(θ) Z is Ry(−θ)
            ry, after, before = -ry, after - np.copysign(pi, after), before + pi
        rows.append((ry, after if abs(after) > _ROUNDING else 0.0))
        later[qubit] = matrix_of("rz", before)

    for name, on, angle in reversed(elementary(gates)):
        if len(on) == 1:
            later[on[0]] = later[on[0]] @ matrix_of(name, angle)
            continue
        frame = matrix_of("h") if name == "cx" else np.eye(2)
        later[on[1]] = later[on[1]] @ frame
        pairs.append(sorted(on))
        take_rotation(max(on))
        take_rotation(min(on))
        later[on[1]] = later[on[1]] @ frame
    for qubit in reversed(range(qubits)):
        take_rotation(qubit)
    return Blocks(qubits, np.array(pairs[::-1], np.int64).reshape(-1, 2), np.array(rows[::-1]))


def euler_angles(unitaries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (θ, α, β) for which each 2 × 2 unitary is Rz(α) Ry(θ) Rz(β), up to a phase.

    θ is in [0, π] and α in [−π, π]. Where θ is 0 or π, and any α would do, it is 0.
    """
    (top, top_right), (bottom, bottom_right) = np.moveaxis(unitaries, (-2, -1), (0, 1))
    is_pole = np.minimum(abs(top), abs(bottom)) < _ROUNDING
    after = np.where(is_pole, 0.0, np.angle(bottom * top.conj()))
    before = np.where(
        abs(top) > abs(bottom),
        np.angle(bottom_right * top.conj()) - after,
        np.angle(-top_right * bottom.conj()) + after,
    )
    return 2 * np.arctan2(abs(bottom), abs(top)), after, before
