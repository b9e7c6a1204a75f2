import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from aae.circuits.gates import Gate, circuit_of
from aae.estimation.extrapolation import extrapolated, folded
from aae_backends import Request
from aae_backends.native.sampler import NativeSampler
from aae_backends.translation.entanglers import cirq_gate
from aae_backends.translation.gates import lower
from aae_backends.translation.listed import ListedCircuit
from aae_backends.wrappers.twirling import Twirl
from tests.reference import simulate

ONE = ["rx", "ry", "rz", "h", "x", "z"]
TWO = ["cx", "cz", "zz", "sqrt_iswap"]
QUBITS = cirq.LineQubit.range(3)


def random_gates(seed):
    rng = np.random.default_rng(seed)
    return [
        Gate(
            str(name),
            tuple(rng.permutation(3)[: 1 + (name in TWO)].tolist()),
            rng.normal() if name in ("rx", "ry", "rz", "zz") else None,
        )
        for name in rng.choice(ONE + TWO, 20)
    ]


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 3]))
def test_twirled_and_folded_circuits_give_the_same_outcomes(seed, rotations, factor):
    gates = random_gates(seed)
    request = Request.of(circuit_of(folded(gates, factor)), None, 10**8, QUBITS[::-1])
    twirled, pool = Twirl(rotations).apply(request, np.random.default_rng(seed))
    counts = pool(NativeSampler().run([twirled])[0])
    expected = abs(simulate(circuit_of(gates), 3)).reshape(2, 2, 2).T.ravel() ** 2
    np.testing.assert_allclose(counts.frequencies()[0], expected, atol=5e-4)
    assert counts.shots == twirled.total_shots == Twirl().outline(request).total_shots


def test_a_coherent_error_of_a_gate_is_left_only_in_second_order():
    def faulty(circuit):
        return cirq.FrozenCircuit(
            (op, cirq.ry(0.1)(op.qubits[0])) if len(op.qubits) == 2 else op
            for op in circuit.all_operations()
        )

    circuit = cirq.Circuit(cirq.H(QUBITS[0]), cirq.CZ(*QUBITS[:2]))
    request = Request.of(circuit, None, 10**8, QUBITS[:1])
    twirled, pool = Twirl().apply(request, np.random.default_rng(0))
    plain, averaged = NativeSampler().run(
        [
            Request(faulty(r.circuit), r.symbols, r.values, r.shots, r.qubits)
            for r in (request, twirled)
        ]
    )
    assert plain.frequencies()[0, 1] == pytest.approx(0.55, abs=1e-3)
    assert pool(averaged).frequencies()[0, 1] == pytest.approx(0.5, abs=1e-3)


@given(st.integers(0, 10**6), st.sampled_from([3, 5, 9]))
def test_extrapolation_undoes_bit_flips_of_uneven_rates(seed, factor):
    rng = np.random.default_rng(seed)
    truth, rates = rng.dirichlet(np.full(8, 0.3)), rng.uniform(0, 0.1 / factor, 3)

    def noisy(times):
        flips = (np.linalg.matrix_power([[1 - r, r], [r, 1 - r]], times) for r in rates)
        return cirq.kron(*flips).real @ truth

    left = abs(extrapolated(noisy(1), noisy(factor), factor) - truth).sum()
    assert left <= 0.05 * abs(noisy(1) - truth).sum() + 1e-12


@pytest.mark.parametrize("native", [False, True])
def test_a_listed_circuit_is_the_one_that_cirq_builds(native):
    qubits, (s, t) = cirq.GridQubit.rect(1, 4), sympy.symbols("s t")
    gates = [
        *(Gate("ry", (0,), s), Gate("h", (0,)), Gate("cx", (0, 1)), Gate("rz", (2,), 0.5)),
        *(Gate("zz", (2, 1), t), Gate("x", (0,)), Gate("sqrt_iswap", (0, 2))),
    ]
    plain = cirq.FrozenCircuit(cirq_gate(g).on(*(qubits[w] for w in g.qubits)) for g in gates)
    listed = ListedCircuit(gates, qubits)
    assert lower(listed, native) == lower(plain, native)  # in the order that journals hash
    assert listed == plain and listed + plain == plain + plain and str(listed) == str(plain)
    assert listed.all_qubits() == plain.all_qubits()
