"""Cut circuits against Cirq's uncut probabilities, and their errors against repeated runs."""

from dataclasses import replace
from itertools import combinations

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

from aae.circuits.gates import Gate, circuit_of
from aae.estimation.cutting.cuts import MOST_OVERHEAD, cheapest_cuts
from aae.execution.stack import Stack
from aae_backends.counts import Counts
from aae_backends.errors import InputError
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.native.sampler import NativeSampler
from aae_backends.sampler import Request, Wrapper
from aae_backends.wrappers.mitigation import ReadoutMitigation
from tests.reference import simulate

LENT_AND_RETURNED = [(2, 3), (1, 2), (0, 1), (1, 2), (0, 1), (1, 2), (2, 3)]


class Narrow(Wrapper):
    """A device of so many qubits, which counts its shots."""

    def __init__(self, inner, width):
        super().__init__(inner)
        self.width, self.shots = width, 0

    def run(self, requests):
        assert max(len(request.register) for request in requests) <= self.width
        self.shots += sum(request.total_shots for request in requests)
        return self.inner.run(requests)


def random_circuit(pairs, qubits, seed=0):
    rng = np.random.default_rng(seed)

    def turns(wires):
        return [Gate(name, (q,), rng.uniform(-3, 3)) for q in wires for name in ("ry", "rz")]

    gates = turns(range(qubits))
    for pair in pairs:
        name = str(rng.choice(["cx", "cz", "sqrt_iswap"]))
        gates += [Gate(name, tuple(pair)), *turns(pair)]
    return circuit_of(gates)


def exact(circuit, qubits, measured):
    table = (np.abs(simulate(circuit, qubits)) ** 2).reshape([2] * qubits)
    return np.einsum(table, range(qubits), list(measured)).ravel()


@st.composite
def shapes(draw, most_gates=8):
    qubits = draw(st.integers(3, 7))
    pair = st.permutations(range(qubits)).map(lambda wires: tuple(wires[:2]))
    pairs = draw(st.lists(pair, min_size=2, max_size=most_gates))
    return pairs, qubits, draw(st.integers(2, qubits - 1))


@given(shapes(), st.data())
def test_the_rebuilt_probabilities_are_the_uncut_ones(shape, data):
    pairs, qubits, width = shape
    assume(cheapest_cuts(pairs, qubits, width).overhead <= MOST_OVERHEAD)
    measured = data.draw(st.permutations(range(qubits)))[data.draw(st.integers(0, 2)) :]
    x = sympy.Symbol("x")
    circuit = random_circuit(pairs, qubits) + cirq.rx(2 * x).on_each(cirq.LineQubit.range(qubits))
    device = Narrow(ProbabilitySampler(), width)
    request = Request.of(circuit, {"x": [0.3, 1.1]}, 5, list(map(cirq.LineQubit, measured)))
    [counts] = Stack(device, width).run([request])
    for row, value in enumerate([0.3, 1.1]):
        bound = cirq.resolve_parameters(circuit, {"x": value})
        found = counts[row : row + 1].frequencies()[0]
        np.testing.assert_allclose(found, exact(bound, qubits, measured), atol=2e-5)
        found = counts.marginal([0]).frequencies()[row]
        np.testing.assert_allclose(found, exact(bound, qubits, measured[:1]), atol=2e-5)
    overhead = cheapest_cuts(pairs, qubits, width).overhead
    assert device.shots == Stack(device, width).quote([request]).shots == 2 * 5 * overhead


def cost_of(pairs, qubits, width, cuts):
    """The settings of the pieces that have a cut, if those before these (gate, wire) suffice."""
    now, piece, links = list(range(qubits)), list(range(qubits)), []
    for number, pair in enumerate(pairs):
        for wire in (wire for wire in pair if (number, wire) in cuts):
            links.append((now[wire], len(piece)))
            now[wire] = len(piece)
            piece.append(len(piece))
        a, b = (piece[now[wire]] for wire in pair)
        piece = [a if each == b else each for each in piece]
    if max(map(piece.count, piece)) > width:
        return np.inf
    ends, starts = ([piece[link[side]] for link in links] for side in (0, 1))
    return sum(3 ** ends.count(each) * 4 ** starts.count(each) for each in {*ends, *starts})


@given(shapes(most_gates=6))
def test_no_three_cuts_or_fewer_are_cheaper(shape):
    places = [(number, wire) for number, pair in enumerate(shape[0]) for wire in pair]
    best = min(cost_of(*shape, cuts) for size in range(4) for cuts in combinations(places, size))
    fragments = cheapest_cuts(*shape).fragments
    assert sum(each.settings for each in fragments if each.settings > 1) <= best
    assert max(len(each.segments) for each in fragments) <= shape[2]


def test_a_staircase_of_forty_qubits_gives_its_marginals():
    line = cirq.LineQubit.range(40)
    circuit = cirq.Circuit(cirq.ry(1.0)(line[0]), map(cirq.CNOT, line, line[1:]))
    counts = Stack(Narrow(ProbabilitySampler(), 7), 7).sample(circuit)
    wanted = [np.cos(0.5) ** 2, 0, 0, np.sin(0.5) ** 2]
    np.testing.assert_allclose(counts.marginal([0, 39]).frequencies()[0], wanted, atol=1e-4)
    with pytest.raises(InputError, match="too many to rebuild"):
        counts.frequencies()


def test_a_hopeless_circuit_is_refused_with_its_figure_and_nothing_is_sent():
    pairs, device = list(combinations(range(6), 2)) * 2, Narrow(NativeSampler(), 4)
    overhead = cheapest_cuts(pairs, 6, 4).overhead
    with pytest.raises(InputError, match=f"{overhead:,} times the shots.*Raise max_width"):
        Stack(device, 4).sample(random_circuit(pairs, 6))
    assert device.shots == 0


@pytest.mark.parametrize("pairs", [[(0, 1), (1, 2), (2, 3)], LENT_AND_RETURNED])
def test_the_errors_are_those_of_repeated_runs(pairs):
    circuit, runs = random_circuit(pairs, 4), 2000
    request = replace(Request.of(circuit, None, 500), values=np.zeros((runs, 0)))
    [counts] = Stack(NativeSampler(1), 3).run([request])
    noise, values = counts.frequencies() - exact(circuit, 4, range(4)), np.arange(16.0) % 5
    few = counts[:20]
    np.testing.assert_allclose(few.variances().mean(axis=0), (noise**2).mean(axis=0), rtol=0.25)
    stderr = few.variance_of_mean(values).mean() ** 0.5
    assert 0.92 < np.mean(np.abs(noise @ values) < 1.96 * stderr) < 0.98
    squares, (mean, variance) = noise**2 @ values, few.squared_noise(values)
    assert mean.mean() == pytest.approx(squares.mean(), rel=0.1)
    assert variance.mean() == pytest.approx(squares.var(), rel=0.35)
    assert few.self_pairs(lambda rows: rows * values, values) == pytest.approx(mean)


class Misreading(Wrapper):
    """Reads qubit q wrongly in a share 0.03 (q + 1) of the shots."""

    def run(self, requests):
        results = []
        for request, counts in zip(requests, ProbabilitySampler().run(requests), strict=True):
            errors = [0.03 * (qubit.x + 1) for qubit in request.qubits]
            rows = counts.dense() @ cirq.kron(*[np.array([[1 - e, e], [e, 1 - e]]) for e in errors])
            rows /= rows.sum(axis=1, keepdims=True)
            table = self.next_rng().multinomial(request.shots, rows.real)
            results.append(Counts.from_dense(table, request.qubits))
        return results


def test_readout_is_calibrated_and_corrected_on_the_fragments():
    circuit = random_circuit(LENT_AND_RETURNED, 4)
    device = ReadoutMitigation(Narrow(Misreading(NativeSampler()), 3), shots=10**7)
    cutting, wanted = Stack(device, 3), exact(circuit, 4, range(4))
    counts = cutting.sample(circuit, shots=10**6) + cutting.sample(circuit, shots=10**6)
    assert np.abs(counts.frequencies()[0] - wanted).max() < 2e-3
    assert np.abs(replace(counts, correction=None).frequencies()[0] - wanted).max() > 2e-2
    assert (counts.shots, len(counts.correction)) == (2 * 10**6, 3)
