"""The remedies that the paper names for many qubits: tied angles and a local cost."""

import numpy as np
import pytest

import aae
from aae.circuits.ansatz import HardwareEfficient, QubitGraph
from aae.circuits.connectivity import line
from aae.circuits.gates import circuit_of
from aae.circuits.rotations import trainable
from aae.costs.marginals import Marginals
from aae.execution.metered import MeteredDevice
from aae.targets.dense import dense_vector
from aae.training.gradients import ParameterShift
from aae.training.loop import Loop, Step, TrainingPhase, Trials
from aae.training.optimizers import Adam
from aae.training.starts import Correlated
from aae_backends.native.sampler import NativeSampler
from tests.costs import truth
from tests.reference import fidelity, random_vector, simulate

MODEL = trainable(HardwareEfficient().circuit(QubitGraph(5, line(5)), 2))
BASES = ("ZZZZZ", "XZYXX")


def loop(model):
    device = MeteredDevice.alone(NativeSampler())
    return Loop(model, 5, ParameterShift(), Adam(), device)


def test_the_local_cost_and_its_gradient_match_finite_differences():
    target, rng = random_vector(5, 0), np.random.default_rng(0)
    point = rng.uniform(0, 6, 10)

    def cost(angles):
        state = simulate(circuit_of(MODEL.bound(angles)))
        gaps = [truth.distribution(state, b) - truth.distribution(target, b) for b in BASES]
        windows = [gap.reshape(2**k, 8, -1).sum(axis=(0, 2)) for gap in gaps for k in range(3)]
        return np.mean(np.square(windows).sum(axis=1))

    step = Step(Marginals().judge(dense_vector(target), BASES), 10**8, 10**8, 1)
    slopes = loop(MODEL).probe(step, point[None], rng)
    expected = [(cost(point + h) - cost(point - h)) / 2e-4 for h in 1e-4 * np.eye(10)]
    assert slopes.seen.total[0] == pytest.approx(cost(point), abs=1e-4)
    np.testing.assert_allclose(slopes.gradient()[0], expected, atol=1e-4)


def test_tied_angles_move_together_and_freeing_them_keeps_the_state():
    (tied, free), angles = Correlated().begin(MODEL, 1, np.random.default_rng(0))
    objective = Marginals().judge(dense_vector(random_vector(5, 0)), BASES)
    phase = TrainingPhase("tied", 5, 5, 50, 500, 0.1)
    after = loop(tied).train(objective, Trials.at(angles), phase).angles[0]
    assert np.ptp(after.reshape(2, 5), axis=1).max() < 1e-9 < abs(after - angles[0]).min()
    states = [circuit_of(model.bound(after)) for model in (tied, free)]
    assert fidelity(simulate(states[0]), states[1]) == pytest.approx(1)


def test_freed_angles_reach_what_tied_ones_cannot():
    data, training = random_vector(3, 1), {"trials": 4, "steps": 100}
    encoding = aae.encode(data, method="shots", start="correlated", training=training)
    assert fidelity(data, encoding.circuit) > 0.99
