import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aae.circuits.connectivity import edges_of, two_qubit_depth
from aae.circuits.gates import circuit_of
from aae.fit.circuit import layers, moves
from aae.fit.circuit.entanglers import CNOT, PARTIAL_ZZ, SQRT_ISWAP
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import UNLIMITED, Candidate
from aae_backends.native.exact import infidelity_goal
from tests.reference import fidelity, random_vector

ENTANGLERS = st.sampled_from([CNOT, SQRT_ISWAP, PARTIAL_ZZ])
CASES = st.integers(2, 5), st.integers(0, 99), st.booleans()


def case(qubits, seed, is_complex, entangler=CNOT):
    rng, target = np.random.default_rng(seed), random_vector(qubits, seed, is_complex)
    problem = DenseProblem(
        goal=infidelity_goal(target, is_complex, np.float64),
        qubits=qubits,
        is_complex=is_complex,
        edges=edges_of("ring", qubits),
        target_loss=1e-9,
        entangler=entangler,
    )
    return problem, problem.random(rng.choice(problem.edges, 6), rng), target, rng


def state(blocks):
    return cirq.final_state_vector(circuit_of(blocks.gates(range(blocks.qubits))), dtype=complex)


@given(*CASES, ENTANGLERS)
def test_every_entangler_means_the_same_to_the_engine_and_to_cirq(qubits, seed, phases, entangler):
    problem, blocks, target, _ = case(qubits, seed, phases, entangler)
    found = problem.optimise(blocks.without(2).layered(), 20)
    gates = found.blocks.gates(range(qubits))
    assert 1 - fidelity(target, circuit_of(gates)) == pytest.approx(found.loss, abs=1e-9)
    assert found.blocks.depth == two_qubit_depth(gates)
    assert problem.loss(blocks.layered()) == pytest.approx(problem.loss(blocks))


@given(*CASES, ENTANGLERS)
def test_cancelling_gates_leave_the_state_alone(qubits, seed, is_complex, entangler):
    problem, blocks, _, rng = case(qubits, seed, is_complex, entangler)
    longer = moves.add_cancelling(problem, Candidate(blocks, 0.0), 3, UNLIMITED, rng)
    assert len(longer) > len(blocks)
    assert abs(np.vdot(state(blocks), state(longer))) == pytest.approx(1)


@given(*CASES)
def test_removal_losses_are_the_infidelities_of_dropping_each_gate(qubits, seed, is_complex):
    problem, blocks, _, _ = case(qubits, seed, is_complex)
    dropped = [state(blocks.without(seed % 6, divmod(way, 2))) for way in range(4)]
    expected = 1 - abs(np.array(dropped) @ state(blocks).conj()) ** 2
    np.testing.assert_allclose(problem.removal_losses(blocks)[seed % 6], expected, atol=1e-9)


@given(*CASES)
def test_gains_are_the_slopes_of_a_new_pair(qubits, seed, is_complex):
    problem, blocks, _, _ = case(qubits, seed, is_complex)
    sites = layers.sites(blocks.pairs, problem.edge_array, qubits, UNLIMITED)
    position, *edge = sites[index := seed % len(sites)]

    def loss(side, tilt, angle):
        longer, other = blocks.inserted(position, [edge, edge]), edge[1 - side]
        longer.angles[longer.row(position) + side, 0] = angle
        return problem.loss(longer.turned(position, other, tilt).turned(position + 2, other, -tilt))

    ways = [(side, tilt) for tilt in (0, np.pi / 2) for side in (0, 1)]
    expected = [(loss(*way, 1e-5) - loss(*way, -1e-5)) / 2e-5 for way in ways]
    np.testing.assert_allclose(problem.gains(blocks, sites)[index], expected, atol=1e-7)


@given(*CASES)
def test_moves_keep_or_lower_the_depth(qubits, seed, is_complex):
    problem, blocks, _, rng = case(qubits, seed, is_complex)
    assert moves.drop_layer(problem, blocks, rng).depth < blocks.depth
    assert moves.add_one(problem, blocks, blocks.depth, rng).depth == blocks.depth
    paired = moves.add_cancelling(problem, Candidate(blocks, 0.1), 4, blocks.depth + 1, rng)
    assert paired.depth <= blocks.depth + 1


@pytest.mark.parametrize("between", [(0, 0), (np.pi, 0), (0, -np.pi), (np.pi, np.pi)])
def test_a_pair_that_cancels_is_dropped_without_loss(between):
    problem, blocks, _, rng = case(3, 0, False)
    longer = blocks.inserted(4, [(0, 1), (0, 1)])
    longer.angles[longer.row(4) : longer.row(5), 0] = between
    shorter = moves.drop_pair(problem, longer, rng)
    assert len(shorter) == len(blocks)
    assert problem.loss(shorter) == pytest.approx(problem.loss(longer))
