"""Providers that are unknown to the package, each with a bill."""

import cirq
from braket.devices import Device, LocalSimulator
from qiskit import transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RGate, RXXGate, RYGate, RZGate
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator

from tests.backends.stand_ins.cloud import Killed


def line_target():
    """As IQM's provider states one. The coupler (0, 1) is poor."""
    target, singles = Target(num_qubits=5), [(site,) for site in range(5)]
    pulse = RGate(Parameter("t"), Parameter("p"))
    target.add_instruction(pulse, {at: InstructionProperties(error=1e-3) for at in singles})
    errors = {(0, 1): 0.1, (1, 2): 0.01, (3, 2): 0.01, (3, 4): 0.01}
    target.add_instruction(
        CZGate(), {at: InstructionProperties(error=e) for at, e in errors.items()}
    )
    target.add_instruction(Measure(), {at: InstructionProperties(error=0.02) for at in singles})
    return target


def ion_target():
    """All pairs, no figures, and no gate that we pulse with."""
    target = Target(num_qubits=6)
    for gate in (RYGate, RZGate, RXXGate):
        target.add_instruction(gate(Parameter("t")))
    target.add_instruction(Measure())
    return target


class Job(JobV1):
    def __init__(self, backend, job_id, result):
        super().__init__(backend, job_id)
        self._result = result

    def submit(self):
        raise NotImplementedError

    def status(self):
        if self.backend().kills_at == int(self.job_id()):
            self.backend().kills_at = None
            raise Killed
        return JobStatus.DONE

    def result(self):
        return self._result


class Backend(BackendV2):
    """Its compiler optimises whatever it is sent."""

    max_circuits = 50

    def __init__(self, gates=line_target):
        super().__init__(name="provider")
        self._target, self.jobs, self.billed, self.kills_at = gates(), [], 0, None

    @property
    def target(self):
        return self._target

    @classmethod
    def _default_options(cls):
        return Options(shots=100)

    def run(self, circuits, shots):
        assert len(circuits) <= 50
        for circuit in circuits:
            for step in circuit:
                sites = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                assert step.name == "barrier" or self.target.instruction_supported(step.name, sites)
        self.compiled = transpile(circuits[0], basis_gates=["u", "cz"], optimization_level=2)
        result = AerSimulator().run(circuits, shots=shots, seed_simulator=len(self.jobs) << 20)
        self.jobs.append(Job(self, str(len(self.jobs)), result.result()))
        self.billed += shots * len(circuits)
        return self.jobs[-1]


class KeepingBackend(Backend):
    def retrieve_job(self, job_id):
        return self.jobs[int(job_id)]


class Service(cirq.Sampler):
    def __init__(self, device=None):
        self.device, self.billed, self.calls, self.kills_at = device, 0, 0, None
        self._simulator = cirq.Simulator(seed=0)

    def run_sweep(self, program, params, repetitions=1):
        if self.device:
            self.device.validate_circuit(program)
        results = self._simulator.run_sweep(program, params, repetitions)
        self.billed, self.calls = self.billed + repetitions * len(results), self.calls + 1
        if self.kills_at == self.calls - 1:
            raise Killed
        return results


class Machine(Device):
    def __init__(self):
        super().__init__("machine", "ONLINE")
        self.billed = 0

    def run(self, task_specification, shots):
        self.billed += shots
        return LocalSimulator().run(task_specification, shots)

    def run_batch(self):
        raise NotImplementedError


def backend_for(ions: bool = False) -> BackendV2:
    return Backend(ion_target if ions else line_target)
