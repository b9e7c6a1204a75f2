"""The emulators' kernel, against Kraus operators in plain NumPy."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aae_backends.emulators import evolution
from aae_backends.emulators.channels import from_kraus, ideal
from aae_backends.emulators.evolution import Evolution, density_matrix
from aae_backends.translation.gates import Gate
from aae_backends.translation.template import Slot

COLUMNS = 5
GENERATORS = {"rx": cirq.X, "rz": cirq.Z, "zz": cirq.ZZ}


def random_circuit(width, length, rng):
    """Rotations by a column's angle, and channels of two random Kraus operators."""
    for kind in rng.integers(5 if width > 1 else 3, size=length):
        wires = tuple(rng.permutation(width)[: 1 + (kind > 2)].tolist())
        if kind in (2, 3):
            size = 2 ** len(wires)
            isometry = np.linalg.qr(rng.normal(size=(2 * size, size, 2)) @ [1, 1j])[0]
            yield wires, isometry.reshape(2, size, size)
        else:
            yield wires, Gate({0: "rx", 1: "rz", 4: "zz"}[kind], wires, Slot(rng.integers(COLUMNS)))


def steps_of(circuit):
    for wires, part in circuit:
        yield from ideal(part) if isinstance(part, Gate) else [from_kraus(wires, part)]


def by_numpy(circuit, width, angles):
    state = np.zeros([2] * 2 * width, complex)
    state.flat[0] = 1
    for wires, operators in circuit:
        if isinstance(operators, Gate):
            pauli, half = cirq.unitary(GENERATORS[operators.name]), angles[operators.angle] / 2
            operators = [np.cos(half) * np.eye(len(pauli)) - 1j * np.sin(half) * pauli]
        tensors = [operator.reshape([2] * 2 * len(wires)) for operator in operators]
        state = sum(cirq.targeted_conjugate_about(t, state, wires) for t in tensors)
    return state.reshape(2**width, -1)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 7), st.integers(0, 40), st.integers(0, 999))
def test_any_channels_give_numpys_state(width, length, seed):
    rng = np.random.default_rng(seed)
    circuit = list(random_circuit(width, length, rng))
    # Most angles are as in the row before, so the rows share their first passes.
    angles = (rng.uniform(0, 6, (4, COLUMNS)) * (rng.random((4, COLUMNS)) < 0.3)).cumsum(axis=0)
    states = Evolution(steps_of(circuit), [np.eye(4)] * width)(angles)
    for row, state in zip(angles, states, strict=True):
        error = abs(density_matrix(state, width) - by_numpy(circuit, width, row)).max()
        assert error < (1e-12 if width <= 5 else 1e-6)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_a_row_does_not_depend_on_the_rows_beside_it(threads, monkeypatch):
    monkeypatch.setenv("AAE_THREADS", threads)
    monkeypatch.setattr(evolution, "_ENTRIES_IN_A_PIECE", 1)
    rng = np.random.default_rng(0)
    evolve = Evolution(steps_of(random_circuit(6, 30, rng)), [np.eye(4)[::3]] * 6)
    angles = 1.0 * (rng.random((60, COLUMNS)) < 0.15)
    assert np.array_equal(evolve(angles), [evolve(row[None])[0] for row in angles])
    assert evolve.entries(angles) < 60 * evolve.entries(angles[:1])
