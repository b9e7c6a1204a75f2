"""Splitting a batch into jobs that a vendor accepts, and pricing them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import Enum, auto
from typing import Any, NamedTuple

from aae_backends.errors import InputError
from aae_backends.options import AMOUNT, COUNT
from aae_backends.sampler import Quote, Request

Binding = tuple[int, int]  # the index of a request, and a row of its values

# Each execution has its angles loaded anew, which no vendor's estimate covers. So bindings are not
# cut into pieces of fewer shots than this, merely to share a job.
_LEAST_PIECE = 16
_TWIRLS = range(8, 33)  # enough to average coherent errors; IBM's own default stops at 32
_SHOTS_PER_TWIRL = 64  # IBM's default
IBM_USD_PER_SECOND = 1.6  # Pay-As-You-Go
# IBM estimates a shot as the delay between shots plus the circuit's length, and as 0.35 ms in all
# at the usual delay. No current processor has a shorter delay.
_IBM_USUAL_DELAY, _IBM_CIRCUIT_SECONDS = 0.00025, 0.0001


class Suppression(Enum):
    """What a vendor is asked to add to a job against errors."""

    NONE = auto()
    DECOUPLING = auto()
    DECOUPLING_AND_TWIRLING = auto()


def suppression_of(request: Request) -> Suppression:
    if not request.suppress_errors:
        return Suppression.NONE
    return Suppression.DECOUPLING if request.is_twirled else Suppression.DECOUPLING_AND_TWIRLING


class Job(NamedTuple):
    """Bindings, in order, each run ``shots`` times. Neither vendor mixes shots within a job."""

    shots: int
    bindings: tuple[Binding, ...]

    def rows_by_request(self) -> dict[int, list[int]]:
        rows: dict[int, list[int]] = {}
        for request, row in self.bindings:
            rows.setdefault(request, []).append(row)
        return rows


class Size(NamedTuple):
    """The bytes that a request adds to a job: once for its circuit, and for each binding."""

    circuit: int = 0
    binding: int = 0


@dataclass(frozen=True)
class Limits:
    """What one job may hold, and what it costs.

    An execution is one binding of one circuit, of ``min_shots`` to ``max_shots`` shots. A device
    with ``seconds_per_shot`` bills by time. With ``mixes_shots``, bindings of different shots
    share a job by being repeated. With ``twirls``, ``Request.suppress_errors`` applies to a job.
    """

    min_shots: int
    max_shots: int
    max_executions: int
    max_job_shots: int
    usd_per_job: float = 0.0
    usd_per_shot: float | None = None
    seconds_per_job: float = 0.0
    seconds_per_shot: float | None = None
    usd_per_second: float | None = None
    max_job_bytes: int | None = None
    mixes_shots: bool = False
    twirls: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type != "bool" and (value is not None or field.default is not None):
                valid = AMOUNT if "_per_" in field.name else COUNT
                object.__setattr__(self, field.name, valid.checked(field.name, value))
        if self.min_shots > min(self.max_shots, self.max_job_shots):
            raise InputError(f"The least shots, {self.min_shots}, exceed the most. Lower them.")

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Limits:
        """The limits that the keys of a device's config file state."""
        return cls(
            config["min_shots_per_circuit"],
            config["max_shots_per_circuit"],
            config["circuits_per_task"],
            config["shots_per_task"],
            config["usd_per_task"],
            config["usd_per_shot"],
        )

    def quote(self, requests: Sequence[Request]) -> Quote:
        return self.price(self.jobs(requests, wanted_shots(requests)))

    def price(self, jobs: Iterable[Job]) -> Quote:
        sizes = [job.shots * len(job.bindings) for job in jobs]
        return self.cost(len(sizes), sum(sizes))

    def cost(self, jobs: int, shots: int) -> Quote:
        usd = seconds = None
        if self.usd_per_shot is not None:
            usd = jobs * self.usd_per_job + shots * self.usd_per_shot
        if self.seconds_per_shot is not None:
            seconds = jobs * self.seconds_per_job + shots * self.seconds_per_shot
            usd = None if self.usd_per_second is None else seconds * self.usd_per_second
        return Quote(jobs, shots, usd, seconds)

    def jobs(
        self,
        requests: Sequence[Request],
        wanted: Mapping[Binding, int],
        size: Callable[[int], Size] = lambda index: Size(),
    ) -> list[Job]:
        """As ``split``, with requests apart that want other error suppression of the vendor."""
        kinds = [suppression_of(each) if self.twirls else Suppression.NONE for each in requests]
        jobs = []
        for kind in Suppression:
            own = {binding: shots for binding, shots in wanted.items() if kinds[binding[0]] is kind}
            jobs += self.split(own, size, kind is Suppression.DECOUPLING_AND_TWIRLING)
        return jobs

    def split(
        self,
        wanted: Mapping[Binding, int],
        size: Callable[[int], Size] = lambda index: Size(),
        twirled: bool = False,
    ) -> list[Job]:
        """Jobs with at least the wanted shots of each binding.

        They have more only to reach the minimum, or a number that the twirls divide.
        """
        by_shots = pieces(wanted, self.min_shots, min(self.max_shots, self.max_job_shots))
        if self.mixes_shots:
            by_shots = self._merged(by_shots, twirled)
        jobs: list[Job] = []
        for shots, bindings in by_shots.items():
            if twirled:
                shots = next(filter(twirls_in, itertools.count(shots)))
            jobs += self._filled(shots, bindings, size)
        return jobs

    def _merged(
        self, by_shots: dict[int, list[Binding]], twirled: bool
    ) -> dict[int, list[Binding]]:
        """Groups joined at the common divisor of their shots, where one job then holds them."""
        groups: list[dict[int, list[Binding]]] = []
        for shots, bindings in by_shots.items():
            for group in groups:
                joined = group | {shots: bindings}
                piece, total = math.gcd(*joined), sum(n * len(own) for n, own in joined.items())
                if (
                    piece >= max(_LEAST_PIECE, self.min_shots)
                    and total <= min(self.max_job_shots, piece * self.max_executions)
                    and (not twirled or twirls_in(piece))
                ):
                    group[shots] = bindings
                    break
            else:
                groups.append({shots: bindings})
        merged: dict[int, list[Binding]] = {}
        for group in groups:
            piece = math.gcd(*group)
            for shots, bindings in group.items():
                merged.setdefault(piece, []).extend(bindings * (shots // piece))
        return {piece: sorted(bindings) for piece, bindings in merged.items()}

    def _filled(
        self, shots: int, bindings: list[Binding], size: Callable[[int], Size]
    ) -> Iterator[Job]:
        most, start, used = min(self.max_executions, self.max_job_shots // shots), 0, 0
        sizes = {index: size(index) for index in dict(bindings)}
        for place, (index, _) in enumerate(bindings):
            continues = place > start and bindings[place - 1][0] == index
            used += sizes[index].binding if continues else sum(sizes[index])
            if place > start and (place - start == most or used > (self.max_job_bytes or used)):
                yield Job(shots, tuple(bindings[start:place]))
                start, used = place, sum(sizes[index])
        yield Job(shots, tuple(bindings[start:]))


def ibm_limits(
    max_shots: int = 100_000,
    usd_per_second: float | None = IBM_USD_PER_SECOND,
    rep_delay: float | None = None,
) -> Limits:
    """The limits of an IBM processor, with IBM's own estimate of a job's seconds.

    ``rep_delay`` is the processor's ``default_rep_delay``: the seconds between two shots.
    """
    return Limits(
        min_shots=1,
        max_shots=max_shots,
        max_executions=10_000,  # our own, to keep a job's payload and journal entry small
        max_job_shots=10_000_000,
        seconds_per_job=2.0,
        seconds_per_shot=round(max(rep_delay or 0, _IBM_USUAL_DELAY) + _IBM_CIRCUIT_SECONDS, 9),
        usd_per_second=usd_per_second,
        mixes_shots=True,
        twirls=True,
    )


def pieces(wanted: Mapping[Binding, int], least: int, most: int) -> dict[int, list[Binding]]:
    """The executions that give each binding its shots, grouped by their shots."""
    by_shots: dict[int, list[Binding]] = {}
    for binding, shots in sorted(wanted.items()):
        whole, rest = divmod(shots, most)
        for piece in [most] * whole + ([max(rest, least)] if rest else []):
            by_shots.setdefault(piece, []).append(binding)
    return by_shots


def twirls_in(shots: int) -> int | None:
    """A number of random twirls that share the shots equally, if there is a good one."""
    if shots < _TWIRLS.start:
        return shots
    divisors = (twirls for twirls in _TWIRLS if shots % twirls == 0)
    return min(divisors, key=lambda twirls: abs(twirls - shots / _SHOTS_PER_TWIRL), default=None)


def wanted_shots(requests: Sequence[Request]) -> dict[Binding, int]:
    return {
        (index, row): request.shots
        for index, request in enumerate(requests)
        for row in range(len(request.values))
    }
