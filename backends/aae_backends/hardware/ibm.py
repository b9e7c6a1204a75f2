"""IBM's processors, through Qiskit Runtime in job mode, which every plan has."""

from __future__ import annotations

import logging
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import requests
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import (
    IBMRuntimeError,
    RuntimeInvalidStateError,
    RuntimeJobFailureError,
    RuntimeJobMaxTimeoutError,
)

from aae_backends.chips.circuit import ChipCircuit, on_sites, variable_angles, with_parameters
from aae_backends.chips.ibm import ibm_chip
from aae_backends.chips.limits import IBM_USD_PER_SECOND, Suppression, ibm_limits, twirls_in
from aae_backends.hardware.calls import describe
from aae_backends.hardware.runner import TIMEOUT, HardwareSampler
from aae_backends.hardware.vendor import (
    OUT_OF_TIME,
    JobFailure,
    Reading,
    Results,
    Submission,
    Vendor,
)
from aae_backends.translation.gates import Gate
from aae_backends.translation.qiskit import qiskit_circuit
from aae_backends.wrappers.budget import Budget

_LONGEST_JOB_SECONDS = 10_800  # the service's own limit
# The SDK reports a device as missing whenever it fails to fetch its configuration.
_LOOKUPS = 4

logger = logging.getLogger(__name__)


class IbmSampler(HardwareSampler):
    """``IbmVendor`` with a budget and a journal."""

    def __init__(
        self,
        seed: int = 0,
        *,
        budget: Budget,
        journal: Path | None = None,
        timeout: float = TIMEOUT,
        **options: Any,
    ) -> None:
        super().__init__(seed, IbmVendor(**options), budget, journal, timeout)


class IbmVendor(Vendor):
    """A processor by its ``name``, or as an ``IBMBackend``.

    IBM bills by the second. A ``usd_per_shot`` above zero sets the price of a shot's time.
    """

    finds_tokens = True

    def __init__(
        self,
        name: Any,
        account: str | None = None,
        usd_per_shot: float | None = None,
        usd_per_second: float | None = IBM_USD_PER_SECOND,
    ) -> None:
        self.identity, self._lookups = getattr(name, "name", name), 0
        self.attempt(lambda: self._connect(name, account), f"reach {self.identity}")
        stated = self._backend.configuration()
        most = getattr(stated, "max_shots", None) or 100_000
        delay = getattr(stated, "default_rep_delay", None)
        if usd_per_shot:
            usd_per_second = usd_per_shot / (ibm_limits(rep_delay=delay).seconds_per_shot or 1)
        self.limits = ibm_limits(most, usd_per_second, delay)

    def _connect(self, backend: Any, account: str | None) -> None:
        self._lookups += 1
        if isinstance(backend, str):
            # None offers rzz where the processor has it. True would refuse the others.
            service = QiskitRuntimeService(name=account)
            backend = service.backend(backend, use_fractional_gates=None)
        self._backend, self._service = backend, backend.service
        self.chip = ibm_chip(backend)
        status = self._backend.status()
        if not status.operational or status.status_msg != "active":
            state = status.status_msg if status.operational else "offline"
            logger.warning("%s runs no jobs now: its status is %s.", self.identity, state)

    def submit(self, job: Submission) -> str:
        pubs = []
        for program, angles in job.circuits:
            circuit, parameters = _circuit(program, self._backend.num_qubits)
            values = angles if angles.shape[1] else np.zeros((len(angles), 1))
            pubs.append((circuit, {parameters: values}))
        options: dict[str, Any] = {
            "environment": {"job_tags": [f"aae-{job.token}"]},
            "max_execution_time": min(job.max_seconds or 1, _LONGEST_JOB_SECONDS),
        }
        if job.suppression is not Suppression.NONE:
            options["dynamical_decoupling"] = {
                "enable": True,
                "sequence_type": "XpXm",
                "skip_reset_qubits": True,  # or every unused qubit of the chip is pulsed
            }
        has_rzz = any("rzz" in circuit.count_ops() for circuit, _ in pubs)  # which IBM cannot twirl
        if job.suppression is Suppression.DECOUPLING_AND_TWIRLING and not has_rzz:
            # Left to itself, the SDK rounds the shots up to a multiple of 64.
            twirls = twirls_in(job.shots) or 1
            options["twirling"] = {
                "enable_gates": True,
                "enable_measure": False,  # readout calibration must see the same errors
                "num_randomizations": twirls,
                "shots_per_randomization": job.shots // twirls,
            }
        return Sampler(self._backend, options=options).run(pubs, shots=job.shots).job_id()

    def find(self, token: str) -> str | None:
        sent = self._service.jobs(job_tags=[f"aae-{token}"], limit=1)
        return sent[0].job_id() if sent else None

    def is_done(self, job_id: str) -> bool:
        return self._service.job(job_id).in_final_state()

    def collect(self, job_id: str) -> Results:
        try:
            results = self._service.job(job_id).result()
        except RuntimeJobFailureError as error:
            return JobFailure.of(error.message.removeprefix("Unable to retrieve job result. "))
        except RuntimeJobMaxTimeoutError as error:
            return JobFailure.stopped(f"{OUT_OF_TIME}, so raise the budget: {describe(error)}")
        except RuntimeInvalidStateError:
            return JobFailure.stopped("it was cancelled")
        if results is None:
            return JobFailure.stopped("IBM has no result for it")
        return [Reading(bits) for result in results for bits in _executions(result)]

    def seconds_billed(self, job_id: str) -> float | None:
        # ``usage()`` gives 0 both for a free job and for one whose usage is still pending.
        usage = self._service.job(job_id).metrics().get("usage") or {}
        is_final = usage.get("status", "pending") != "pending"
        return usage.get("qpu_charge_time_seconds") if is_final else None

    def is_transient(self, error: BaseException) -> bool:
        if isinstance(error, QiskitBackendNotFoundError):
            return not hasattr(self, "limits") and self._lookups < _LOOKUPS
        if isinstance(error, RequestsApiError):
            return error.status_code in (-1, 408, 429) or error.status_code >= 500
        if isinstance(error, IBMRuntimeError):
            # The service rewraps a failed request, and keeps its status only as the context.
            return error.__context__ is not None and self.is_transient(error.__context__)
        return isinstance(error, requests.ConnectionError | requests.Timeout)


def _executions(result: Any) -> Any:
    """A pub's bits: (executions, shots, measured)."""
    bits = result.data.c.to_bool_array("little")
    return bits.reshape(-1, *bits.shape[-2:])


@lru_cache(256)
def _circuit(program: ChipCircuit, device_qubits: int) -> tuple[QuantumCircuit, tuple[Any, ...]]:
    """The circuit on physical qubits, with bit i of the register ``c`` as the i-th measured one."""
    sites = program.patch.sites
    variables = len(variable_angles(program.outline))
    parameters = tuple(ParameterVector("p", max(1, variables)))
    gates = with_parameters(program.outline, parameters)
    if not variables:  # without a parameter, a pub is one execution whatever its bindings
        gates.insert(0, Gate("rz", (0,), parameters[0]))
    circuit = qiskit_circuit(on_sites(gates, sites), device_qubits)
    register = ClassicalRegister(len(program.measured), "c")
    circuit.add_register(register)
    circuit.measure([sites[wire] for wire in program.measured], register)
    return circuit, parameters
