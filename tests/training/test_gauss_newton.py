import numpy as np
import pytest

import aae
from aae.circuits.ansatz import Brick, QubitGraph
from aae.circuits.bases import probabilities
from aae.circuits.connectivity import line
from aae.circuits.gates import circuit_of
from aae.circuits.rotations import trainable
from aae.costs.mmd import Mmd
from aae.execution.metered import MeteredDevice
from aae.execution.stack import Stack
from aae.plan import GROUPS, Plan
from aae.recipe import resolve
from aae.targets.dense import dense_vector
from aae.training.gradients import ParameterShift
from aae.training.loop import Loop, Step
from aae.training.optimizers import GaussNewton
from aae_backends.native.sampler import NativeSampler
from tests.reference import OverRotating, Watched, fidelity, over_rotated, random_vector, simulate


def test_the_curvature_and_the_gradient_match_finite_differences():
    model = trainable(Brick().circuit(QubitGraph(3, line(3)), 1))
    point, target = np.random.default_rng(0).uniform(0, 6, len(model.names)), random_vector(3, 0)
    device = MeteredDevice.alone(NativeSampler())
    objective = Mmd().least_squares(dense_vector(target), ["XZX"], noisy=False)
    slopes = Loop(model, 3, ParameterShift(), GaussNewton(), device).probe(
        Step(objective, 10**8, 10**8, 1), point[None], np.random.default_rng(0)
    )

    def q(angles):
        return probabilities(simulate(circuit_of(model.bound(angles))), "XZX")

    jacobian = np.array([(q(point + h) - q(point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))])
    wanted = probabilities(target, "XZX")
    weighted = jacobian / ((q(point) + wanted) / 2 + 0.3 / 8)
    np.testing.assert_allclose(slopes.curvature(), weighted @ jacobian.T, atol=1e-3)
    np.testing.assert_allclose(slopes.gradient()[0], weighted @ (q(point) - wanted), atol=1e-3)


def test_four_qubits_take_few_shots_and_few_round_trips():
    devices = [Watched(NativeSampler(seed)) for seed in range(10)]
    for seed, device in enumerate(devices):
        target = random_vector(4, seed)
        encoding = aae.encode(target, method="shots", fidelity=0.999, device=device, seed=seed)
        assert fidelity(target, encoding.circuit) > 0.999
    assert np.mean([device.shots for device in devices]) < 600_000
    assert np.mean([device.calls for device in devices]) < 40


@pytest.mark.parametrize(
    "target",
    [
        np.eye(16)[0] - np.eye(16)[15],
        np.eye(8)[5],
        [1, 1, 1, -1],
        [3, -4],
        random_vector(3, 0, True),
    ],
    ids=["ghz", "one entry", "sign twin", "one qubit", "complex"],
)
@pytest.mark.parametrize("seed", range(2))
def test_it_stops_only_at_the_target(target, seed):
    assert fidelity(target, aae.encode(target, method="shots", seed=seed).circuit) > 0.99


def test_it_restarts_when_stuck_and_then_keeps_the_best():
    encoding = aae.encode(random_vector(4, 0), method="shots", max_gates=3, fidelity=0.999)
    scores = [trial.fidelity for trial in encoding.trials]
    assert len(scores) > 2 and not encoding.converged and encoding.fidelity > max(scores) - 0.1


def test_noise_is_not_taken_for_being_stuck():
    encoding = aae.encode(random_vector(3, 0), method="shots", device="emulated_iqm_garnet")
    assert len(encoding.trials) == 1 and encoding.fidelity > 0.99


@pytest.mark.parametrize("name", ["emulated_ionq_forte", "emulated_rigetti"])
def test_decoherence_is_not_trained_and_a_fault_on_top_of_it_is(name):
    target, errors = random_vector(4, 1), [0.15, -0.1, 0.12, 0.15]
    settings = {"fidelity": 0.999, "effort": 0.01}
    plain = aae.encode(target, device=name, **settings)
    assert plain.shots < 13_000 and "infidelity from counts" not in plain.curves
    mended = aae.encode(target, device=OverRotating(errors, inner=aae.device(name)), **settings)
    before, after = (1 - fidelity(target, over_rotated(e.circuit, errors)) for e in (plain, mended))
    assert after < 0.2 * before and mended.shots < 200_000


def optimisers(**settings):
    plan = Plan.from_choices(*map(settings.get, GROUPS))
    recipe = resolve(plan, dense_vector(np.ones((4, 4))), Stack(NativeSampler()), for_entropy=True)
    return [type(each.trainer.optimizer).__name__ for each in (recipe, recipe.entropy)]


@pytest.mark.parametrize(
    "settings",
    [
        {"optimizer": "adam"},
        {"optimizer": {"learning_rate": 0.1}},
        {"optimizer": {"beta2": 0.9}},
        {"gradient": "spsa"},
        {"cost": "stein"},
        {"kernel": "gaussian"},
        {"training": {"trials": 3}},
        {"training": {"total_shots": 10**6}},
    ],
    ids=str,
)
def test_whoever_names_a_part_of_the_first_order_method_gets_adam(settings):
    assert optimisers(**settings) == ["Adam", "Adam"]


def test_otherwise_it_is_the_default():
    assert optimisers() == optimisers(training={"steps": 50}) == ["GaussNewton"] * 2
    assert optimisers(qsvd={"optimizer": {"learning_rate": 0.1}}) == ["GaussNewton", "Adam"]


@pytest.mark.parametrize("other", [{"cost": "shadow"}, {"gradient": "spsa"}], ids=str)
def test_parts_that_it_cannot_use_are_refused(other):
    with pytest.raises(aae.InputError, match="optimizer=adam"):
        aae.encode([1, 2, 3], method="shots", optimizer="gauss_newton", **other)
