"""The estimate of fidelity and the merging of gates, against the emulators' exact states."""

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend

import aae
from aae.circuits.gates import Gate, circuit_of
from aae.config import devices
from aae_backends import InputError, Request
from aae_backends.chips.circuit import on_sites
from aae_backends.chips.estimate import expected_fidelity, native_outline
from aae_backends.chips.merging import merged
from aae_backends.translation.qiskit import qiskit_circuit
from aae_backends.translation.template import template_of

EMULATED = [name for name in devices.names() if name.startswith("emulated")]
PAIRED = ["cx", "cz", "zz", "sqrt_iswap", "sqrt_iswap_inv"]


def random_gates(pairs, names, seed=0):
    """A gate of one of the names on each pair, after arbitrary rotations."""
    rng, gates = np.random.default_rng(seed), []
    for pair in pairs:
        gates += [Gate(axis, (q,), rng.uniform(0, 6)) for q in pair for axis in ("ry", "rz")]
        name = str(rng.choice(names))
        gates.append(Gate(name, tuple(pair), rng.uniform(-4, 4) if name == "zz" else None))
    return gates


def on_device(device, gates, ideal):
    state = circuit_of(ideal).final_state_vector(dtype=complex)
    return np.vdot(state, device.density_matrix(circuit_of(gates)) @ state).real


def length(device, gates):
    return device.placement(Request.of(circuit_of(gates))).two_qubit_gates


@pytest.mark.parametrize("name", EMULATED)
@pytest.mark.parametrize(("width", "count", "names"), [(4, 6, ["cx"]), (6, 25, PAIRED)])
def test_the_estimate_is_near_the_exact_loss(name, width, count, names):
    device = aae.device(name)
    gates = random_gates([(i % (width - 1), i % (width - 1) + 1) for i in range(count)], names)
    estimate = expected_fidelity(gates, device.calibration(width))
    assert 1 - estimate == pytest.approx(1 - on_device(device, gates, gates), rel=0.2)


@pytest.mark.parametrize("name", EMULATED)
def test_the_estimate_counts_what_the_compiler_emits(name):
    device = aae.device(name)
    gates = random_gates([(0, 1), (2, 1), (3, 0), (2, 3)] * 2, PAIRED)
    gates += [Gate("h", (0,)), Gate("x", (1,)), Gate("cz", (0, 1)), Gate("cx", (1, 2))]
    gates += [Gate("z", (2,)), Gate("t", (1,)), Gate("rx", (0,), sympy.Symbol("t"))]
    emitted = device.program(template_of(Request.of(circuit_of(gates), {"t": 0}))).outline
    counted = native_outline(gates, device.calibration(4))
    sizes = [sorted(len(g.qubits) for g in each if g.name != "rz") for each in (emitted, counted)]
    assert sizes[0] == sizes[1]


def test_the_estimate_prefers_gates_side_by_side_unless_the_device_is_serial():
    chain, layered = [(0, 1), (1, 2), (2, 3), (3, 4)], [(0, 1), (2, 3), (1, 2), (3, 4)]

    def gain(name):
        calibration = aae.device(name, one_qubit_error=0, two_qubit_error=0).calibration(5)
        deep, shallow = (random_gates(pairs + pairs[::-1], ["cz"]) for pairs in (chain, layered))
        loss = [1 - expected_fidelity(gates, calibration) for gates in (deep, shallow)]
        return loss[0] / loss[1]

    assert gain("emulated_rigetti") > 1.5 > 1.1 > gain("emulated_ionq_forte")


def test_gates_beyond_the_calibration_are_refused():
    with pytest.raises(InputError, match="beyond the calibration's 2 qubits"):
        expected_fidelity([Gate("cx", (1, 2))], aae.device("emulated_rigetti").calibration(2))


@pytest.mark.parametrize(
    ("name", "entangler", "partial", "lengths"),
    [
        ("emulated_google_weber", "sqrt_iswap", False, (1, 1, 4)),
        ("emulated_ionq_forte", "zz", True, (2, 2, 1)),
        ("emulated_ibm_boston", "cz", False, (2, 2, 2)),
    ],
)
def test_a_native_entangler_is_one_gate_where_it_is_offered(name, entangler, partial, lengths):
    device, calibration = aae.device(name), aae.device(name).calibration(2)
    assert (calibration.entangler, calibration.partial_angles) == (entangler, partial)
    gates = Gate("sqrt_iswap", (0, 1)), Gate("sqrt_iswap_inv", (1, 0)), Gate("zz", (0, 1), -0.4)
    assert tuple(length(device, [gate]) for gate in gates) == lengths


def test_ibm_runs_rzz_where_the_target_has_it_with_aers_own_noise():
    backend = FakeFractionalBackend()
    device = aae.device("emulated_ibm_boston", snapshot="fractionalbackend", idle_noise=False)
    gates = random_gates([(0, 1), (2, 1), (1, 0)], ["zz"])
    assert device.calibration(3).partial_angles and length(device, gates) == 3
    program = device.program(template_of(Request.of(circuit_of(gates))))
    circuit = qiskit_circuit(on_sites(program.outline, program.patch.sites), backend.num_qubits)
    for step in circuit:
        sites = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert backend.target.instruction_supported(step.name, sites)
    circuit.save_probabilities(program.patch.sites[::-1])
    aer = AerSimulator(method="density_matrix", noise_model=NoiseModel.from_backend(backend))
    theirs = aer.run(circuit).result().data()["probabilities"]
    assert device.density_matrix(circuit_of(gates)).diagonal() == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize("name", ["emulated_google_weber", "emulated_ionq_forte", EMULATED[-1]])
@settings(max_examples=8, deadline=None)
@given(pairs=st.lists(st.sampled_from([(0, 1), (1, 0), (1, 2), (0, 2)]), min_size=1, max_size=7))
def test_merging_keeps_the_unitary(name, pairs):
    gates, qubits = random_gates(pairs, PAIRED, len(pairs)), cirq.LineQubit.range(3)
    shorter = merged(gates, aae.device(name).calibration(3))
    actual, expected = (circuit_of(each).unitary(qubits, qubits) for each in (shorter, gates))
    cirq.testing.assert_allclose_up_to_global_phase(actual, expected, atol=1e-6)


@pytest.mark.parametrize("name", EMULATED)
def test_merging_raises_the_fidelity_on_the_device(name, recwarn):
    device, gates = aae.device(name), random_gates([(0, 1)] * 5 + [(1, 2)] * 4, ["cx"])
    recwarn.clear()
    shorter = merged(gates, device.calibration(3))
    assert not recwarn.list
    assert length(device, shorter) <= 6
    assert on_device(device, shorter, gates) > on_device(device, gates, gates)


def test_merging_finds_a_partial_angle_cancels_nested_pairs_and_leaves_the_rest():
    forte, garnet = (aae.device(f"emulated_{name}") for name in ("ionq_forte", "iqm_garnet"))
    outer, inner = Gate("cx", (0, 1)), Gate("cx", (1, 2))
    rotation = [outer, Gate("rz", (1,), 0.3), outer]
    assert length(forte, merged(rotation, forte.calibration(2))) == 1
    assert merged(rotation, garnet.calibration(2)) == rotation
    assert merged([outer, inner, inner, outer], garnet.calibration(3)) == []
    symbolic = [outer, Gate("rz", (1,), sympy.Symbol("t")), outer]
    assert merged(symbolic, forte.calibration(2)) == symbolic
