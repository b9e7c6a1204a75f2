"""The emulators' what-if errors, against Cirq's own simulator and plain arithmetic."""

from dataclasses import replace

import cirq
import numpy as np
import pytest

import aae
from aae.config import devices
from aae_backends import InputError, Request
from aae_backends.emulators import emulator

EMULATED = [name for name in devices.names() if name.startswith("emulated")]
Q = cirq.LineQubit.range(4)
ALL = {"preparation_error": 0.03, "correlated_readout_error": 0.05, "crosstalk": 0.3}


def flawless(**options):
    errors = ("one_qubit_error", "two_qubit_error", "readout_error_0_to_1", "readout_error_1_to_0")
    return aae.device("emulated_iqm_garnet", idle_noise=False, **dict.fromkeys(errors, 0) | options)


def circuit_with(crosstalk=0.0):
    def zz(*pairs):
        return [cirq.ZZ(Q[a], Q[b]) ** (crosstalk / np.pi) for a, b in pairs if crosstalk]

    # In the compiler's order, which puts off a qubit's pulses until its next two-qubit gate.
    return cirq.Circuit(
        [cirq.ry(0.5)(Q[0]), cirq.ry(1.5)(Q[1]), cirq.CZ(Q[0], Q[1]), zz((1, 2))],
        [cirq.ry(2.0)(Q[2]), cirq.ry(1.1)(Q[3]), cirq.CZ(Q[2], Q[3]), zz((1, 2))],
        [cirq.CZ(Q[1], Q[2]), zz((0, 1), (2, 3))],
        [cirq.rx(0.9 + q.x)(q) for q in Q],
    )


@pytest.mark.parametrize("by_trajectories", [False, True])
def test_the_errors_are_those_that_the_manual_states(by_trajectories, monkeypatch):
    if by_trajectories:
        monkeypatch.setattr(emulator, "_ALWAYS_DENSITY_MATRIX", 0)
        monkeypatch.setattr(emulator, "DENSITY_MATRIX_UP_TO", 0)
    together = cirq.MixedUnitaryChannel([(0.95, np.eye(4)), (0.05, cirq.unitary(cirq.XX))])
    truth = cirq.Circuit(cirq.bit_flip(0.03).on_each(Q), circuit_with(0.3))
    truth += [together(Q[a], Q[a + 1]) for a in range(3)]
    state = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(truth)
    expected = state.final_density_matrix.diagonal().real
    shots = 20_000 if by_trajectories else 10**9
    seen = flawless(**ALL).sample(circuit_with(), shots=shots).frequencies()[0]
    assert seen == pytest.approx(expected, abs=2 / shots**0.5)


@pytest.mark.parametrize("name", EMULATED)
def test_they_change_the_counts_and_nothing_that_the_device_declares(name):
    plain, request = aae.device(name), Request.of(circuit_with(), None, 10**7)
    before = plain.run([request])[0].frequencies()
    for option, value in (ALL | {"drift": 1.0}).items():
        device = aae.device(name, **{option: value})
        assert device.calibration(4) == plain.calibration(4)
        assert device.placement(request) == plain.placement(request)
        assert abs(device.run([request])[0].frequencies() - before).sum() > 0.005, option


def test_drift_scales_each_calls_errors_by_a_factor_of_mean_one():
    device = flawless(drift=0.3, one_qubit_error=0.01, readout_error_0_to_1=0.02)
    pair = [Request.of(cirq.Circuit(gate(Q[0])), None, 10**9) for gate in (cirq.I, cirq.X)]
    calls = [[counts.frequencies()[0] for counts in device.run(pair)] for _ in range(200)]
    readout = np.array([zero[1] for zero, _ in calls]) / 0.02
    pulse = np.array([one[0] / zero[0] for zero, one in calls]) / 0.01
    assert (readout.mean(), np.log(readout).std()) == pytest.approx((1, 0.3), abs=0.05)
    assert pulse == pytest.approx(readout, rel=0.02)


def test_a_call_drifts_alike_when_it_is_resumed_or_merged_with_others():
    request, device = Request.of(circuit_with()), aae.device("emulated_iqm_garnet", drift=0.5)
    alone = [device.run([request])[0].dense() for _ in range(2)]
    merged = device.run([replace(request, position=(0, call)) for call in (1, 0)])
    assert np.array_equal([counts.dense() for counts in merged], alone[::-1])
    assert device.position == (0, 3)


@pytest.mark.parametrize("option", [*ALL, "drift"])
@pytest.mark.parametrize("value", [-0.1, 5, "some", None])
def test_a_value_out_of_range_is_refused_by_name(option, value):
    with pytest.raises(InputError, match=f"{option} must be a number"):
        aae.device("emulated_rigetti", **{option: value})
