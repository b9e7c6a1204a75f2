"""Rounds of jobs, each for the shots of a batch that the earlier ones did not deliver."""

from __future__ import annotations

import functools
import logging
import math
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from aae_backends.chips.chip import Chip
from aae_backends.chips.limits import Binding, Job, Limits, suppression_of
from aae_backends.errors import DeviceError, JobsWaiting
from aae_backends.hardware import format_1, queues
from aae_backends.hardware.delivery import Delivery
from aae_backends.hardware.dispatch import Dispatcher
from aae_backends.hardware.journal import Entry, Part
from aae_backends.hardware.vendor import OUT_OF_TIME, BoundCircuit, JobFailure, Submission
from aae_backends.sampler import Edges, Quote, Request
from aae_backends.translation.template import template_of
from aae_backends.wrappers.budget import Account

ROUNDS = 3  # how often one run pays for a binding that keeps failing
# A job that is stopped at its time limit is billed and yields nothing. So the limit is the largest
# of these multiples of the estimate that the budget would still cover. After a job has run out of
# time, multiples of the first come before them.
_TIME_MARGINS = (4.0, 3.0, 2.0, 1.5, 1.2)

logger = logging.getLogger(__name__)


class PaidDevice(Protocol):
    """What the rounds need of a ``HardwareSampler``."""

    chip: Chip
    limits: Limits
    account: Account

    def bound(self, request: Request) -> BoundCircuit: ...
    def couplers(self, qubits: int) -> Edges: ...
    def jobs(self, requests: Sequence[Request], wanted: Mapping[Binding, int]) -> list[Job]: ...


class Rounds:
    """Brings all the shots of one batch into the journal."""

    def __init__(self, device: PaidDevice, dispatcher: Dispatcher, delivery: Delivery) -> None:
        self._device, self._dispatcher, self._delivery = device, dispatcher, delivery
        self._vendor, self._journal = dispatcher.vendor, dispatcher.journal
        self._bound = functools.cache(lambda index: device.bound(delivery.requests[index]))
        self._wiring = functools.cache(self._earlier_wiring)

    def run(self) -> None:
        for entry in self._delivery.entries():
            entry = self._with_time_limit(entry) if entry.is_open else entry
            if entry.is_open and entry.id is None:
                self._dispatcher.locate(entry, self._same_job(entry))
        failed_rounds = 0
        while (failures := self._round()) is not None:
            if not failures or not (missing := self._delivery.missing()):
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
                    f"{len(missing)} circuits failed {ROUNDS} times on {self._vendor.identity}. "
                    f"Job {failures[-1][0]} {failures[-1][1].reason}. Resume once the device works."
                )
            logger.warning("%d circuits lack shots. Submitting them again.", len(missing))

    def _round(self) -> list[tuple[str | None, JobFailure]] | None:
        """Submit what is missing and collect it. Gives the failures, or None if nothing is left."""
        ended = []
        for entry in self._submitted():
            if not self._vendor.keeps_jobs:  # so that a kill can lose only one job
                ended.append((entry, failure := self._dispatcher.finish(entry, self._wiring)))
                if failure and not failure.retryable:
                    break
        queued = [entry for entry in self._delivery.entries() if entry.is_open]
        # Without a journal on disk, or a vendor that keeps its jobs, leaving would lose them.
        leaves = not queues.waits() and self._vendor.keeps_jobs and self._journal.folder
        for entry in filter(self._dispatcher.is_done, queued) if leaves else queued:
            ended.append((entry, self._dispatcher.finish(entry, self._wiring)))
        if queued and not ended:
            raise JobsWaiting({self._vendor.identity: [str(entry.id) for entry in queued]})
        if ended and self._device.limits.seconds_per_shot:
            self._dispatcher.read_bills([entry for entry, _ in ended])
            self._device.account.reconcile()
        return [(entry.id, failure) for entry, failure in ended if failure] if ended else None

    def _submitted(self) -> Iterator[Entry]:
        """Submit the missing shots, one job after another."""
        delivery, account = self._delivery, self._device.account
        if not (jobs := self._device.jobs(delivery.requests, delivery.missing())):
            return
        # Compile everything first, so that a circuit that is refused costs nothing.
        parts = [self._parts(job) for job in jobs]
        cost = self._device.limits.price(jobs)
        margin = self._time_margin(cost)
        account.charge(_at_time_limit(cost, margin) if margin > 1 else cost)
        # While the device has only failed, one job at a time finds out whether it works.
        ended = [entry for entry in delivery.entries() if not entry.is_open]
        if ended and not any(any(entry.counts or ()) for entry in ended):
            jobs = jobs[:1]
        for job, own in zip(jobs, parts, strict=False):
            entry = self._announce(job, own, margin)
            yield self._dispatcher.start(entry, self._submission(entry))

    def _parts(self, job: Job) -> tuple[Part, ...]:
        rows = job.rows_by_request()
        return tuple(self._delivery.part(i, own, self._bound(i)[0]) for i, own in rows.items())

    def _announce(self, job: Job, parts: tuple[Part, ...], margin: float) -> Entry:
        cost = self._device.limits.price([job])
        layouts = {len(part.sites): part.sites for part in parts}
        couplings = {width: self._device.couplers(width) for width in layouts}
        number, token = len(self._journal.entries), uuid.uuid4().hex
        entry = Entry(number, token, cost.shots, cost.usd, cost.seconds, layouts, couplings, parts)
        limit = math.ceil(cost.seconds * margin) if cost.seconds else None
        return self._journal.write(replace(entry, time_limit=limit))

    def _with_time_limit(self, entry: Entry) -> Entry:
        """Earlier releases did not record a job's limit. It gets the one that it would get now."""
        cost = self._device.limits.cost(1, entry.shots)
        if entry.time_limit or not cost.seconds:
            return entry
        limit = math.ceil(cost.seconds * self._time_margin(cost))
        return self._journal.write(replace(entry, time_limit=limit))

    def _submission(self, entry: Entry) -> Submission:
        indices, circuits = [self._delivery.indices[part.name] for part in entry.parts], []
        for index, part in zip(indices, entry.parts, strict=True):
            program, angles = self._bound(index)
            circuits.append((program, angles[list(part.rows)]))
        return Submission(
            circuits,
            entry.shots // entry.executions,
            entry.token,
            suppression_of(self._delivery.requests[indices[0]]),
            entry.time_limit,
        )

    def _same_job(self, entry: Entry) -> Submission | None:
        """The job exactly as journalled, if it can still be built and the device would take it."""
        for part in entry.parts:
            if (index := self._delivery.indices.get(part.name)) is None:
                return None
            now = self._delivery.part(index, part.rows, self._bound(index)[0])
            if part not in (now, replace(now, edges=None, measured=None)):
                return None
        limits, shots = self._device.limits, entry.shots // entry.executions
        jobs = limits.split({(0, row): shots for row in range(entry.executions)})
        if [job.shots for job in jobs] != [shots] or not self._device.account.affords(Quote()):
            return None
        return self._submission(entry)

    def _earlier_wiring(self, part: Part, source: str) -> tuple[int, ...] | None:
        template = template_of(
            self._delivery.requests[self._delivery.indices[part.name]], native=False
        )
        return format_1.measured_sites(template, part.sites, source, self._device.chip)

    def _time_margin(self, cost: Quote) -> float:
        if not cost.seconds:
            return 1.0
        stops = sum(OUT_OF_TIME in (entry.failure or "") for entry in self._delivery.entries())
        longer = (_TIME_MARGINS[0] ** (1 + n) for n in range(min(stops, ROUNDS), 0, -1))
        affords = self._device.account.affords
        return next((m for m in (*longer, *_TIME_MARGINS) if affords(_at_time_limit(cost, m))), 1.0)


def _at_time_limit(estimate: Quote, margin: float) -> Quote:
    """The most that jobs can cost, each with its limit rounded up to whole seconds."""
    assert estimate.seconds
    seconds = estimate.seconds * margin + estimate.jobs
    usd = estimate.usd and estimate.usd * seconds / estimate.seconds
    return replace(estimate, usd=usd, seconds=seconds)
