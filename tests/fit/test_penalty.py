"""The penalty that shortens long circuits."""

from dataclasses import replace

import numpy as np
import pytest

import aae
from aae.circuits.connectivity import line
from aae.fit.batch.rows import row_problem
from aae.fit.problems.problem import GateLimits
from aae.fit.search import penalty, starts
from aae_backends.native.exact import state_of
from tests.reference import fidelity, random_vector, unit


def padded_noise(seed):
    """Five of eight rows, as of five stocks. Growth leaves such data with many idle gates."""
    return unit(np.pad(np.random.default_rng(seed).normal(size=(5, 28)), ((0, 3), (0, 4))).ravel())


def true_loss(target, found):
    qubits = found.blocks.qubits
    return 1 - abs(np.vdot(target, state_of(found.blocks.gates(range(qubits)), qubits))) ** 2


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_slopes_are_those_of_the_penalty(is_complex):
    rng, problem = np.random.default_rng(0), row_problem(random_vector(4, 0), is_complex, 0.01)
    blocks = problem.random([(0, 1), (1, 2), (0, 1), (2, 3), (1, 2), (1, 2)], rng)
    places, angles = penalty.between_pairs(blocks), blocks.angles.ravel()

    def value(at):
        return penalty.penalty(*places, 0.7, at, np.zeros(len(at)))

    penalty.penalty(*places, 0.7, angles, slopes := np.zeros(len(angles)))
    steps = 1e-6 * np.eye(len(angles))
    differences = [(value(angles + step) - value(angles - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(slopes, differences, atol=1e-7)
    assert np.count_nonzero(slopes) == 8  # the Ry's between (0, 1) twice, and (1, 2) three times


@pytest.mark.parametrize("seed", range(3))
def test_a_grown_circuit_loses_gates_and_keeps_its_fidelity(seed):
    target, rng = padded_noise(seed), np.random.default_rng(seed)
    problem = row_problem(target, False, 1e-3, line(8))
    *_, grown = starts.growth(problem, rng, starts.product(problem, rng), GateLimits())
    found = penalty.shortened(grown, GateLimits(), 0.2, replace(problem, work=[0.0]), rng)
    assert len(found) <= 0.95 * len(grown) and true_loss(target, found) <= 1e-3


@pytest.mark.parametrize("gates", [45, 60, 1000])
def test_growth_under_the_penalty_ends_at_the_target_or_the_limit(gates):
    target, rng = padded_noise(0), np.random.default_rng(0)
    problem = row_problem(target, False, 1e-3, line(8))
    way = list(penalty.growth(0, problem, rng, starts.product(problem, rng), GateLimits(gates)))
    assert max(map(len, way)) <= gates
    assert len(way[-1]) == gates or true_loss(target, way[-1]) <= 1e-3


@pytest.mark.parametrize("limits", [{"max_gates": 41}, {"max_depth": 14}, {"fidelity": 0.995}])
def test_a_long_complex_circuit_keeps_its_promises(limits):
    target = random_vector(7, 0) + 1j * random_vector(7, 1)
    found = aae.encode(target, method="fit", effort=0.05, **limits)
    assert found.fidelity == pytest.approx(fidelity(target, found.circuit))
    assert found.fidelity >= limits.get("fidelity", 0.9)
    assert 40 <= found.two_qubit_gates <= limits.get("max_gates", 63)
    assert found.two_qubit_depth <= limits.get("max_depth", 63)
