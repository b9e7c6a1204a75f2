"""Cirq circuit in, counts out. Only the names in ``__all__`` are public."""

from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted, DeviceError, InputError, JobsWaiting
from aae_backends.sampler import Request, Sampler

__all__ = [
    "BudgetExhausted",
    "Counts",
    "DeviceError",
    "InputError",
    "JobsWaiting",
    "Request",
    "Sampler",
]
