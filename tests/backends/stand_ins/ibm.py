"""IBM Quantum Platform, answering in place of Qiskit Runtime's REST client.

The service's methods, ``IBMBackend``, ``Sampler``, ``RuntimeJobV2`` and the wire formats are real.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import QuantumProgramResultModel
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend, FakeKolkataV2
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

from aae_backends.hardware import ibm
from tests.backends.stand_ins.cloud import REASONS, SECRET, Cloud

NAME, INSTANCE = "ibmq_kolkata", "crn:v1:stand-in"
_SNAPSHOTS = {False: cache(FakeKolkataV2), True: cache(FakeFractionalBackend)}


class _Service(QiskitRuntimeService):
    """Signed in already."""

    def __init__(self, client):
        self._channel, self._instance_auto = "ibm_quantum_platform", True
        self._active_api_client, self._api_clients = client, {INSTANCE: client}
        self._backend_configs, self._backends_info_per_instance = {}, {}
        self._backend_instance_groups = []

    def _resolve_cloud_instances(self, instance):
        return [(INSTANCE, [(NAME, False)])]


class IbmCloud(Cloud):
    name = "ibm"
    options = {"name": NAME, "timeout": 0}
    _instance = INSTANCE

    def __init__(self, monkeypatch):
        super().__init__()
        self.throttled_lookups, self.dead_couplers, self.max_shots = 0, set(), 100_000
        self.slowness, self.time_limits = 1.0, {}  # the real time over IBM's estimate of it
        self.rep_delay, self.offers_rzz = 0.00025, False  # as on Heron; Nighthawk has 0.004
        self.usage_is_pending = False
        monkeypatch.setenv("QISKIT_IBM_TOKEN", SECRET)
        monkeypatch.setattr(ibm, "QiskitRuntimeService", lambda name: _Service(self))

    @property
    def snapshot(self):
        return _SNAPSHOTS[self.offers_rzz]()

    def error(self, fault):
        status = {"throttled": 429, "denied": 401, "lost": -1}[fault]
        return RequestsApiError(f"{status} for {SECRET}", status)

    def backend_configuration(self, backend_name):
        if self.throttled_lookups:
            self.throttled_lookups -= 1
            raise self.error("throttled")
        stored = json.loads(Path(self.snapshot.dirname, self.snapshot.conf_filename).read_text())
        delays = {"default_rep_delay": 1e6 * self.rep_delay, "rep_delay_range": [0, 10_000]}
        return stored | delays | {"backend_name": NAME, "max_shots": self.max_shots}

    def backend_properties(self, name, **_):
        stored = json.loads(Path(self.snapshot.dirname, self.snapshot.props_filename).read_text())
        for gate in stored["gates"]:
            if tuple(sorted(gate["qubits"])) in self.dead_couplers:
                next(p for p in gate["parameters"] if p["name"] == "gate_error")["value"] = 1
        return stored

    def backend_status(self, name):
        status = {"operational": self.status == "ONLINE", "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1", "pending_jobs": 0, **status}

    @property
    def seconds(self):
        return sum(map(self._seconds, range(len(self.jobs))))

    def _needed(self, number):
        return self.slowness * (2 + (self.rep_delay + 0.0001) * self.jobs[number].shots)

    def _seconds(self, number):
        needed = self._needed(number)
        return min(needed, self.time_limits.get(number) or needed)

    def job_metadata(self, job_id):
        if self.usage_is_pending:
            return {"usage": {"status": "pending", "qpu_charge_time_seconds": 0}}
        seconds = self._seconds(int(job_id))
        return {"usage": {"status": "complete", "qpu_charge_time_seconds": seconds}}

    def cloud_usage(self):
        return {}

    def program_run(self, params, job_tags, max_execution_time, **_):
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate(params))
        executions = sum(item.size() for item in program.items)
        assert program.shots <= self.max_shots
        assert max_execution_time is None or 0 < max_execution_time <= 10_800
        assert program.shots * executions <= 10_000_000

        def execute(rng, fault):
            tensors = [self._execute(item, program.shots, rng) for item in program.items]
            return QuantumProgramResultModel(
                data=[{"results": {"c": tensor}, "metadata": {}} for tensor in tensors],
                metadata={"chunk_timing": []},
                passthrough_data=params["quantum_program"]["passthrough_data"],
                semantic_role=params["quantum_program"]["semantic_role"],
            ).model_dump_json()

        self.time_limits[len(self.jobs)] = max_execution_time
        number = self.accept(job_tags[0], program.shots * executions, executions, params, execute)
        return {"id": str(number), "backend": NAME}

    def job_get(self, job_id, exclude_params=None):
        record = {"id": job_id, "backend": NAME, "program": {"id": "executor"}}
        if exclude_params:
            return record
        number = int(job_id)
        state = {"status": self.poll(number), "reason": REASONS.get(self.jobs[number].fault)}
        if self._seconds(number) < self._needed(number):
            state = {"status": "CANCELLED", "reason": "Ran too long", "reason_code": 1305}
        return record | {"state": state}

    def jobs_get(self, job_tags, **_):
        numbers = [number for number, job in enumerate(self.jobs) if job.token in job_tags]
        numbers = numbers if self.lists_jobs else []
        return {"jobs": [self.job_get(str(n), True) for n in numbers], "count": len(numbers)}

    def job_results(self, job_id):
        job = self.jobs[int(job_id)]
        return "" if job.fault == "empty" else REASONS.get(job.fault, job.result)

    def _execute(self, item, shots, rng):
        steps = [step for step in item.circuit if step.name not in ("barrier", "delay")]
        used = list({qubit: None for step in steps for qubit in step.qubits})
        circuit, measured = QuantumCircuit(len(used)), {}
        for step in steps:
            sites = tuple(item.circuit.find_bit(qubit).index for qubit in step.qubits)
            assert self.snapshot.target.instruction_supported(step.name, sites)
            assert tuple(sorted(sites)) not in self.dead_couplers
            wires = [used.index(qubit) for qubit in step.qubits]
            if step.name == "measure":
                measured[item.circuit.find_bit(step.clbits[0]).index] = wires[0]
            else:
                circuit.append(step.operation, wires)
        order = [measured[bit] for bit in sorted(measured, reverse=True)]
        twirled = hasattr(item, "samplex")
        table = item.samplex_arguments["parameter_values"] if twirled else item.circuit_arguments

        @cache
        def probabilities(values):
            if twirled:  # on a flawless device, one random twirl stands for them all
                inputs = item.samplex.inputs().bind(parameter_values=np.array(values))
                values = (
                    item.samplex.finalize()
                    .sample(inputs, 1, rng=rng)["parameter_values"][0]
                    .tolist()
                )
            bound = circuit.assign_parameters(values)
            assert all(0 <= s.params[0] <= np.pi / 2 for s in bound if s.name == "rzz")
            return Statevector(bound).probabilities(order)

        bits = np.empty((*item.shape, shots, len(order)), bool)
        for index in np.ndindex(item.shape):
            bits[index] = self.draw(probabilities(tuple(table[index[twirled:]])), shots, rng)
        return CompressedTensorModel.from_numpy(bits)
