"""Processors and managed simulators on Amazon Braket."""

from __future__ import annotations

import json
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import Any

import boto3
import numpy as np
from botocore.exceptions import ClientError, HTTPClientError
from botocore.exceptions import ConnectionError as BotoConnectionError
from braket.aws import AwsDevice, AwsDeviceType, AwsQuantumTask, AwsSession
from braket.circuits import Circuit
from braket.circuits.serialization import IRType
from braket.ir.openqasm import Program as OpenQasm
from braket.ir.openqasm import ProgramSet
from braket.parametric import FreeParameter

from aae_backends.chips.braket import braket_chip, braket_limits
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
from aae_backends.hardware.runner import TIMEOUT, HardwareSampler
from aae_backends.hardware.vendor import (
    JobFailure,
    Reading,
    Results,
    Submission,
    Vendor,
    flawless_chip,
)
from aae_backends.translation.braket import braket_circuit
from aae_backends.wrappers.budget import Budget

_CREATING = "provide-client-params.braket.CreateQuantumTask"
# A conflict means that Braket has the task, which its search will soon list.
_CONFLICT = "ConflictException"
_TRANSIENT = {
    "InternalError",
    "InternalServiceException",
    "SlowDown",
    "ThrottlingException",
    _CONFLICT,
}

logger = logging.getLogger(__name__)


class AwsSampler(HardwareSampler):
    """``AwsVendor`` with a budget and a journal."""

    def __init__(
        self,
        seed: int = 0,
        *,
        budget: Budget,
        journal: Path | None = None,
        timeout: float = TIMEOUT,
        **options: Any,
    ) -> None:
        super().__init__(seed, AwsVendor(**options), budget, journal, timeout)


class AwsVendor(Vendor):
    """A device by its ``arn``, or as an ``AwsDevice``.

    It gets program sets where it takes them, and otherwise a task for each binding. A processor
    gets its native gates verbatim, so that its compiler cannot move them.
    """

    finds_tokens = ignores_repeats = True

    def __init__(self, arn: Any, usd_per_task: float = 0.3) -> None:
        given = arn if isinstance(arn, AwsDevice) else None
        self.identity = arn = given.arn if given else str(arn)
        if not arn.startswith("arn:") or ":device/" not in arn:
            raise InputError(f"{arn!r} is no device ARN. Copy one from the Braket console.")
        self._device = given or self.attempt(lambda: AwsDevice(arn, _session(arn)), f"reach {arn}")
        self.is_retired = self._device.status == "RETIRED"
        self._verbatim = self._device.type == AwsDeviceType.QPU
        try:
            document = json.loads(self._device.properties.json())
            limits = braket_limits(document, usd_per_task)
            self.limits = replace(limits, max_job_bytes=MAX_ACTION_BYTES)
            self._max_gates = max_gates(document)
            if self._verbatim:
                self.chip = braket_chip(document)
            else:
                sites = range(document["paradigm"]["qubitCount"])
                self.chip = flawless_chip(GateSet("rx", "cz"), sites, combinations(sites, 2))
        except (AttributeError, LookupError, TypeError) as error:
            raise InputError(
                f"{arn} does not describe itself as a calibrated gate-based device ({error!r}). "
                "Choose another, or upgrade amazon-braket-sdk."
            ) from None
        self._announce_waits(document["service"]["executionWindows"])

    def _announce_waits(self, windows: Sequence[dict[str, str]]) -> None:
        if self._device.status not in (None, "ONLINE"):
            status = self._device.status.lower()
            logger.warning("%s is %s, so it runs no new tasks now.", self.identity, status)
        elif opens := next_window(windows, datetime.now(UTC)):
            when = f"{opens:%A %Y-%m-%d %H:%M} UTC"
            logger.warning("%s runs no tasks until its next window, %s.", self.identity, when)

    def size(self, program: ChipCircuit) -> Size:
        return action_size(program, self._max_gates)

    def submit(self, job: Submission) -> str:
        if job.executions == 1:
            (program, angles), *_ = job.circuits
            gates = with_parameters(program.outline, angles[0].tolist())
            task: Any = task_circuit(program, gates, self._verbatim)
        else:
            task = ProgramSet(programs=[p for own in job.circuits for p in self._programs(*own)])

        def add_token(params: dict[str, Any], **_: Any) -> None:
            params["clientToken"] = job.token

        # ``AwsDevice.run`` cannot pass the token that makes CreateQuantumTask idempotent.
        events = self._device.aws_session.braket_client.meta.events
        events.register_last(_CREATING, add_token)
        try:
            shots = job.shots * job.executions
            return self._device.run(task, shots=shots, tags={"aae": job.token}).id
        except ClientError as error:
            if _code(error) == _CONFLICT and (task_id := self.find(job.token)):
                return task_id
            raise
        finally:
            events.unregister(_CREATING, add_token)  # the session may be the user's own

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

    def is_done(self, job_id: str) -> bool:
        task = AwsQuantumTask(job_id, self._device.aws_session)
        return task.metadata()["status"] in task.TERMINAL_STATES

    def collect(self, job_id: str) -> Results:
        task = AwsQuantumTask(job_id, self._device.aws_session)
        state = task.metadata()["status"]
        if state == "CANCELLED":
            return JobFailure.stopped("it was cancelled")
        try:
            result = task.result()
        except ClientError as error:
            if state != "FAILED" or _code(error) != "NoSuchKey":
                raise
            result = None  # a program set that failed before it wrote anything
        if result is None:
            return JobFailure.of(task.metadata(True).get("failureReason") or "no reason was given")
        if hasattr(result, "measurements"):
            return [_reading(result, result.additional_metadata.action)]
        return [_reading(entry, own.program) for own in result for entry in own.entries]

    def is_transient(self, error: BaseException) -> bool:
        if isinstance(error, ClientError):
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            return _code(error) in _TRANSIENT or status >= 500
        return isinstance(error, TimeoutError | BotoConnectionError | HTTPClientError)


def _session(arn: str) -> AwsSession:
    """A session in the device's region. A managed simulator takes the account's default."""
    region = AwsDevice.get_device_region(arn) or os.environ.get("AWS_REGION")
    session = boto3.Session(region_name=region)
    if session.region_name is None:
        raise InputError(f"{arn} names no region, and AWS has no default. Set AWS_DEFAULT_REGION.")
    return AwsSession(session)


@lru_cache(256)
def _source(program: ChipCircuit, verbatim: bool) -> tuple[str, list[str]]:
    names = [f"p_{index}" for index in range(len(variable_angles(program.outline)))]
    gates = with_parameters(program.outline, map(FreeParameter, names))
    source = task_circuit(program, gates, verbatim).to_ir(IRType.OPENQASM).source
    # The SDK declares inputs in an order that differs between processes, and Braket refuses a
    # token that comes again with another body.
    header, *lines = (line for line in source.split("\n") if not line.startswith("input float "))
    return "\n".join([header, *(f"input float {name};" for name in names), *lines]), names


def task_circuit(program: ChipCircuit, gates: Sequence[Any], verbatim: bool) -> Circuit:
    """The program's gates, with their angles given, on its physical qubits, which are all read."""
    sites = program.patch.sites
    used = {wire for gate in gates for wire in gate.qubits}
    # A qubit without a gate can vanish from the results.
    idle = [program.patch.gates.idle(wire) for wire in range(len(sites)) if wire not in used]
    circuit = braket_circuit(on_sites([*(gate for run in idle for gate in run), *gates], sites))
    if verbatim:
        circuit = Circuit().add_verbatim_box(circuit)
    return circuit.measure(sorted(sites))


def _reading(entry: Any, program: Any) -> Reading | JobFailure:
    if hasattr(entry, "measurements"):
        return Reading(entry.measurements, entry.measured_qubits, getattr(program, "source", ""))
    if (why := getattr(entry, "failureMetadata", None)) is None:
        return JobFailure.stopped("some of its circuits were cancelled")
    return JobFailure.of(f"{why.category.value}: {why.failureReason}", why.retryable)


def _code(error: ClientError) -> str | None:
    return error.response.get("Error", {}).get("Code")
