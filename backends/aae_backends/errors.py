"""The errors that a user is meant to read. Each message names the cause and a remedy."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence


class InputError(ValueError):
    """Bad data, arguments or config. The command line exits with status 2."""


class CircuitTooLarge(InputError):
    """A device takes no circuit of so many gates or bytes."""


class DeviceError(RuntimeError):
    """A device failed, and retrying did not help or would not."""


class BudgetExhausted(RuntimeError):
    """The next batch would exceed a budget in shots, dollars or seconds, so it was not sent."""


class JobsWaiting(RuntimeError):
    """With ``wait=false``: all that could be submitted is in a queue. Resuming collects it.

    ``jobs`` has the vendors' ids of those jobs, by device.
    """

    def __init__(self, jobs: Mapping[str, Sequence[str]]) -> None:
        super().__init__(jobs)
        self.jobs = {device: list(ids) for device, ids in jobs.items()}

    @classmethod
    def joined(cls, several: Iterable[JobsWaiting]) -> JobsWaiting:
        jobs: dict[str, list[str]] = {}
        for each in several:
            for device, ids in each.jobs.items():
                jobs[device] = list(dict.fromkeys([*jobs.get(device, ()), *ids]))
        return cls(jobs)

    def __str__(self) -> str:
        def queue(device: str, ids: list[str]) -> str:
            named = ", ".join(ids[:3]) + ", …" * (len(ids) > 3)
            return f"{len(ids)} {'job' if len(ids) == 1 else 'jobs'} on {device} ({named})"

        queues = ", and ".join(queue(*each) for each in self.jobs.items())
        return f"Waiting for {queues}. Resume the run later to go on; no job is sent twice."
