import cirq
import numpy as np
import pytest
import sympy
from scipy.linalg import hadamard

import aae
from aae.circuits.ansatz import Brick, HardwareEfficient, QubitGraph
from aae.circuits.connectivity import line
from aae.circuits.gates import circuit_of
from aae.circuits.rotations import trainable
from aae.costs.kernels import Gaussian
from aae.costs.mmd import Mmd
from aae.execution.metered import MeteredDevice
from aae.readers.vectors.read import as_vector
from aae.runtime.quiet_tensorflow import tf
from aae.training import starts
from aae.training.gradients import ParameterShift, Spsa
from aae.training.loop import Loop, Step
from aae.training.optimizers import Adam
from aae_backends.native.sampler import NativeSampler
from tests.reference import (
    OverRotating,
    Watched,
    fidelity,
    over_rotated,
    random_vector,
    simulate,
    unit,
)

SHORT = {"steps": 120, "trials": 6}


def tied_circuit():
    q, (a, b, c) = cirq.LineQubit.range(3), sympy.symbols("a b c")
    turns = [cirq.ry(angle)(qubit) for angle, qubit in zip((a, 2 * b, a - c), q, strict=True)]
    return cirq.FrozenCircuit(turns, cirq.CNOT(*q[:2]), cirq.CNOT(*q[1:]), turns)


@pytest.mark.parametrize("rule", [ParameterShift(), Spsa(300, 0.2)], ids=["shift", "spsa"])
@pytest.mark.parametrize("tied", [False, True])
def test_the_mean_sampled_gradient_matches_finite_differences(rule, tied):
    circuit = tied_circuit() if tied else HardwareEfficient().circuit(QubitGraph(3, line(3)), 2)
    model, target = trainable(circuit), random_vector(3, 0)
    point = np.random.default_rng(1).uniform(0, 6, len(model.names))
    kernel = np.exp(-(np.subtract.outer(range(8), range(8)) ** 2) / 2.0)

    def cost(angles):
        state = simulate(
            cirq.resolve_parameters(circuit, dict(zip(model.names, angles, strict=True)))
        )
        gaps = [abs(m @ state) ** 2 - (m @ target) ** 2 for m in (np.eye(8), hadamard(8) / 8**0.5)]
        return np.mean([gap @ kernel @ gap for gap in gaps])

    loop = Loop(model, 3, rule, Adam(), MeteredDevice.alone(NativeSampler()))
    objective = Mmd(Gaussian(2.0)).judge(as_vector(target), ["ZZZ", "XXX"])
    step, rng = Step(objective, 200, 200, 0.1), np.random.default_rng(0)
    steps = [loop.probe(step, np.tile(point, (8, 1)), rng) for _ in range(120)]
    gradients = np.array([np.mean(slopes.gradient(), axis=0) for slopes in steps])
    expected = [(cost(point + h) - cost(point - h)) / 2e-5 for h in 1e-5 * np.eye(len(point))]
    np.testing.assert_allclose(gradients.mean(axis=0), expected, atol=0.04 * np.abs(expected).max())
    assert np.mean([slopes.seen.total for slopes in steps]) == pytest.approx(cost(point), rel=0.02)


def test_adam_is_the_textbook_update():
    rng = np.random.default_rng(0)
    state, angles, first, second = np.zeros((3, 2, 4)), np.zeros((2, 4)), 0, 0
    for step in range(5):
        gradient = rng.normal(size=(2, 4))
        state = Adam().update(state, tf.constant(gradient), 0.1, step)
        first, second = 0.9 * first + 0.1 * gradient, 0.999 * second + 0.001 * gradient**2
        angles -= (
            0.1 * first / (1 - 0.9 ** (step + 1)) / np.sqrt(second / (1 - 0.999 ** (step + 1)))
        )
    np.testing.assert_allclose(state[0], angles, atol=1e-8)


def test_the_papers_learning_rate():
    rates = [Adam(0.1, "drop", 100).rate(step, 200, 0.5) for step in (0, 99, 100, 199)]
    assert rates == pytest.approx([0.1, 0.1, 0.01, 0.01])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"gradient": "spsa", "training": {"steps": 200}},
        {"optimizer": "sgd"},
        {"start": "identity_blocks"},
        {"start": "layerwise"},
        {"ansatz": "alternating", "kernel": "hamming"},
        {"ansatz": {"name": "hardware_efficient", "layers": [4, 5]}},
        {"ancilla": True},
    ],
    ids=str,
)
def test_every_part_trains_a_signed_vector(settings):
    target = random_vector(3, 5)
    encoding = aae.encode(target, method="shots", **{"training": SHORT, **settings})
    state = simulate(encoding.circuit)
    assert abs(np.vdot(target, unit(state[1::2] if encoding.ancillas else state))) ** 2 > 0.99


def test_a_complex_vector_trains_by_shots():
    target = random_vector(3, 0, is_complex=True)
    assert fidelity(target, aae.encode(target, method="shots", training=SHORT).circuit) > 0.99


def test_identity_blocks_start_unentangled_with_no_more_gates():
    model = trainable(Brick().circuit(QubitGraph(4, line(4)), 4))
    (built,), angles = starts.IdentityBlocks().begin(model, 2, np.random.default_rng(0))
    assert sum(len(gate.qubits) == 2 for gate in built.gates) == 12
    state = simulate(circuit_of(built.bound(angles[1])))
    for cut in (2, 4, 8):
        assert np.linalg.svd(state.reshape(cut, -1))[1][0] == pytest.approx(1)


def test_adding_layers_keeps_the_state():
    model = trainable(Brick().circuit(QubitGraph(4, line(4)), 4))
    circuits, angles = starts.Layerwise().begin(model, 1, np.random.default_rng(0))
    assert len(circuits[0].gates) < len(circuits[1].gates) < len(circuits[2].gates)
    first, *later = (simulate(circuit_of(circuit.bound(angles[0]))) for circuit in circuits)
    np.testing.assert_allclose(later, [first, first], atol=1e-12)


def test_bases_that_admit_a_twin_are_warned_of(caplog):
    aae.encode(
        [1, 1, 1, -1], method="shots", training={"bases": ["Z", "X", "XZ", "ZX"], "steps": 4}
    )
    assert "other signs" not in caplog.text
    aae.encode([1, 1, 1, -1], method="shots", training={"bases": ["Z", "X"], "steps": 4})
    assert "other signs" in caplog.text


def test_training_suits_the_device_and_not_the_ideal_circuit():
    target, errors = random_vector(3, 1), [0.5, -0.4, 0.6]
    encoding = aae.encode(target, method="shots", device=OverRotating(errors), training=SHORT)
    assert fidelity(target, over_rotated(encoding.circuit, errors)) > 0.99
    assert encoding.fidelity < 0.9


def test_the_least_measured_loss_wins_even_where_another_trial_is_truly_better():
    naive = {"bases": ["Z"], "race": False, "steps": 40}
    forgone = []
    for seed in range(4):
        encoding = aae.encode(random_vector(3, 1), method="shots", training=naive, seed=seed)
        chosen = min(encoding.trials, key=lambda trial: sum(trial.losses))
        assert encoding.fidelity == pytest.approx(chosen.fidelity)
        forgone.append(max(trial.fidelity for trial in encoding.trials) - chosen.fidelity)
    assert max(forgone) > 0.05


@pytest.mark.parametrize("size", [0.02, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_hybrid_removes_most_of_an_over_rotation(size, seed):
    target, errors = random_vector(4, seed), size * np.random.default_rng(seed).uniform(0.5, 1.5, 4)
    settings = {"fidelity": 0.99999, "effort": 0.01, "seed": seed}
    fitted = aae.encode(target, method="fit", **settings)
    refined = aae.encode(target, device=OverRotating(errors, seed), **settings)
    before, after = (
        1 - fidelity(target, over_rotated(e.circuit, errors)) for e in (fitted, refined)
    )
    assert after < 0.2 * before and refined.converged


def test_hybrid_keeps_the_fit_unless_the_device_measures_better():
    target, settings = random_vector(3, 0), {"effort": 0.01, "fidelity": 0.9999}
    fitted = aae.encode(target, method="fit", **settings)
    assert aae.encode(target, **settings).circuit == fitted.circuit
    ruinous = {"optimizer": {"learning_rate": 3.0, "schedule": "constant"}}
    refined = aae.encode(target, device=OverRotating([0.03] * 3), **ruinous, **settings)
    assert refined.circuit == fitted.circuit and len(refined.curves["loss in ZZZ"]) > 0


@pytest.mark.parametrize("method", ["shots", "hybrid"])
@pytest.mark.parametrize("budget", [1, 30_000, 500_000])
def test_a_budget_is_never_exceeded_and_ends_cleanly(method, budget, caplog):
    device = Watched(OverRotating([0.1] * 3))
    encoding = aae.encode(
        random_vector(3, 0), method=method, device=device, max_shots=budget, fidelity=0.9999
    )
    assert encoding.shots == device.shots <= budget
    assert not encoding.converged and "max_shots" in caplog.text
