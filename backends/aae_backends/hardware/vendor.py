"""What a vendor's service must offer, and what passes to and from it."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.limits import Suppression
from aae_backends.hardware.calls import call, redact

T = TypeVar("T")
BoundCircuit = tuple[ChipCircuit, np.ndarray]
"""A compiled circuit, and its variable angles under some bindings: (bindings, angles)."""

_BLAMES_THE_CIRCUIT = re.compile("compil|transpil|valid|supported|exceed", re.IGNORECASE)


@dataclass(frozen=True)
class Submission:
    """A job as it is sent. Each binding of each circuit is one execution of ``shots`` shots."""

    circuits: Sequence[BoundCircuit]
    shots: int
    token: str
    suppression: Suppression = Suppression.NONE
    max_seconds: int | None = None

    @property
    def executions(self) -> int:
        return sum(len(angles) for _, angles in self.circuits)


class Reading(NamedTuple):
    """The result of one execution: a row of ``bits`` for each shot.

    ``sites`` names the physical qubit of each column, and ``source`` is the program that ran.
    Without ``sites``, the columns are the measured qubits in the order that was asked for.
    """

    bits: np.ndarray
    sites: Sequence[int] | None = None
    source: str = ""


class Failure(NamedTuple):
    """Why shots are missing, in words that follow "Job 12", and whether a retry may help."""

    reason: str
    retryable: bool

    @classmethod
    def of(cls, vendors_reason: str, retryable: bool | None = None) -> Failure:
        """Where the vendor does not say, a reason that blames the circuit rules out a retry."""
        if retryable is None:
            retryable = not _BLAMES_THE_CIRCUIT.search(vendors_reason)
        return cls(f"failed ({redact(' '.join(vendors_reason.split()))})", retryable)

    @classmethod
    def stopped(cls, cause: str) -> Failure:
        """Sending a cancelled job again is the user's decision."""
        return cls(f"was stopped ({cause})", False)


class Vendor(ABC):
    """A service that runs jobs for money. ``identity`` is its name for the device."""

    identity: str
    ignores_repeats = False  # whether a second submission of a token starts no second job

    @abstractmethod
    def submit(self, job: Submission) -> str:
        """Start a job that is tagged with its token, and return its id."""

    @abstractmethod
    def find(self, token: str) -> str | None:
        """The id of the job with this token, if the vendor lists one."""

    @abstractmethod
    def collect(self, job_id: str) -> Sequence[Reading | Failure] | Failure:
        """Wait for the result of each execution, or for the failure of the whole job."""

    @abstractmethod
    def is_transient(self, error: BaseException) -> bool:
        """Whether the same call may succeed later."""

    def seconds_billed(self, job_id: str) -> float | None:
        """The time that the vendor charges for a job that has ended, if it says."""
        return None

    def attempt(self, action: Callable[[], T], doing: str) -> T:
        return call(action, doing, self.is_transient)
