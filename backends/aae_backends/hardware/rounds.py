"""Rounds of jobs, each for the shots of a batch that the earlier ones did not deliver."""

from __future__ import annotations

import functools
import logging
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from aae_backends.chips.chip import Chip
from aae_backends.chips.circuit import ChipCircuit, variable_angles
from aae_backends.chips.limits import Binding, Job, Limits, suppression_of
from aae_backends.errors import DeviceError
from aae_backends.hardware import format_1
from aae_backends.hardware.batch import Batch
from aae_backends.hardware.dispatch import Dispatcher
from aae_backends.hardware.journal import Entry, Part
from aae_backends.hardware.vendor import BoundCircuit, Submission
from aae_backends.sampler import Edges, Quote, Request
from aae_backends.translation.template import Template, template_of
from aae_backends.wrappers.budget import Account

ROUNDS = 3  # how often one run pays for a binding that keeps failing
# A job that is stopped at its time limit is billed and yields nothing. So the limit is the largest
# of these multiples of the estimate that the budget would still cover.
_TIME_MARGINS = (4.0, 3.0, 2.0, 1.5, 1.2)

_log = logging.getLogger(__name__)


class PaidDevice(Protocol):
    """What the rounds need of a ``HardwareSampler``."""

    identity: str
    chip: Chip
    limits: Limits
    account: Account

    def program(self, template: Template) -> ChipCircuit: ...
    def coupling(self, qubits: int) -> Edges: ...
    def jobs(self, requests: Sequence[Request], wanted: Mapping[Binding, int]) -> list[Job]: ...


class Rounds:
    """Brings all the shots of one batch into the journal."""

    def __init__(self, device: PaidDevice, dispatcher: Dispatcher, batch: Batch) -> None:
        self._device, self._dispatcher, self._batch = device, dispatcher, batch
        self._bound = functools.cache(self._bind)

    def run(self) -> None:
        for entry in self._batch.entries():
            if entry.is_open and entry.id is None:
                self._dispatcher.locate(entry, self._same_job(entry))
        failed_rounds, wiring = 0, functools.cache(self._earlier_wiring)
        while waiting := self._send():
            ended = [(entry.id, self._dispatcher.finish(entry, wiring)) for entry in waiting]
            failures = [(job_id, failure) for job_id, failure in ended if failure]
            if not failures or not (missing := self._batch.missing()):
                continue
            if final := [(job_id, each) for job_id, each in failures if not each.retryable]:
                more = f", and so for {len(final) - 1} more" if len(final) > 1 else ""
                raise DeviceError(
                    f"Job {final[0][0]} {final[0][1].reason}{more}. That is not retried. Resume "
                    "the run to submit the missing shots again."
                )
            failed_rounds += 1
            if failed_rounds == ROUNDS:
                raise DeviceError(
                    f"{len(missing)} circuits failed {ROUNDS} times on {self._device.identity}. "
                    f"Job {failures[-1][0]} {failures[-1][1].reason}. Resume once the device works."
                )
            _log.warning("%d circuits lack shots. Submitting them again.", len(missing))

    def _send(self) -> list[Entry]:
        """Submit the shots that are missing, and return the jobs to wait for."""
        batch = self._batch
        if jobs := self._device.jobs(batch.requests, batch.missing()):
            # Compile everything first, so that a circuit that is refused costs nothing.
            parts = [self._parts(job) for job in jobs]
            cost = self._device.limits.price(jobs)
            self._device.account.charge(cost)
            margin = self._time_margin(cost)
            # While the device has only failed, one job at a time finds out whether it works.
            ended = [entry for entry in batch.entries() if not entry.is_open]
            only_failed = ended and not any(any(entry.counts or ()) for entry in ended)
            for job, own in zip(jobs[:1] if only_failed else jobs, parts, strict=False):
                entry = self._announce(job, own)
                self._dispatcher.start(entry, self._submission(entry, margin))
        return [entry for entry in batch.entries() if entry.is_open]

    def _parts(self, job: Job) -> tuple[Part, ...]:
        rows = job.rows_by_request()
        return tuple(self._batch.part(i, own, self._bound(i)[0]) for i, own in rows.items())

    def _announce(self, job: Job, parts: tuple[Part, ...]) -> Entry:
        journal, cost = self._dispatcher.journal, self._device.limits.price([job])
        layouts = {len(part.sites): part.sites for part in parts}
        couplings = {width: self._device.coupling(width) for width in layouts}
        number, token = len(journal.entries), uuid.uuid4().hex
        return journal.write(
            Entry(number, token, cost.shots, cost.usd, cost.seconds, layouts, couplings, parts)
        )

    def _submission(self, entry: Entry, margin: float) -> Submission:
        indices, circuits = [self._batch.indices[part.name] for part in entry.parts], []
        for index, part in zip(indices, entry.parts, strict=True):
            program, angles = self._bound(index)
            circuits.append((program, angles[list(part.rows)]))
        seconds = self._device.limits.cost(1, entry.shots).seconds
        return Submission(
            circuits,
            entry.shots // entry.executions,
            entry.token,
            suppression_of(self._batch.requests[indices[0]]),
            None if seconds is None else math.ceil(seconds * margin),
        )

    def _same_job(self, entry: Entry) -> Submission | None:
        """The job exactly as journalled, if it can still be built and the device would take it."""
        for part in entry.parts:
            if (index := self._batch.indices.get(part.name)) is None:
                return None
            now = self._batch.part(index, part.rows, self._bound(index)[0])
            if part not in (now, replace(now, edges=None, measured=None)):
                return None
        limits, shots = self._device.limits, entry.shots // entry.executions
        jobs = limits.split({(0, row): shots for row in range(entry.executions)})
        if [job.shots for job in jobs] != [shots] or not self._device.account.affords(Quote()):
            return None
        return self._submission(entry, self._time_margin(limits.cost(1, entry.shots)))

    def _bind(self, index: int) -> BoundCircuit:
        request = self._batch.requests[index]
        template = template_of(request)
        program = self._device.program(template)
        columns = variable_angles(program.bind(template.angles(request)).gates)
        return program, np.reshape(columns, (len(columns), len(request.values))).T

    def _earlier_wiring(self, part: Part, source: str) -> tuple[int, ...] | None:
        template = template_of(self._batch.requests[self._batch.indices[part.name]], native=False)
        return format_1.measured_sites(template, part.sites, source, self._device.chip)

    def _time_margin(self, cost: Quote) -> float:
        if not cost.seconds:
            return 1.0
        for margin in _TIME_MARGINS:
            seconds = cost.seconds * margin + cost.jobs  # each limit is rounded up
            usd = (cost.usd or 0) * seconds / cost.seconds
            if self._device.account.affords(Quote(usd=usd, seconds=seconds)):
                return margin
        return 1.0
