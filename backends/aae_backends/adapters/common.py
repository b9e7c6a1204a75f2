"""What the three adapters share: a sampler for local simulators, and a provider's limits."""

from __future__ import annotations

from collections.abc import Sequence

from aae_backends.chips.limits import Limits
from aae_backends.counts import Counts
from aae_backends.errors import DeviceError
from aae_backends.hardware.placing import VendorChip
from aae_backends.hardware.vendor import JobFailure, Submission, Vendor
from aae_backends.sampler import Request

UNSTATED_QUBITS = 64  # assumed of a device that states none: more than runs without a coupling map
UNSTATED_SHOTS = 10_000  # of one circuit, where no limit is stated: the lowest among the providers
UNSTATED_CIRCUITS = 100  # of one job, likewise


class LocalSampler(VendorChip):
    """A simulator on this machine, which needs no budget, journal or retries.

    ``is_noisy`` is None where it shows no noise model, but may have a way of its own to add noise.
    """

    def __init__(self, seed: int, vendor: Vendor, is_noisy: bool | None, is_seeded: bool) -> None:
        super().__init__(seed, vendor)
        self.kind = "emulator" if is_noisy else "simulator"
        self.is_noisy, self.is_seeded = is_noisy, is_seeded

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        seeds = (hash(seed) % 2**31 for seed in self.next_seeds(requests))
        return list(map(self._counts, requests, seeds))

    def _counts(self, request: Request, seed: int) -> Counts:
        program, angles = self.bound(request)
        job = Submission([(program, angles)], request.shots, "", seed=seed)
        results = self.vendor.collect(self.vendor.submit(job))
        measured, tallies = [program.patch.sites[wire] for wire in program.measured], []
        for result in [results] if isinstance(results, JobFailure) else results:
            if isinstance(result, JobFailure):
                raise DeviceError(f"A simulation on {self.name} {result.reason}.")
            tallies.append(result.tally(measured))
        return Counts.from_dicts(tallies, request.qubits)


def provider_limits(
    shots: int | None, circuits: int | None, usd_per_shot: float | None, usd_per_job: float
) -> Limits:
    """The limits for so many shots of a circuit, and circuits in a job. None is unstated."""
    shots, circuits = shots or UNSTATED_SHOTS, circuits or UNSTATED_CIRCUITS
    return Limits(1, shots, circuits, shots * circuits, usd_per_job, usd_per_shot)
