"""One job's way from the journal to the vendor and back."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from aae_backends.errors import DeviceError
from aae_backends.hardware.calls import call
from aae_backends.hardware.journal import Entry, Journal, Part, Tally
from aae_backends.hardware.queues import wait_until
from aae_backends.hardware.vendor import LOST, JobFailure, Reading, Results, Submission, Vendor

_REFUSED = "was refused"
_TOO_FEW = JobFailure("delivered too few shots", True)
_UNREADABLE = JobFailure(
    "was routed in a way that its entry does not record and we cannot tell", False
)
_BILL_SECONDS = 20  # to wait for a job's usage: little beside a queue, and it frees the budget

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dispatcher:
    """Submits and collects journalled jobs, and writes each step to the journal.

    ``timeout`` is the seconds of one wait for a job.
    """

    vendor: Vendor
    journal: Journal
    timeout: float

    def start(self, entry: Entry, job: Submission) -> Entry:
        """Submit the job once, however often the connection fails."""
        vendor, attempts, refused = self.vendor, 0, False

        def submit() -> str:
            nonlocal attempts, refused
            attempts += 1
            try:
                look_first = attempts > 1 and not vendor.ignores_repeats
                return (look_first and vendor.find(job.token)) or vendor.submit(job)
            except Exception as error:
                refused = attempts == 1 and not vendor.is_transient(error)
                raise

        def may_repeat(error: BaseException) -> bool:
            return (vendor.finds_tokens or vendor.ignores_repeats) and vendor.is_transient(error)

        try:
            job_id = call(submit, f"submit a job to {vendor.identity}", may_repeat)
        except DeviceError:
            if refused:
                self.journal.write(replace(entry, failure=_REFUSED))
            raise
        return self.journal.write(replace(entry, id=job_id))

    def locate(self, entry: Entry, same_job: Submission | None) -> None:
        """Settle a job of which we do not know whether it arrived.

        If the vendor does not list it, send ``same_job`` under its token, or else withdraw it.
        If the vendor cannot be asked, the job counts as paid and lost.
        """
        vendor, job_id = self.vendor, None
        if not (vendor.finds_tokens or vendor.ignores_repeats):
            if entry.failure == _REFUSED:
                self.journal.write(replace(entry, withdrawn=True))
            else:
                self._lose(entry)
            return
        # Where a repeat is harmless, an account that may not list its jobs can do without.
        with suppress(*[DeviceError] if vendor.ignores_repeats and same_job else []):
            job_id = vendor.attempt(lambda: vendor.find(entry.token), "look for a submitted job")
        if job_id:
            self.journal.write(replace(entry, id=job_id, failure=None))
        elif same_job:
            self.start(self.journal.write(replace(entry, failure=None)), same_job)
        else:
            self.journal.write(replace(entry, withdrawn=True))

    def is_done(self, entry: Entry) -> bool:
        return self.vendor.attempt(lambda: self.vendor.is_done(str(entry.id)), "ask about a job")

    def finish(
        self, entry: Entry, wiring: Callable[[Part, str], tuple[int, ...] | None]
    ) -> JobFailure | None:
        """Collect the job by its record alone. ``wiring`` fills in what format 1 did not record."""
        job_id, parts = str(entry.id), [part for part in entry.parts for _ in part.rows]
        results = self._results(job_id)
        if isinstance(results, JobFailure):
            results = [results] * len(parts)
        if len(results) != len(parts):
            raise DeviceError(
                f"Job {job_id} has {len(results)} results for {len(parts)} circuits. "
                "Report this to the vendor."
            )
        counts, failures = list[Tally](), list[JobFailure]()
        for part, result in zip(parts, results, strict=True):
            measured = part.measured
            if isinstance(result, Reading) and result.sites is not None and measured is None:
                measured = wiring(part, result.source)
                result = _UNREADABLE if measured is None else result
            counts.append({} if isinstance(result, JobFailure) else result.tally(measured or ()))
            if sum(counts[-1].values()) < entry.shots // len(parts):
                failures.append(result if isinstance(result, JobFailure) else _TOO_FEW)
        failure = min(failures, key=lambda each: each.retryable, default=None)
        self.journal.write(replace(entry, counts=counts, failure=failure and failure.reason))
        if failure and failure.retryable:
            logger.warning("Job %s %s.", job_id, failure.reason)
        return failure

    def read_bills(self, awaited: Sequence[Entry] = ()) -> None:
        """Book the final usage of jobs that have ended, and wait a little for the ``awaited``."""

        def are_billed(entries: Sequence[Entry]) -> bool:
            return all([self._is_billed(self.journal.entries[each.number]) for each in entries])

        if not are_billed(self.journal.entries):
            wait_until(lambda: are_billed(awaited), min(_BILL_SECONDS, self.timeout))

    def _is_billed(self, entry: Entry) -> bool:
        if entry.time_limit is None or entry.counts is None or entry.id is None:
            return True
        seconds, job_id = None, entry.id
        with suppress(DeviceError):  # the limit then stays booked, and the results are safe
            seconds = self.vendor.attempt(lambda: self.vendor.seconds_billed(job_id), "read a bill")
        if seconds is not None:
            self.journal.write(entry.billed(seconds))
        return seconds is not None

    def _results(self, job_id: str) -> Results:
        vendor = self.vendor

        def collect() -> Results:
            if not wait_until(lambda: vendor.is_done(job_id), self.timeout):
                raise TimeoutError(f"it has not ended after {self.timeout:g} s")
            return vendor.collect(job_id)

        def is_transient(error: BaseException) -> bool:
            return isinstance(error, TimeoutError) or vendor.is_transient(error)

        return call(collect, f"collect {job_id}", is_transient)

    def _lose(self, entry: Entry) -> None:
        logger.warning("A job on %s %s. It is sent anew.", self.vendor.identity, LOST.reason)
        self.journal.write(replace(entry, counts=[{}] * entry.executions, failure=LOST.reason))
