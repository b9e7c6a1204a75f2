"""What a vendor's service must offer, and what passes to and from it.

A new service is one subclass of ``Vendor``. Budgets, the journal, retries, waiting and the choice
of qubits are added to it by ``HardwareSampler``.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple, TypeVar

import numpy as np

from aae_backends.chips.chip import Chip
from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.gatesets import GateSet
from aae_backends.chips.limits import Limits, Size, Suppression
from aae_backends.counts import outcomes_of
from aae_backends.hardware.calls import call, describe, redact

T = TypeVar("T")
BoundCircuit = tuple[ChipCircuit, np.ndarray]
"""A compiled circuit, and its variable angles under some bindings: (bindings, angles)."""

_BLAMES_THE_CIRCUIT = re.compile("compil|transpil|valid|supported|exceed", re.IGNORECASE)


@dataclass(frozen=True)
class Submission:
    """A job as it is sent. Each binding of each circuit is one execution of ``shots`` shots.

    ``seed`` is given to a local simulator alone.
    """

    circuits: Sequence[BoundCircuit]
    shots: int
    token: str
    suppression: Suppression = Suppression.NONE
    max_seconds: int | None = None
    seed: int | None = None

    @property
    def executions(self) -> int:
        return sum(len(angles) for _, angles in self.circuits)


class Reading(NamedTuple):
    """The result of one execution: a row of ``bits`` for each shot.

    ``sites`` names the physical qubit of each column, and ``source`` is the program that ran.
    Without ``sites``, the columns are the measured qubits in the order that was asked for.
    With ``repeats``, each row stands for that many shots.
    """

    bits: np.ndarray
    sites: Sequence[int] | None = None
    source: str = ""
    repeats: np.ndarray | None = None

    def tally(self, measured: Sequence[int]) -> dict[int, int]:
        """The shots of each outcome of these physical qubits, the first most significant."""
        bits = self.bits
        if self.sites is not None:
            bits = bits[:, list(map(list(self.sites).index, measured))]
        outcomes, kinds = np.unique(outcomes_of(bits), return_inverse=True)
        counts = np.bincount(kinds, self.repeats).astype(int)
        return dict(zip(outcomes.tolist(), counts.tolist(), strict=True))


class JobFailure(NamedTuple):
    """Why shots are missing, in words that follow "Job 12", and whether a retry may help."""

    reason: str
    retryable: bool

    @classmethod
    def of(cls, vendors_reason: str, retryable: bool | None = None) -> JobFailure:
        """Where the vendor does not say, a reason that blames the circuit rules out a retry."""
        if retryable is None:
            retryable = not _BLAMES_THE_CIRCUIT.search(vendors_reason)
        return cls(f"failed ({redact(' '.join(vendors_reason.split()))})", retryable)

    @classmethod
    def stopped(cls, cause: str) -> JobFailure:
        """Sending a cancelled job again is the user's decision."""
        return cls(f"was stopped ({cause})", False)


Results = Sequence[Reading | JobFailure] | JobFailure
"""Of each execution of a job, or the failure of the whole job."""
LOST = JobFailure("may have run, but cannot be found again", True)
OUT_OF_TIME = "it ran out of time"  # journals hold these words, by which a retry gets longer


class Vendor(ABC):
    """A service that runs jobs. Its constructor connects, and sets the first three attributes.

    Attributes:
        identity: The service's name for the device. A journal knows its jobs by it.
        chip: The qubits, couplers and native gates that circuits are compiled for.
        limits: What one job may hold, and what it costs.
        has_map: Whether the chip's couplers are the device's own, and not assumed.
        is_calibrated: Whether the chip's errors are published figures.
        is_retired: Whether the device will never take a job again.
        keeps_jobs: Whether another process can collect a job by its id.
        finds_tokens: Whether ``find`` works.
        ignores_repeats: Whether a second submission of a token starts no second job.
    """

    identity: str
    chip: Chip
    limits: Limits
    has_map = is_calibrated = keeps_jobs = True
    is_retired = finds_tokens = ignores_repeats = False

    @abstractmethod
    def submit(self, job: Submission) -> str:
        """Start a job, tagged with its token if the service has tags, and return its id."""

    @abstractmethod
    def is_done(self, job_id: str) -> bool:
        """Whether the job has ended, well or badly. Does not wait."""

    @abstractmethod
    def collect(self, job_id: str) -> Results:
        """The results of a job that has ended."""

    def find(self, token: str) -> str | None:
        """The id of the job with this token, if the service lists one."""
        return None

    def size(self, program: ChipCircuit) -> Size:
        """The circuit's share of a job's bytes. Refuses one that the device would not take."""
        return Size()

    def seconds_billed(self, job_id: str) -> float | None:
        """The time that is charged for a job that has ended, or None until that is final."""
        return None

    def label(self, site: int) -> str:
        """The vendor's name for a physical qubit."""
        return str(site)

    def is_transient(self, error: BaseException) -> bool:
        """Whether the same call may succeed later."""
        return isinstance(error, ConnectionError | TimeoutError)

    def attempt(self, action: Callable[[], T], doing: str) -> T:
        return call(action, doing, self.is_transient)


class BlockingVendor(Vendor):
    """A service whose call returns only with the results, so that it keeps no job."""

    keeps_jobs = False

    def __init__(self) -> None:
        self._results: dict[str, Results] = {}

    @abstractmethod
    def execute(self, job: Submission) -> Results:
        """Run the job, and wait for it."""

    def submit(self, job: Submission) -> str:
        try:
            self._results[job.token] = self.execute(job)
        except Exception as error:  # the job may have been billed, so this is no refusal
            self._results[job.token] = JobFailure.of(describe(error), retryable=False)
        return job.token

    def is_done(self, job_id: str) -> bool:
        return True

    def collect(self, job_id: str) -> Results:
        return self._results.pop(job_id, LOST)


def flawless_chip(
    gates: GateSet, sites: Iterable[int], pairs: Iterable[tuple[int, int]] | None = None
) -> Chip:
    """The chip of a device that publishes no errors. Without ``pairs``, all qubits are coupled."""
    sites = list(sites)
    couplers = dict.fromkeys(permutations(sites, 2) if pairs is None else pairs, 0.0)
    return Chip(gates, dict.fromkeys(sites, 0.0), couplers, dict.fromkeys(sites, (0.0, 0.0)))
