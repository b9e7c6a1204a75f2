"""Tomography, against states and density matrices that NumPy holds."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aae.estimation.tomography import Tomogram, Tomography
from aae_backends import Counts
from tests.noisy_device import PAULIS
from tests.reference import random_vector, unit


def counts_of(rho, how, shots, rng):
    """From the angles of the setting itself, so that those are tested too."""
    values, rows = how.setting.values, []
    for row in range(len(values["basis_z0"])):
        turns = []
        for qubit in range(how.qubits):
            z, x = (values[f"basis_{axis}{qubit}"][row] / 2 for axis in "zx")
            about_x = np.cos(x) * PAULIS[0] - 1j * np.sin(x) * PAULIS[1]
            turns.append(about_x * np.exp([-1j * z, 1j * z]))
        turn = functools.reduce(np.kron, turns)
        rows.append(np.diag(turn @ rho @ turn.conj().T).real.clip(0))
    table = rng.multinomial(shots, rows / np.sum(rows, axis=1, keepdims=True))
    return Counts.from_dense(table, range(how.qubits))


def mixed(state, weight):
    return weight * np.outer(state, state.conj()) + (1 - weight) * np.eye(len(state)) / len(state)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 4), st.booleans(), st.floats(0.4, 1), st.integers(0, 99))
def test_the_state_and_its_weight_are_found_under_white_noise(qubits, is_complex, weight, seed):
    state, how = random_vector(qubits, seed, is_complex), Tomography(qubits, not is_complex)
    seen = how.read(counts_of(mixed(state, weight), how, 10**7, np.random.default_rng(seed)))
    again = Tomogram.restored(seen.stored())
    assert abs(np.vdot(state, again.state)) ** 2 > 1 - 1e-5
    assert again.weight == pytest.approx(weight + (1 - weight) / 2**qubits, abs=2e-3)


@pytest.mark.parametrize("infidelity", [0, 0.002, 0.3])
def test_the_infidelity_is_unbiased_and_has_the_stated_error(infidelity):
    target, other, how = random_vector(3, 0), random_vector(3, 1), Tomography(3, True)
    other = unit(other - target * (target @ other))
    rho = mixed((1 - infidelity) ** 0.5 * target + infidelity**0.5 * other, 0.85)
    rng = np.random.default_rng(0)
    found = [how.read(counts_of(rho, how, 512, rng)).infidelity(target) for _ in range(100)]
    values, stderr = np.array([each.value for each in found]), np.mean([e.stderr for e in found])
    assert abs(values.mean() - infidelity) < 0.4 * stderr and 0.7 < values.std() / stderr < 1.4


def test_noise_on_single_qubits_does_not_sharpen_the_schmidt_weights():
    state = np.diag(np.sqrt([0.7, 0.2, 0.1, 0])).ravel()
    rho, how = mixed(state, 0.95), Tomography(4, True)
    for qubit in range(4):
        errors = [np.kron(np.kron(np.eye(2**qubit), p), np.eye(8 >> qubit)) for p in PAULIS]
        rho = 0.95 * rho + 0.05 * sum(error @ rho @ error for error in errors) / 4
    seen = how.read(counts_of(rho, how, 10**7, np.random.default_rng(0)))
    plain = abs(np.linalg.eigh(rho)[1][0, -1]) ** 2
    assert abs(seen.state[0] ** 2 - 0.7) < (plain - 0.7) / 3
