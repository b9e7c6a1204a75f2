"""Processors and managed simulators on Amazon Braket."""

from __future__ import annotations

import json
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from botocore.exceptions import ClientError, HTTPClientError
from botocore.exceptions import ConnectionError as BotoConnectionError
from braket.aws import AwsDevice, AwsDeviceType, AwsQuantumTask
from braket.circuits import Circuit
from braket.circuits.serialization import IRType
from braket.ir.openqasm import Program as OpenQasm
from braket.ir.openqasm import ProgramSet
from braket.parametric import FreeParameter

from aae_backends.chips.braket import braket_chip, braket_limits
from aae_backends.chips.chip import Chip
from aae_backends.chips.circuit import ChipCircuit, on_sites, variable_angles, with_parameters
from aae_backends.chips.gatesets import GateSet
from aae_backends.chips.limits import Size
from aae_backends.errors import InputError
from aae_backends.hardware.braket_service import (
    MAX_ACTION_BYTES,
    action_size,
    max_gates,
    next_window,
)
from aae_backends.hardware.runner import HardwareSampler
from aae_backends.hardware.vendor import Failure, Reading, Submission
from aae_backends.translation.braket import braket_circuit
from aae_backends.wrappers.budget import Budget

POLL_SECONDS = 1.0
# A conflict means that Braket has the task, which its search will soon list.
_CONFLICT = "ConflictException"
_TRANSIENT = {
    "InternalError",
    "InternalServiceException",
    "SlowDown",
    "ThrottlingException",
    _CONFLICT,
}

_log = logging.getLogger(__name__)


class AwsSampler(HardwareSampler):
    """Sends program sets where the device takes them, and otherwise a task for each binding.

    A processor gets its native gates verbatim, so that its compiler cannot move them.
    """

    name = "aws"
    ignores_repeats = True

    def __init__(
        self,
        seed: int = 0,
        *,
        arn: str,
        budget: Budget,
        journal: Path | None = None,
        usd_per_task: float = 0.3,
        timeout: float = 3600,
    ) -> None:
        super().__init__(seed, arn, budget, journal, timeout)
        if not arn.startswith("arn:") or ":device/" not in arn:
            raise InputError(f"{arn!r} is no device ARN. Copy one from the Braket console.")
        self._device = self.attempt(lambda: AwsDevice(arn), f"reach {arn}")
        if self._device.status == "RETIRED" and not self.journal.entries:
            raise InputError(f"{arn} is retired. Choose another device in the Braket console.")
        self._verbatim = self._device.type == AwsDeviceType.QPU
        try:
            document = json.loads(self._device.properties.json())
            limits = braket_limits(document, usd_per_task)
            self.limits = replace(limits, max_job_bytes=MAX_ACTION_BYTES)
            self._max_gates = max_gates(document)
            self.chip = braket_chip(document) if self._verbatim else _flawless(document)
        except (AttributeError, LookupError, TypeError) as error:
            raise InputError(
                f"{arn} does not describe itself as a calibrated gate-based device ({error!r}). "
                "Choose another, or upgrade amazon-braket-sdk."
            ) from None
        self.check_budget()
        self._announce_waits(document["service"]["executionWindows"])
        self._token: str | None = None
        # ``AwsDevice.run`` cannot pass the token that makes CreateQuantumTask idempotent.
        self._device.aws_session.braket_client.meta.events.register_last(
            "provide-client-params.braket.CreateQuantumTask", self._add_token
        )

    def _add_token(self, params: dict[str, Any], **_: Any) -> None:
        params["clientToken"] = self._token

    def _announce_waits(self, windows: Sequence[dict[str, str]]) -> None:
        if self._device.status not in (None, "ONLINE"):
            status = self._device.status.lower()
            _log.warning("%s is %s, so it runs no new tasks now.", self.identity, status)
        elif opens := next_window(windows, datetime.now(UTC)):
            when = f"{opens:%A %Y-%m-%d %H:%M} UTC"
            _log.warning("%s runs no tasks until its next window, %s.", self.identity, when)

    def size(self, program: ChipCircuit) -> Size:
        return action_size(program, self._max_gates)

    def submit(self, job: Submission) -> str:
        self._token = job.token
        if job.executions == 1:
            (program, angles), *_ = job.circuits
            gates = with_parameters(program.outline, angles[0].tolist())
            task: Any = _circuit(program, gates, self._verbatim)
        else:
            task = ProgramSet(programs=[p for own in job.circuits for p in self._programs(*own)])
        try:
            shots = job.shots * job.executions
            return self._device.run(task, shots=shots, tags={"aae": job.token}).id
        except ClientError as error:
            if _code(error) == _CONFLICT and (task_id := self.find(job.token)):
                return task_id
            raise

    def find(self, token: str) -> str | None:
        # The search has no filter for tags, but lists them.
        search = self._device.aws_session.braket_client.get_paginator("search_quantum_tasks")
        ours = {"name": "deviceArn", "operator": "EQUAL", "values": [self.identity]}
        tasks = (task for page in search.paginate(filters=[ours]) for task in page["quantumTasks"])
        tagged = (task for task in tasks if (task.get("tags") or {}).get("aae") == token)
        return next((task["quantumTaskArn"] for task in tagged), None)

    def _programs(self, program: ChipCircuit, angles: np.ndarray) -> list[OpenQasm]:
        source, names = _source(program, self._verbatim)
        if not names:
            return [OpenQasm(source=source)] * len(angles)
        return [OpenQasm(source=source, inputs=dict(zip(names, angles.T.tolist(), strict=True)))]

    def collect(self, job_id: str) -> Sequence[Reading | Failure] | Failure:
        # ``result()`` gives None for a failure and for a timeout alike, and a timed-out task
        # still runs and is billed. So wait here, and ask for the result only at the end.
        task = AwsQuantumTask(job_id, self._device.aws_session)
        deadline = time.monotonic() + self.timeout
        while (state := task.metadata()["status"]) not in task.TERMINAL_STATES:
            if time.monotonic() >= deadline:
                raise TimeoutError(f"it is still {state} after {self.timeout:g} s")
            time.sleep(POLL_SECONDS)
        if state == "CANCELLED":
            return Failure.stopped("it was cancelled")
        try:
            result = task.result()
        except ClientError as error:
            if state != "FAILED" or _code(error) != "NoSuchKey":
                raise
            result = None  # a program set that failed before it wrote anything
        if result is None:
            return Failure.of(task.metadata(True).get("failureReason") or "no reason was given")
        if hasattr(result, "measurements"):
            return [_reading(result, result.additional_metadata.action)]
        return [_reading(entry, own.program) for own in result for entry in own.entries]

    def is_transient(self, error: BaseException) -> bool:
        if isinstance(error, ClientError):
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            return _code(error) in _TRANSIENT or status >= 500
        return isinstance(error, TimeoutError | BotoConnectionError | HTTPClientError)


@lru_cache(256)
def _source(program: ChipCircuit, verbatim: bool) -> tuple[str, list[str]]:
    names = [f"p_{index}" for index in range(len(variable_angles(program.outline)))]
    gates = with_parameters(program.outline, map(FreeParameter, names))
    source = _circuit(program, gates, verbatim).to_ir(IRType.OPENQASM).source
    # The SDK declares inputs in an order that differs between processes, and Braket refuses a
    # token that comes again with another body.
    header, *lines = (line for line in source.split("\n") if not line.startswith("input float "))
    return "\n".join([header, *(f"input float {name};" for name in names), *lines]), names


def _circuit(program: ChipCircuit, gates: Sequence[Any], verbatim: bool) -> Circuit:
    sites = program.patch.sites
    used = {wire for gate in gates for wire in gate.qubits}
    # A qubit without a gate can vanish from the results.
    idle = [program.patch.gates.idle(wire) for wire in range(len(sites)) if wire not in used]
    circuit = braket_circuit(on_sites([*(gate for run in idle for gate in run), *gates], sites))
    if verbatim:
        circuit = Circuit().add_verbatim_box(circuit)
    return circuit.measure(sorted(sites))


def _reading(entry: Any, program: Any) -> Reading | Failure:
    if hasattr(entry, "measurements"):
        return Reading(entry.measurements, entry.measured_qubits, getattr(program, "source", ""))
    if (why := getattr(entry, "failureMetadata", None)) is None:
        return Failure.stopped("some of its circuits were cancelled")
    return Failure.of(f"{why.category.value}: {why.failureReason}", why.retryable)


def _code(error: ClientError) -> str | None:
    return error.response.get("Error", {}).get("Code")


def _flawless(document: dict[str, Any]) -> Chip:
    sites = range(document["paradigm"]["qubitCount"])
    return Chip(
        GateSet("rx", "cz"),
        dict.fromkeys(sites, 0.0),
        dict.fromkeys(combinations(sites, 2), 0.0),
        dict.fromkeys(sites, (0.0, 0.0)),
    )
