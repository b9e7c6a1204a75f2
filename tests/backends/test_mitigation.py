import cirq
import numpy as np
import pytest

import aae
from aae_backends import BudgetExhausted, DeviceError, Request
from aae_backends.simulators.cirq import CirqSampler
from aae_backends.wrappers.mitigation import ReadoutMitigation

A, B, C = cirq.LineQubit.range(3)
ROUTED = cirq.Circuit(cirq.ry(2.2)(A), cirq.CNOT(A, C), cirq.X(B))
SMALL = cirq.Circuit(cirq.H(A))


def test_mitigation_recovers_the_state_before_readout_after_routing():
    # Each of this chip's qubits has its own readout errors, so a mix-up of qubits would show.
    device, order = aae.device("emulated_google_weber", mitigate_readout=True), [C, B, A]
    counts = device.sample(ROUTED, None, 10**6, order)
    truth = device.inner.density_matrix(ROUTED, order).diagonal().real
    assert abs(counts.dense()[0] / counts.shots - truth).sum() > 0.1
    assert abs(counts.frequencies()[0] - truth).sum() < 0.02


def test_each_measured_bit_gets_its_own_qubits_correction():
    class Misreading(CirqSampler):
        def probabilities(self, template, angles):
            rows = (
                super().probabilities(template, angles).reshape(-1, *[2] * len(template.measured))
            )
            flipped = np.flip(rows, 1 + template.measured.index(0))
            return (0.8 * rows + 0.2 * flipped).reshape(len(rows), -1)

    counts = ReadoutMitigation(Misreading()).sample(ROUTED, None, 10**6, [B, A])
    assert counts.frequencies()[0] == pytest.approx(
        [0, 0, np.cos(1.1) ** 2, np.sin(1.1) ** 2], abs=0.02
    )


def test_a_resumed_run_calibrates_later_and_gets_the_same_numbers():
    unbroken, resumed = (aae.device("emulated_rigetti", mitigate_readout=True) for _ in range(2))
    unbroken.sample(ROUTED), unbroken.sample(SMALL)
    resumed.position = unbroken.position
    assert resumed.position == (0, 2)
    assert (resumed.sample(ROUTED).frequencies() == unbroken.sample(ROUTED).frequencies()).all()


def test_calibration_is_quoted_and_charged_once():
    batch = [Request.of(SMALL, None, 100)]
    device = aae.device("cirq", mitigate_readout=True, max_shots=10_200)
    assert device.quote(batch).shots == 10_100
    device.run(batch), device.run(batch)
    with pytest.raises(BudgetExhausted):
        device.run(batch)
    short = aae.device("cirq", mitigate_readout=True, max_shots=10_099)
    with pytest.raises(BudgetExhausted, match="calibration"):
        short.run(batch)
    assert short.inner.spent.shots == 0


def test_a_qubit_that_reads_at_random_is_reported():
    class Deaf(CirqSampler):
        def probabilities(self, template, angles):
            return np.full((len(angles), 2), 0.5)

    with pytest.raises(DeviceError, match="reads 0 and 1 almost alike"):
        ReadoutMitigation(Deaf()).sample(SMALL)
