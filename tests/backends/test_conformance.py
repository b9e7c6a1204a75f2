import itertools
import json
import subprocess
import sys
from dataclasses import replace

import cirq
import numpy as np
import pytest
import sympy

import aae
from aae.config import devices
from aae_backends import Counts, conformance
from aae_backends.simulators.cirq import CirqSampler
from tests.backends.stand_ins import capabilities
from tests.platforms import skip_if_unavailable

_ENTROPY = itertools.count()
OFFLINE = [name for name in devices.names() if name not in ("aws", "capability_file", "ibm")]


@pytest.mark.parametrize("name", OFFLINE)
def test_offline_devices_conform(name):
    skip_if_unavailable(name)
    conformance.check(lambda seed: aae.device(name, seed), 0.2 * name.startswith("emulated"))


def test_a_capability_file_conforms(tmp_path):
    path = tmp_path / "device.json"
    path.write_text(json.dumps(capabilities.superconducting()))
    conformance.check(lambda seed: aae.device("capability_file", seed, path=path), 0.2)


def test_wrappers_conform():
    options = {"mitigate_readout": True, "max_usd": 1e6}
    conformance.check(lambda seed: aae.device("emulated_iqm_garnet", seed, **options), 0.2)


def test_paid_devices_conform(cloud):
    conformance.check(lambda seed: aae.device(cloud.name, seed, max_shots=10**6, **cloud.options))
    assert cloud.billed > 150_000


@pytest.mark.parametrize(
    "document",
    [
        capabilities.trapped_ion(),
        capabilities.superconducting(("rx", "rz", "cz")),
        capabilities.managed_simulator(),
    ],
    ids=["trapped ion", "rx and rz", "managed simulator"],
)
@pytest.mark.parametrize("check", ["random_circuits", "idle_qubits", "measured_subset"])
def test_other_kinds_of_braket_device_conform(aws, document, check):
    aws.document = document
    conformance.CHECKS[check](lambda s: aae.device("aws", s, max_shots=10**6, **aws.options), 0)
    assert aws.jobs


def _tampering(change):
    """A sampler that runs ``change(request)`` and labels the counts as asked."""

    class Broken(CirqSampler):
        def run(self, requests):
            results = super().run([change(request) for request in requests])
            return [replace(c, qubits=r.qubits) for c, r in zip(results, requests, strict=True)]

    return Broken


class Replaying(CirqSampler):
    def next_seed(self):
        super().next_seed()
        return self.seed


class Unseeded(CirqSampler):
    def next_seed(self):
        return next(_ENTROPY) + super().next_seed()


class WrongAxis(CirqSampler):
    def probabilities(self, template, angles):
        gates = [g._replace(name="ry") if g.name == "rx" else g for g in template.gates]
        return super().probabilities(replace(template, gates=tuple(gates)), angles)


class LosingShots(CirqSampler):
    def run(self, requests):
        return [Counts.from_dense(c.dense() // 2, c.qubits) for c in super().run(requests)]


def _busy(request):
    return tuple(qubit for qubit in request.qubits if qubit in request.circuit.all_qubits())


@pytest.mark.parametrize(
    ("check", "broken"),
    [
        ("bit_order", _tampering(lambda r: replace(r, qubits=r.qubits[::-1]))),
        ("measured_subset", _tampering(lambda r: replace(r, qubits=tuple(sorted(r.qubits))))),
        ("idle_qubits", _tampering(lambda r: replace(r, qubits=_busy(r) or r.qubits))),
        ("many_symbols", _tampering(lambda r: replace(r, symbols=tuple(sorted(r.symbols))))),
        ("large_batch", _tampering(lambda r: replace(r, values=r.values[:100]))),
        ("large_batch", _tampering(lambda r: replace(r, shots=min(r.shots, 100_000)))),
        ("fresh_shots", Replaying),
        ("seed_and_position", Unseeded),
        ("random_circuits", WrongAxis),
        ("bit_order", LosingShots),
    ],
)
def test_a_broken_sampler_fails_even_with_an_allowance_for_noise(check, broken):
    with pytest.raises(AssertionError):
        conformance.CHECKS[check](broken, 0.2)


def test_the_report_names_what_failed_and_nothing_else():
    with pytest.raises(AssertionError, match="fresh_shots: .*same shots") as failure:
        conformance.check(Replaying)
    assert "bit_order" not in str(failure.value)


def test_the_suite_needs_neither_pytest_nor_assert_statements():
    script = """
import sys
sys.modules["pytest"] = None
from aae_backends import Sampler
from aae_backends import conformance
class Mute(Sampler):
    def run(self, requests): return []
conformance.check(Mute)
"""
    result = subprocess.run([sys.executable, "-O", "-c", script], capture_output=True, text=True)
    assert "bit_order: AssertionError: 0 results for 1 requests" in result.stderr


def runs_native_entanglers(device, tolerance):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        [cirq.ry(0.9)(a), cirq.H(b), cirq.rx(2.0)(c), cirq.ZZ(b, a) ** sympy.Symbol("t")],
        [cirq.SQRT_ISWAP(b, c), cirq.SQRT_ISWAP_INV(a, b), cirq.H.on_each(a, b, c)],
    )
    turns = [-0.8, -0.3, 0.3, 1.4]
    states = [cirq.resolve_parameters(circuit, {"t": t}).final_state_vector() for t in turns]
    measured = device.sample(circuit, {"t": turns}, 20_000).frequencies()
    return abs(measured - np.abs(states) ** 2).sum(axis=1).max() / 2 < tolerance


@pytest.mark.parametrize("name", [name for name in OFFLINE if name != "tfq"])
def test_offline_devices_run_native_entanglers(name):
    assert runs_native_entanglers(aae.device(name), 0.12 if name.startswith("emulated") else 0.02)


def test_paid_devices_run_native_entanglers_and_state_their_calibration(cloud):
    device = aae.device(cloud.name, max_shots=10**6, **cloud.options)
    assert runs_native_entanglers(device, 0.02)
    calibration = device.calibration(3)
    assert tuple(sorted(calibration.couplers)) == device.coupling(3)
    assert all(0 < qubit.pulse_seconds < qubit.t2 < 1 for qubit in calibration.qubits)


def test_an_ion_trap_on_braket_gets_a_symbolic_zz(aws):
    aws.document = capabilities.trapped_ion()
    assert runs_native_entanglers(aae.device("aws", max_shots=10**6, **aws.options), 0.02)
