"""A Cirq or Aer noise model is a noisy device, and gives what its own SDK would."""

import cirq
import numpy as np
import pytest
import sympy
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import aae
from aae_backends import InputError, Request, conformance
from aae_backends.wrappers.one_qubit_runs import with_runs_merged
from aae_backends.wrappers.twirling import Twirl
from tests.reference import paper_prices

Q, T = cirq.LineQubit.range(3), sympy.Symbol("t")
CIRCUIT = cirq.Circuit(
    [cirq.ry(T)(Q[0]), cirq.H(Q[2]), cirq.CNOT(Q[0], Q[2]), cirq.CZ(Q[2], Q[1]) ** T],
    [cirq.rx(2 * T)(Q[1]), cirq.CNOT(Q[1], Q[0]), cirq.H(Q[2])],
)
SHOTS = 10**7


class OnCnots(cirq.NoiseModel):
    def noisy_operation(self, operation):
        if operation.gate != cirq.CNOT:
            return operation
        return [operation, cirq.depolarize(0.15, 2).on(*operation.qubits)]


class ByAngle(cirq.NoiseModel):
    def noisy_operation(self, operation):
        if not isinstance(operation.gate, cirq.YPowGate):
            return operation
        return [operation, cirq.amplitude_damp(operation.gate.exponent / 2).on(*operation.qubits)]


def aer_model(pulse="sx", entangler="cx", rate=0.01):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate / 10, 1), pulse)
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), entangler)
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.03, 0.97]]))
    return model


@pytest.mark.parametrize("noise", [cirq.amplitude_damp(0.05), OnCnots(), ByAngle()])
def test_cirqs_noise_follows_its_density_matrix(noise):
    values, order = [0.4, 2.0, 1.1], [Q[2], Q[0], Q[1]]
    found = aae.device("cirq", noise=noise).sample(CIRCUIT, {"t": values}, SHOTS, order)
    for row, value in zip(found.frequencies(), values, strict=True):
        # Given symbols, Cirq would run the fixed gates first, in moments of their own.
        bound = cirq.resolve_parameters(CIRCUIT, {"t": value})
        state = cirq.DensityMatrixSimulator(noise=noise).simulate(bound, qubit_order=order)
        assert row == pytest.approx(state.final_density_matrix.diagonal().real, abs=1e-3)


def test_twirling_adds_no_noise_and_loses_none():
    sampler = aae.device("cirq", noise=OnCnots())
    circuit = cirq.Circuit(op for op in CIRCUIT.all_operations() if op.gate != cirq.CZ**T)
    plain = Request.of(circuit, {"t": [0.4, 2.0]}, 2**23)
    twirled, pooled = Twirl(rotations=True).apply(plain, np.random.default_rng(0))
    first, second = sampler.run([plain, with_runs_merged(twirled)])
    assert pooled(second).frequencies() == pytest.approx(first.frequencies(), abs=1.5e-3)


@pytest.mark.parametrize(
    "options", [{"noise": cirq.depolarize(0.001)}, {"noise_model": aer_model()}]
)
def test_noise_models_conform(options):
    name = "cirq" if "noise" in options else "aer"
    conformance.check(lambda seed: aae.device(name, seed, **options), 0.15)


@pytest.mark.parametrize(("pulse", "entangler"), [("sx", "cx"), ("ry", "cz"), ("u", "ecr")])
def test_aers_errors_fall_on_the_gates_that_have_them(pulse, entangler):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 1), pulse)
    model.add_all_qubit_quantum_error(depolarizing_error(0.4, 2), entangler)
    sampler = aae.device("aer", noise_model=model)
    turned = sampler.sample(cirq.Circuit(cirq.ry(1.0)(Q[0])), shots=20_000).frequencies()[0]
    kept = 0.8 ** (2 if pulse == "sx" else 1)
    assert turned[0] - turned[1] == pytest.approx(kept * np.cos(1.0), abs=0.025)
    assert sampler.sample(cirq.Circuit(cirq.CZ(*Q[:2])), shots=20_000).frequencies()[0, 0] < 0.71


def test_only_pairs_with_an_error_count_as_coupled():
    model = NoiseModel()
    for pair in ([3, 5], [5, 8]):
        model.add_quantum_error(depolarizing_error(0.4, 2), "cz", pair)
    sampler = aae.device("aer", noise_model=model)
    assert sampler.coupling(3) == ((0, 1), (1, 2)) and sampler.calibration(3) is None
    zeros = sampler.sample(cirq.Circuit(cirq.CZ(*Q[:2])), shots=20_000).frequencies()[0, 0]
    assert zeros == pytest.approx(0.7, abs=0.015)


@pytest.mark.parametrize(
    "options", [{"noise": cirq.depolarize(0.002)}, {"noise_model": aer_model()}]
)
def test_the_entropy_is_mitigated(options):
    sampler = aae.device("cirq" if "noise" in options else "aer", **options)
    table = aae.svd_entropy(paper_prices(4).iloc[:5], device=sampler).table
    assert table.extrapolated.all()
    errors = [abs(table[column] - table.exact).mean() for column in ("estimate", "unmitigated")]
    assert errors[0] < min(0.02, errors[1])


def test_a_checkpoint_knows_the_noise():
    rates, chip = (0.01, 0.01, 0.02), GenericBackendV2(3, seed=1)
    on_chip = [AerSimulator.from_backend(chip, noise_model=aer_model(rate=rate)) for rate in rates]
    for made in (
        [aae.device("cirq", noise=cirq.depolarize(rate)) for rate in rates],
        [aae.device("aer", noise_model=aer_model(rate=rate)) for rate in rates],
        list(map(aae.device, on_chip)),
    ):
        assert made[0].built_with == made[1].built_with != made[2].built_with


def test_what_is_no_noise_model_is_refused():
    for name, key in (("cirq", "noise"), ("aer", "noise_model")):
        with pytest.raises(InputError, match=f"{key} must be a"):
            aae.device(name, **{key: 0.01})
