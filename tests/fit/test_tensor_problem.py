"""The loss on a matrix product state, against Cirq's state vector and finite differences."""

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aae.circuits.connectivity import line
from aae.circuits.gates import circuit_of
from aae.fit.circuit.entanglers import CNOT, PARTIAL_ZZ, SQRT_ISWAP
from aae.fit.problems.contraction import Chain
from aae.fit.problems.tensors import TensorProblem
from aae_backends import mps
from tests.reference import random_vector, simulate

QUBITS = 5
SEEDS = st.integers(0, 10**6)


def case(seed, is_complex, entangler=CNOT):
    rng, target = np.random.default_rng(seed), random_vector(QUBITS, seed, is_complex)
    problem = TensorProblem(
        chain=Chain.of(mps.from_dense(target)[0], target.dtype),
        qubits=QUBITS,
        is_complex=is_complex,
        edges=line(QUBITS),
        target_loss=1e-12,
        entangler=entangler,
    )
    blocks = problem.random(rng.choice(line(QUBITS), rng.integers(1, 9)), rng)

    def fidelity(circuit):
        return abs(np.vdot(target, simulate(circuit, QUBITS))) ** 2

    return problem, blocks, fidelity


def circuit(blocks):
    return circuit_of(blocks.gates(range(QUBITS)))


KINDS = st.sampled_from([(False, CNOT), (True, CNOT), (True, SQRT_ISWAP), (True, PARTIAL_ZZ)])


@given(SEEDS, KINDS)
def test_the_loss_is_the_infidelity(seed, kind):
    problem, blocks, fidelity = case(seed, *kind)
    assert problem.loss(blocks) == pytest.approx(1 - fidelity(circuit(blocks)), abs=1e-10)


@pytest.mark.parametrize("kind", [(False, CNOT), (True, CNOT), (True, SQRT_ISWAP)])
def test_a_descent_ends_where_no_angle_has_a_slope(kind):
    problem, blocks, fidelity = case(1, *kind)
    found = problem.optimise(blocks, 2000, stall=1e-12).blocks
    for step in 1e-4 * np.random.default_rng(0).normal(size=(4, *found.angles.shape)):
        up, down = (fidelity(circuit(found.with_angles(found.angles + s))) for s in (step, -step))
        assert abs(up - down) < 1e-8
    assert up > fidelity(circuit(blocks)) + 0.1


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_gains_are_the_slopes_of_a_new_gate(is_complex):
    problem, blocks, fidelity = case(2, is_complex)
    gains = problem.gains(blocks, np.array([[len(blocks), 1, 2]]))[0]
    for gain, paulis in zip(gains, ("YZ", "ZY", "YX", "XY"), strict=True):
        string = cirq.DensePauliString(paulis).on(*cirq.LineQubit.range(1, 3))
        turns = (cirq.PauliStringPhasor(string, exponent_neg=t / np.pi) for t in (1e-5, -1e-5))
        up, down = (-np.log(fidelity(circuit(blocks) + turn)) for turn in turns)
        assert gain == pytest.approx((up - down) / 2e-5, abs=1e-4)


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_removal_losses_are_the_changes_without_each_gate(is_complex):
    problem, blocks, fidelity = case(3, is_complex)
    whole = fidelity(circuit(blocks))
    for (position, way), loss in np.ndenumerate(problem.removal_losses(blocks)):
        shorter = blocks.without(position, divmod(way, 2))
        assert loss == pytest.approx(abs(1 - fidelity(circuit(shorter)) / whole), abs=1e-8)
