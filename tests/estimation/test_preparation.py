"""Wrong starts are measured and removed on a device that shares no code with the emulators."""

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aae
from aae.circuits.gates import circuit_of
from aae.estimation.preparation import StartCalibration, WrongStarts, with_flipped_starts
from aae.execution.stack import Stack
from aae_backends.sampler import Request
from tests.noisy_device import NoisyLine
from tests.reference import random_vector, simulate

RATES = np.array([0.02, 0, 0.01])


def mitigated(**errors):
    return Stack(aae.device(NoisyLine(**errors), max_shots=10**8)).mitigated(200_000)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(2, 9), st.integers(0, 99))
def test_each_qubit_is_copied_once_along_an_edge(qubits, seed):
    graph = nx.random_labeled_tree(qubits, seed=seed)
    rounds = StartCalibration.on(qubits, tuple(graph.edges)).rounds
    assert sorted(control for pairs in rounds for control, _ in pairs) == list(range(qubits))
    assert all(nx.is_matching(graph, set(pairs)) for pairs in rounds)


def test_the_rates_are_told_from_gate_errors_and_from_misreading_in_pairs():
    stack = mitigated(wrong_start=RATES, gate_error=0.02, misread_together=0.01)
    calibration = StartCalibration.on(3, ((0, 1), (1, 2)))
    found = calibration.read(stack.run(calibration.requests(900_000)))
    assert found.rates == pytest.approx(RATES, abs=0.002) and found.stderrs.max() < 0.001


def test_removing_them_gives_the_flawless_outcomes():
    gates = aae.encode(random_vector(3, 0), method="fit", effort=0).gates
    plain = Request.of(circuit_of(gates), None, 10**6, cirq.LineQubit.range(3))
    stack = mitigated(wrong_start=3 * RATES, gate_error=0, damping=0)
    seen, flipped = stack.run([plain, with_flipped_starts(gates, 3, 10**5)])
    found = WrongStarts(3 * RATES, 0 * RATES).removed(seen.frequencies()[0], flipped.frequencies())
    truth = abs(simulate(plain.circuit)) ** 2
    assert abs(found - truth).max() < 0.002 < abs(seen.frequencies() - truth).max() / 5
