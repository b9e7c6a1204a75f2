"""Neighbouring two-qubit gates merged into the fewest native ones, by the KAK decomposition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import pi

import cirq
import numpy as np

from aae_backends.chips.calibration import Calibration
from aae_backends.chips.estimate import expected_fidelity, native_outline
from aae_backends.translation.entanglers import as_rotation, elementary, zz
from aae_backends.translation.gates import Gate, lower_onto, quiet_cirq
from aae_backends.translation.matrices import matrix

_PAIR = cirq.LineQubit.range(2)
_NEGLIGIBLE = 1e-8  # an interaction this weak is rounding error, as in Cirq's decompositions
_EXACT = 1e-6  # the most by which an entry of a merged run's matrix may differ


def merged(gates: Sequence[Gate], calibration: Calibration) -> list[Gate]:
    """The same unitary up to a global phase, with each run of gates on one pair made shortest.

    A run becomes at most three CZ, √iSWAP or ``zz``, whichever the pair has. It is replaced only
    if that takes fewer native two-qubit gates and does not lower its ``expected_fidelity``. A gate
    with a symbolic angle ends a run, and stays. No sampler calls this by itself, since a circuit
    may repeat or undo a gate on purpose.

    Args:
        gates: A gate list on the wires 0 … width−1.
        calibration: ``sampler.calibration(width)``.
    """
    while True:  # a run that vanishes brings its neighbours together
        runs = _runs(gates)
        with quiet_cirq():
            shortened = [_shortened(run, calibration) for run in runs]
        if shortened == runs:
            return list(gates)
        gates = [gate for run in shortened for gate in run]


def _runs(gates: Sequence[Gate]) -> list[list[Gate]]:
    """The gates in groups: a numeric two-qubit gate with what follows on its pair, or one gate."""
    runs: list[list[Gate]] = []
    latest: dict[int, list[Gate]] = {}  # the run that each wire can still join
    for gate in gates:
        run = latest.get(gate.qubits[0])
        if gate.is_numeric and run is not None and run is latest.get(gate.qubits[-1]):
            run.append(gate)
            continue
        runs.append([gate])
        for wire in gate.qubits:
            latest.pop(wire, None)
            if gate.is_numeric and len(gate.qubits) == 2:
                latest[wire] = runs[-1]
    return runs


def _shortened(run: list[Gate], calibration: Calibration) -> list[Gate]:
    """The run, or a decomposition of it that is exact, shorter and no worse."""
    pair = tuple(sorted(run[0].qubits))
    if len(pair) == 1 or not run[0].is_numeric:
        return run
    unitary, length, options = _unitary(run, pair), _length(run, calibration), []
    for operations in _decompositions(unitary, pair, calibration):
        lowered = map(as_rotation, lower_onto(cirq.Circuit(operations), _PAIR, native=True))
        option = [gate._replace(qubits=tuple(pair[end] for end in gate.qubits)) for gate in lowered]
        if _length(option, calibration) < length and cirq.allclose_up_to_global_phase(
            _unitary(option, pair), unitary, rtol=0, atol=_EXACT
        ):
            options.append(option)
    return max([*options, run], key=lambda option: expected_fidelity(option, calibration))


def _length(run: Sequence[Gate], calibration: Calibration) -> int:
    return sum(len(gate.qubits) == 2 for gate in native_outline(run, calibration))


def _decompositions(
    unitary: np.ndarray, pair: tuple[int, ...], calibration: Calibration
) -> Iterator[cirq.OP_TREE]:
    a, b = _PAIR
    if calibration.entangler == "sqrt_iswap":
        yield cirq.two_qubit_matrix_to_sqrt_iswap_operations(a, b, unitary)
    else:
        yield cirq.two_qubit_matrix_to_cz_operations(a, b, unitary, allow_partial_czs=False)
    if pair in calibration.partial_couplers:
        yield list(_in_zz_rotations(cirq.kak_decomposition(unitary)))


def _in_zz_rotations(kak: cirq.KakDecomposition) -> Iterator[cirq.OP_TREE]:
    """exp(i (x XX + y YY + z ZZ)) between one-qubit gates, with a ``zz`` for each term."""
    yield map(_on, kak.single_qubit_operations_before, _PAIR)
    changes = (cirq.ry(pi / 2), cirq.rx(pi / 2), cirq.I)
    for strength, change in zip(kak.interaction_coefficients, changes, strict=True):
        if abs(strength) > _NEGLIGIBLE:
            yield change.on_each(_PAIR), zz(-2 * strength)(*_PAIR), (change**-1).on_each(_PAIR)
    yield map(_on, kak.single_qubit_operations_after, _PAIR)


def _on(unitary: np.ndarray, qubit: cirq.Qid) -> cirq.Operation:
    return cirq.MatrixGate(unitary).on(qubit)


def _unitary(run: Sequence[Gate], pair: tuple[int, ...]) -> np.ndarray:
    product = np.eye(4, dtype=complex).reshape(2, 2, 4)
    for name, wires, angle in elementary(run):
        factor = matrix(name, angle).reshape([2] * 2 * len(wires))
        product = cirq.targeted_left_multiply(factor, product, [pair.index(w) for w in wires])
    return product.reshape(4, 4)
