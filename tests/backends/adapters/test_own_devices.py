"""An SDK's own object serves wherever a device does."""

import json

import cirq
import cirq_google
import numpy as np
import pytest
from braket.aws import AwsDevice
from braket.devices import LocalSimulator
from braket.emulation.local_emulator import LocalEmulator
from qiskit.providers import JobError, JobStatus
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.result import Result
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2

import aae
from aae.config import devices
from aae_backends import BudgetExhausted, DeviceError, InputError, conformance
from aae_backends.chips.gatesets import GateSet
from aae_backends.chips.limits import Limits
from aae_backends.hardware import ibm as ibm_module
from aae_backends.hardware.vendor import BlockingVendor, Reading, flawless_chip
from tests.backends.adapters import providers
from tests.backends.hardware.circuits import Q, request, run_and_check
from tests.backends.stand_ins import capabilities
from tests.backends.stand_ins.cloud import Killed

DATA = [3, -4, 12, 1, 5, 2, -7, 6]
QUICK = ("random_circuits", "idle_qubits", "measured_subset")
THREE = [request(shots=shots) for shots in (1, 2, 3)]


def conforms(device, noise=0.0, checks=conformance.CHECKS):
    for name in checks:
        conformance.CHECKS[name](lambda seed: aae.device(device, seed, max_shots=10**6), noise)


def test_a_providers_backend_conforms():
    conforms(providers.Backend())
    conforms(providers.Backend(providers.ion_target), checks=QUICK)


def test_a_cirq_sampler_conforms():
    conforms(providers.Service())
    conforms(providers.Service(cirq_google.Sycamore23), checks=QUICK)


def test_a_braket_device_conforms():
    conforms(providers.Machine())


def test_local_qiskit_backends_conform():
    conforms(FakeKolkataV2(), 0.15)
    conforms(
        GenericBackendV2(5, coupling_map=[[0, 1], [1, 2], [2, 3], [3, 4]], seed=1), 0.15, QUICK
    )
    for ideal in (AerSimulator(), BasicSimulator()):
        conforms(ideal, checks=QUICK)
        assert aae.device(ideal).traits == (False, False, False)


def test_brakets_emulator_is_compiled_for_and_calibrated(tmp_path):
    document = json.dumps(capabilities.superconducting())
    (tmp_path / "chip.json").write_text(document)
    emulator = LocalEmulator.from_json(document)
    conforms(emulator, 0.2, ["bit_order", "measured_subset"])
    stated = aae.device("capability_file", path=tmp_path / "chip.json").calibration(3)
    found = aae.device(emulator).calibration(3)
    assert found.entangler == stated.entangler
    assert found.couplers[0, 1].error == pytest.approx(stated.couplers[0, 1].error)


def test_the_vendors_own_objects_are_journalled_as_their_names_are(cloud, tmp_path):
    if cloud.name == "aws":
        own = AwsDevice(cloud.options["arn"])
    else:
        own = ibm_module.QiskitRuntimeService(None).backend(cloud.options["name"])
    cloud.faults = {0: "killed_after"}
    with pytest.raises(Killed):
        aae.device(own, max_usd=100, journal=tmp_path).run([request()])
    run_and_check(aae.device(own, max_usd=100, journal=tmp_path), [request()])
    assert cloud.billed == 60


@pytest.mark.parametrize("make", [providers.Backend, providers.Service, providers.Machine])
def test_what_may_charge_needs_a_budget_and_keeps_to_it(make):
    own = make()
    with pytest.raises(InputError, match="not known to be a local simulator.*max_shots"):
        aae.encode(DATA, device=own, method="hybrid")
    assert aae.encode(DATA, device=own, method="fit", effort=0).converged
    with pytest.raises(InputError, match="no price per shot"):
        aae.device(own, max_usd=1)
    sampler = aae.device(own, max_usd=1, usd_per_shot=0.01)
    run_and_check(sampler, [request()])
    with pytest.raises(BudgetExhausted):
        sampler.run([request()])
    assert own.billed == sampler.spent.shots == 60


def test_local_simulators_need_none():
    for own in (cirq.Simulator(), LocalSimulator(), AerSimulator()):
        run_and_check(aae.device(own), [request()])


def test_the_map_and_the_calibration_are_used():
    sampler = aae.device(providers.Backend(), dry_run=True)
    assert sorted(sampler.placement(request()).layout) == ["1", "2", "3", "4"]
    assert sampler.coupling(3) == ((0, 1), (1, 2))
    encoding = aae.encode(
        DATA, device=providers.Backend(), method="fit", minimize="error", effort=0
    )
    assert all(abs(g.qubits[0] - g.qubits[-1]) <= 1 for g in encoding.gates)
    unknown = aae.device(providers.Service(), dry_run=True)
    assert unknown.calibration(3) is None and unknown.coupling(3) is None


def test_a_providers_compiler_cannot_cancel_repeated_gates():
    own = providers.Backend()
    aae.device(own, max_shots=10).sample(
        cirq.Circuit(cirq.H(Q[0]), [cirq.CNOT(*Q[:2])] * 5), shots=1
    )
    assert own.compiled.count_ops()["cz"] == 5


def test_a_job_that_the_provider_can_find_is_paid_once(tmp_path):
    own = providers.KeepingBackend()
    own.kills_at = 1
    with pytest.raises(Killed):
        aae.device(own, max_shots=18, journal=tmp_path).run(THREE)
    run_and_check(aae.device(own, max_shots=18, journal=tmp_path), THREE)
    assert own.billed == 18


@pytest.mark.parametrize("make", [providers.Backend, providers.Service])
def test_elsewhere_a_kill_loses_one_job_which_still_counts(make, tmp_path, log):
    own = make()
    own.kills_at = 1
    with pytest.raises(Killed):
        aae.device(own, max_shots=100, journal=tmp_path).run(THREE)
    assert "cannot find a job again" in log.text
    resumed = aae.device(own, max_shots=100, journal=tmp_path)
    run_and_check(resumed, THREE)
    assert own.billed == resumed.spent.shots == 18 + 6


def test_a_provider_that_raises_on_a_failed_job_gets_it_again(monkeypatch, log):
    class JobFailureError(JobError):
        """As IonQ's provider raises from ``status``."""

    def status(job):
        if job.job_id() == "0":
            raise JobFailureError("The trap lost an ion")
        return JobStatus.DONE

    monkeypatch.setattr(providers.Job, "status", status)
    run_and_check(aae.device(providers.KeepingBackend(), max_shots=120), [request()])
    assert "The trap lost an ion" in log.text


def test_counts_that_were_rounded_buy_no_further_job(monkeypatch):
    monkeypatch.setattr(Result, "get_counts", lambda *_: {"00": 33, "01": 33, "10": 33})
    own = providers.Backend()
    counts = aae.device(own, max_shots=1000).sample(cirq.Circuit(), None, 100, Q[:2])
    assert counts.dense().sum() == own.billed == 100


def test_a_samplers_own_error_stops_the_run_and_is_not_repeated():
    own = providers.Service()
    own.run_sweep = lambda *_, **__: 1 / 0
    sampler = aae.device(own, max_shots=1000)
    with pytest.raises(DeviceError, match="ZeroDivisionError"):
        sampler.run(THREE)
    assert sampler.spent.jobs == 1


class Zeros(BlockingVendor):
    def __init__(self, price):
        super().__init__()
        self.identity, self.chip = "zeros", flawless_chip(GateSet("rx", "cz"), range(4))
        self.limits = Limits(1, 100, 1, 100, usd_per_shot=price)

    def execute(self, job):
        return [Reading(np.zeros((job.shots, 4), int))]


def test_a_config_file_may_name_a_vendor_a_class_or_a_function():
    def built(target, **keys):
        return devices.build("mine", {"_target_": target, **keys}, seed=0, max_shots=1000)

    service = built(f"{__name__}.Zeros", price=0.5)
    assert service.run([request([0])])[0].dense()[0, 0] == 20 and service.spent.usd == 10
    ions = built(f"{providers.__name__}.backend_for", ions=True, usd_per_shot=2)
    run_and_check(ions, [request()])
    assert ions.spent.usd == 120 and ions.calibration(2) is None
    assert built("qiskit_aer.AerSimulator", method="statevector").kind == "simulator"
    with pytest.raises(InputError, match="annotated to return"):
        built(f"{providers.__name__}.line_target")
    with pytest.raises(InputError, match="unexpected keyword argument 'iosn'"):
        built(f"{providers.__name__}.backend_for", iosn=True)
