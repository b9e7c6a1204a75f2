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
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

from aae_backends.hardware import ibm
from tests.backends.stand_ins.cloud import SECRET, Cloud

NAME, INSTANCE = "ibmq_kolkata", "crn:v1:stand-in"
_snapshot = cache(FakeKolkataV2)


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
        monkeypatch.setenv("QISKIT_IBM_TOKEN", SECRET)
        monkeypatch.setattr(ibm, "QiskitRuntimeService", lambda name: _Service(self))

    def error(self, fault):
        status = {"throttled": 429, "denied": 401, "lost": -1}[fault]
        return RequestsApiError(f"{status} for {SECRET}", status)

    def backend_configuration(self, backend_name):
        return json.loads(Path(_snapshot().dirname, _snapshot().conf_filename).read_text())

    def backend_properties(self, name, **_):
        return json.loads(Path(_snapshot().dirname, _snapshot().props_filename).read_text())

    def backend_status(self, name):
        status = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1", **status}

    def cloud_usage(self):
        return {}

    def program_run(self, params, job_tags, **_):
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate(params))
        executions = sum(item.size() for item in program.items)
        assert program.shots <= _snapshot().configuration().max_shots
        assert program.shots * executions <= 10_000_000

        def execute(rng, fault):
            tensors = [self._execute(item, program.shots, rng) for item in program.items]
            return QuantumProgramResultModel(
                data=[{"results": {"c": tensor}, "metadata": {}} for tensor in tensors],
                metadata={"chunk_timing": []},
                passthrough_data=params["quantum_program"]["passthrough_data"],
                semantic_role=params["quantum_program"]["semantic_role"],
            ).model_dump_json()

        number = self.accept(job_tags[0], program.shots * executions, executions, params, execute)
        return {"id": str(number), "backend": NAME}

    def job_get(self, job_id, exclude_params=None):
        record = {"id": job_id, "program": {"id": "executor"}}
        return record if exclude_params else record | {"state": {"status": self.poll(int(job_id))}}

    def jobs_get(self, job_tags, **_):
        numbers = [number for number, job in enumerate(self.jobs) if job.token in job_tags]
        return {"jobs": [self.job_get(str(n), True) for n in numbers], "count": len(numbers)}

    def job_results(self, job_id):
        job = self.jobs[int(job_id)]
        return "glitch" if job.fault in ("failed", "partly_failed") else job.result

    def _execute(self, item, shots, rng):
        used = list({qubit: None for step in item.circuit for qubit in step.qubits})
        circuit, measured = QuantumCircuit(len(used)), {}
        for step in item.circuit:
            sites = tuple(item.circuit.find_bit(qubit).index for qubit in step.qubits)
            assert _snapshot().target.instruction_supported(step.name, sites)
            wires = [used.index(qubit) for qubit in step.qubits]
            if step.name == "measure":
                measured[item.circuit.find_bit(step.clbits[0]).index] = wires[0]
            else:
                circuit.append(step.operation, wires)
        order = [measured[bit] for bit in sorted(measured, reverse=True)]
        bits = np.empty((*item.shape, shots, len(order)), bool)
        for index in np.ndindex(item.shape):
            state = Statevector(circuit.assign_parameters(item.circuit_arguments[index]))
            bits[index] = self.draw(state.probabilities(order), shots, rng)
        return CompressedTensorModel.from_numpy(bits)
