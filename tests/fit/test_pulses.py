import numpy as np
import pytest

import aae
from aae.circuits.connectivity import line
from aae.circuits.gates import circuit_of
from aae.fit.circuit.pulses import with_fewer_pulses
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import TIGHTEST, GateLimits
from aae.fit.search import starts
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.native.exact import infidelity_goal
from tests.reference import fidelity, random_vector


@pytest.mark.parametrize("is_complex", [False, True])
def test_rounded_angles_raise_the_noisy_fidelity_and_keep_a_floor(is_complex):
    device, rng = aae.device("emulated_rigetti"), np.random.default_rng(0)
    target, calibration = random_vector(4, 1, is_complex), device.calibration(4)
    goal = infidelity_goal(target, is_complex)
    problem = DenseProblem(
        goal=goal, qubits=4, is_complex=is_complex, edges=line(4), target_loss=TIGHTEST
    )

    def kept(blocks):
        return expected_fidelity(blocks.gates(range(4)), calibration)

    def circuit(candidate):
        return circuit_of(candidate.blocks.gates(range(4)))

    def noisy(candidate):
        return (target.conj() @ device.density_matrix(circuit(candidate)) @ target).real

    start = starts.brickwork(starts.product(problem, rng), GateLimits(9), 4, problem, rng)
    free, floored = (with_fewer_pulses(problem, start, kept, most) for most in (1.0, 1e-5))
    assert noisy(free) > noisy(start) + 1e-3
    assert fidelity(target, circuit(free)) == pytest.approx(1 - free.loss, abs=1e-5)
    assert fidelity(target, circuit(floored)) > 1 - 2e-5
