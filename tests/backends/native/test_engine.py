import tracemalloc

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from aae_backends import InputError, Request
from aae_backends.native import exact
from aae_backends.native.descent import Stop, descend
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.native.program import compile_circuit
from aae_backends.native.sampler import NativeSampler
from aae_backends.translation.gates import lower_onto


def random_circuit(qubits, seed, real=False, gates=25):
    """Angles are symbols that are shared, scaled and shifted."""
    rng = np.random.default_rng(seed)
    register, symbols = cirq.LineQubit.range(qubits), sympy.symbols("a b c")
    circuit = cirq.Circuit(cirq.ry(symbols[i % 3])(q) for i, q in enumerate(register * 3))
    rotations = [cirq.ry] if real else [cirq.rx, cirq.ry, cirq.rz]
    for _ in range(gates):
        on = [register[i] for i in rng.permutation(qubits)[:2]]
        angle = rng.normal() * symbols[rng.integers(3)] + rng.normal()
        circuit.append(rotations[rng.integers(len(rotations))](angle)(on[0]))
        circuit.append([cirq.H, cirq.X, cirq.Z][rng.integers(3)](on[-1]))
        if qubits > 1:
            circuit.append([cirq.CNOT, cirq.CZ][rng.integers(2)](*on))
    return circuit, register


def cirq_state(circuit, register, values):
    resolved = cirq.resolve_parameters(circuit, dict(zip("abc", values, strict=True)))
    return resolved.final_state_vector(qubit_order=register, dtype=np.complex128)


@given(st.integers(1, 9), st.integers(0, 1000), st.booleans())
def test_states_match_cirq_with_their_global_phase(qubits, seed, real):
    circuit, register = random_circuit(qubits, seed, real, gates=12)
    bound = cirq.resolve_parameters(circuit, {"a": 0.3, "b": -1.2, "c": 2.5})
    state = exact.state_of(lower_onto(bound, register), qubits)
    np.testing.assert_allclose(state, cirq_state(circuit, register, [0.3, -1.2, 2.5]), atol=1e-12)
    assert np.isrealobj(state) or not real


@pytest.mark.parametrize("qubits", [1, 2, 5, 11])
@pytest.mark.parametrize("real", [True, False])
def test_each_binding_of_a_batch_has_its_own_probabilities(qubits, real):
    circuit, register = random_circuit(qubits, qubits, real, gates=8)
    values = np.random.default_rng(0).normal(size=(19, 3))
    values[5] = values[4]
    measured = register[::-2]
    request = Request.of(circuit, dict(zip("abc", values.T, strict=True)), qubits=measured)
    found = ProbabilitySampler().run([request])[0].frequencies()
    order = measured + [q for q in register if q not in measured]
    for row in (0, 5, 15, 16, 18):
        weights = np.abs(cirq_state(circuit, order, values[row])) ** 2
        np.testing.assert_allclose(
            found[row], weights.reshape(found.shape[1], -1).sum(1), atol=1e-5
        )


@pytest.mark.parametrize("qubits", [4, 9])
def test_shifted_bindings_in_any_order_have_their_own_probabilities(qubits):
    rng, register = np.random.default_rng(qubits), cirq.LineQubit.range(qubits)
    symbols, circuit = sympy.symbols("t:12"), cirq.Circuit(cirq.H.on_each(register))
    for symbol in symbols:
        a, b = (register[i] for i in rng.permutation(qubits)[:2])
        circuit += [cirq.ry(symbol)(a), cirq.CZ(a, b), cirq.rx(0.4)(b)]
    shifts = np.vstack([np.eye(12), np.zeros((2, 12)), -np.eye(12)[rng.permutation(12)]])
    sweep = [dict(zip(symbols, row, strict=True)) for row in rng.normal(size=12) + shifts]
    found = ProbabilitySampler().sample(circuit, sweep).frequencies()
    states = [r.final_state_vector for r in cirq.Simulator().simulate_sweep(circuit, sweep)]
    np.testing.assert_allclose(found, np.abs(states) ** 2, atol=1e-6)


@pytest.mark.parametrize("qubits", [1, 3, 6])
def test_few_outcomes_are_tallied_in_proportion(qubits):
    circuit, register = random_circuit(qubits, 2, gates=4)
    shots = 31 * 2**qubits - 1  # fills no whole number of lanes
    counts = NativeSampler(1).sample(circuit, {"a": [0.5] * 300, "b": 1, "c": 2}, shots).dense()
    expected = np.abs(cirq_state(circuit, register, [0.5, 1, 2])) ** 2
    assert (counts.sum(axis=1) == shots).all() and counts.min() >= 0
    assert stats.chisquare(counts.sum(axis=0), expected * counts.sum()).pvalue > 1e-3


def test_nonlinear_angles():
    q, (a, b) = cirq.LineQubit(0), sympy.symbols("a b")
    circuit = cirq.Circuit(cirq.ry(a * b + sympy.sin(a) + 2 * (b + 1))(q))
    found = ProbabilitySampler().sample(circuit, {"a": [0.4, 1.0], "b": [2.0, -1.0]}).frequencies()
    angles = np.array([0.8 + np.sin(0.4) + 6, -1 + np.sin(1.0)])
    np.testing.assert_allclose(found[:, 1], np.sin(angles / 2) ** 2, atol=1e-6)


@pytest.mark.parametrize("qubits", [1, 3, 7])
@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("kind", ["infidelity", "diagonal"])
def test_adjoint_gradient_matches_finite_differences_of_cirq(qubits, real, kind):
    circuit, register = random_circuit(qubits, 1, real, gates=10)
    rng = np.random.default_rng(2)
    target = rng.normal(size=2**qubits) + (0 if real else 1j * rng.normal(size=2**qubits))
    target /= np.linalg.norm(target)
    weights, point = rng.random(2**qubits), rng.normal(size=3)

    def loss(values):
        state = cirq_state(circuit, register, values)
        return (
            1 - abs(np.vdot(target, state)) ** 2
            if kind == "infidelity"
            else weights @ abs(state) ** 2
        )

    program = compile_circuit(circuit.freeze(), tuple(register), ("a", "b", "c"))
    if kind == "infidelity":
        goal = exact.infidelity_goal(target, not real, np.float64)
    else:
        goal = exact.diagonal_goal(np.eye(2**qubits)[0], weights, not real, np.float64)
    value, slopes = exact.gradient(goal, program.code, point)
    expected = [(loss(point + step) - loss(point - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert value == pytest.approx(loss(point), abs=1e-12)
    np.testing.assert_allclose(slopes, expected, atol=1e-7)


def test_descent_recovers_a_reachable_state():
    circuit, register = random_circuit(4, 3, real=True)
    truth = np.array([0.5, -0.7, 1.1])
    goal = exact.infidelity_goal(cirq_state(circuit, register, truth).real, False, np.float64)
    program = compile_circuit(circuit.freeze(), tuple(register), ("a", "b", "c"))
    found, loss, _ = descend(goal, program.code, truth + 0.05, Stop(200, 1e-20, 0.0))
    assert loss < 1e-18
    np.testing.assert_allclose(found, truth, atol=1e-8)


@pytest.mark.parametrize("shots", [3, 100, 5000], ids=["sparse", "bisection", "binomial"])
def test_counts_are_multinomial_and_independent_between_bindings(shots):
    register = cirq.LineQubit.range(7)
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("a"))(q) for q in register[:6])
    counts = NativeSampler(1).sample(circuit, {"a": [1.3] * 2000}, shots, register).dense()
    expected = np.abs(cirq_state(circuit, register, [1.3, 0, 0])) ** 2
    assert (counts.sum(axis=1) == shots).all() and not counts[:, 1::2].any()
    total = counts.sum(axis=0)[::2]
    assert stats.chisquare(total, expected[::2] * total.sum()).pvalue > 1e-3
    spread = shots * expected[0] * (1 - expected[0])
    assert counts[:, 0].var() == pytest.approx(spread, rel=0.15)
    assert abs(np.corrcoef(counts[1:, 0], counts[:-1, 0])[0, 1]) < 0.08


def test_counts_do_not_depend_on_the_thread_count(monkeypatch):
    circuit, _ = random_circuit(9, 0)
    bindings = dict(zip("abc", np.random.default_rng(0).normal(size=(3, 900)), strict=True))
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("AAE_THREADS", threads)
        results.append(NativeSampler(4).sample(circuit, bindings, 300).dense())
    np.testing.assert_array_equal(*results)


def test_memory_does_not_grow_with_bindings_times_amplitudes(monkeypatch):
    monkeypatch.setenv("AAE_THREADS", "2")  # each thread holds a piece of its own
    circuit, _ = random_circuit(14, 0, real=True, gates=3)
    sampler = NativeSampler()
    sampler.sample(circuit, {"a": [0, 1], "b": 0, "c": 0}, 2)
    tracemalloc.start()
    counts = sampler.sample(circuit, {"a": np.linspace(0, 1, 3000), "b": 1, "c": 2}, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(counts) == 3000 and peak < 3000 * 2**14 * 4 / 10


def test_too_many_qubits_are_refused_before_allocating():
    with pytest.raises(InputError, match="40 qubits"):
        ProbabilitySampler().sample(cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(40))))
