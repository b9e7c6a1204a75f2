"""What the two stand-in clouds share: a bill, and faults on demand."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

SECRET = "s3cr3t/key+of+the+stand-in"
REASONS = {
    "failed": "The cryostat warmed up",
    "partly_failed": "The cryostat warmed up",
    "invalid": "Compilation found a gate that is not supported",
}


class Killed(BaseException):
    """Ends the client at once, as a signal would. No ``except Exception`` sees it."""


@dataclass
class Accepted:
    token: str
    shots: int  # as billed
    executions: int
    payload: object
    result: object
    fault: str | None
    polls: int = 0


class Cloud:
    """``faults`` maps the number of a submission, from 0, to what goes wrong with it:

    - ``throttled``, ``denied``, ``killed_before``: the job is not accepted
    - ``lost``, ``killed_after``: it is accepted, but the client never hears of it
    - ``failed``, ``partly_failed``, ``cancelled``: it ends so
    - ``invalid``: it fails for a reason that a retry cannot mend
    - ``empty``: on IBM, it completes without a result
    - ``slow``, ``stuck``: it stays queued for three polls, or until the fault is cleared
    - ``killed_waiting``: the client dies at its first poll

    With ``lists_jobs`` off, a search finds nothing, as just after a submission.
    """

    def __init__(self):
        self.jobs, self.faults, self.submissions, self.misread = [], {}, 0, 0.0
        self.status, self.lists_jobs = "ONLINE", True

    @property
    def billed(self):
        return sum(job.shots for job in self.jobs)

    def restore(self, folder):
        """Hold the jobs that were accepted when this stored run was killed."""
        self.jobs = [Accepted(**job) for job in json.loads(Path(folder, "cloud.json").read_text())]

    def kill(self):
        raise Killed

    def accept(self, token, shots, executions, payload, execute, idempotent=False):
        fault = self.faults.get(self.submissions)
        self.submissions += 1
        if fault == "killed_before":
            self.kill()
        if fault in ("throttled", "denied"):
            raise self.error(fault)
        if idempotent and token in (tokens := [job.token for job in self.jobs]):
            if self.jobs[tokens.index(token)].payload != payload:
                raise self.error("conflict")
            return tokens.index(token)
        result = execute(np.random.default_rng(len(self.jobs)), fault)
        self.jobs.append(Accepted(token, shots, executions, payload, result, fault))
        if fault == "killed_after":
            self.kill()
        if fault == "lost":
            raise self.error(fault)
        return len(self.jobs) - 1

    def poll(self, number):
        job = self.jobs[number]
        job.polls += 1
        if job.fault == "killed_waiting" and job.polls == 1:
            self.kill()
        if job.fault == "stuck" or (job.fault == "slow" and job.polls <= 3):
            return "QUEUED"
        if job.fault in REASONS:
            return "FAILED"
        return "CANCELLED" if job.fault == "cancelled" else "COMPLETED"

    def draw(self, probabilities, shots, rng, sites=()):
        """A row of bits for each shot, the most significant first.

        ``misread`` is one rate, or on Braket a dict by physical qubit.
        """
        width = len(probabilities).bit_length() - 1
        outcomes = rng.choice(len(probabilities), shots, p=probabilities / probabilities.sum())
        bits = outcomes[:, None] >> np.arange(width)[::-1] & 1
        rates = self.misread
        rates = [rates.get(site, 0) for site in sites] if isinstance(rates, dict) else rates
        return bits ^ (rng.random(bits.shape) < rates)
