"""The device as one part of a run sees it: within a budget, and with every call booked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import cirq

from aae.execution.lockstep import Lockstep
from aae.execution.stack import Stack
from aae.execution.stages import Meter, Stages
from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted
from aae_backends.sampler import FIRST_WRAP_UP_CALL, Request, Sampler
from aae_backends.wrappers.twirling import Twirl


def stand_in(shots: int) -> Request:
    """A request that costs about what so many shots of any circuit will."""
    return Request.of(cirq.Circuit(cirq.ry(1.0)(cirq.LineQubit(0))), shots=shots)


@dataclass(frozen=True, eq=False)
class MeteredDevice:
    """One part's way to the device, which it may share with other parts in ``lockstep``.

    Every request is twirled by ``twirl``, if there is one. For another twirl, ``replace`` it: the
    copy books to the same meter.
    """

    lockstep: Lockstep
    stages: Stages = field(default_factory=Stages)
    twirl: Twirl | None = None

    @classmethod
    def alone(cls, sampler: Sampler, stages: Stages | None = None) -> MeteredDevice:
        """A part that has the sampler to itself, with no budget but the sampler's own."""
        stages = stages or Stages()
        return cls(Lockstep(Stack.around(sampler), [stages]), stages)

    @property
    def stack(self) -> Stack:
        return self.lockstep.stack

    @property
    def meter(self) -> Meter:
        return self.stages.meter

    def affords(self, requests: Sequence[Request]) -> bool:
        """Whether the budget covers the requests, beside what it has promised elsewhere."""
        return self.lockstep.covers(self.meter, self.stack.own_cost(requests, self.twirl))

    @contextmanager
    def holding_back(self, requests: Sequence[Request]) -> Iterator[None]:
        """Keep the cost of these requests in reserve meanwhile."""
        with self.lockstep.promising(self.stack.own_cost(requests, self.twirl)):
            yield

    def run(self, requests: Sequence[Request]) -> list[Counts] | None:
        """The counts, or None if the budget does not allow them."""
        meter, below = self.meter, self.stack.inner
        (stream, call), own = meter.position, self.stack.own_cost(requests, self.twirl)
        rng = self.stages.rng("twirl", call) if self.twirl else None
        origin = replace(meter.origin, call=call)
        noted = [request.noted(origin=origin) for request in requests]
        sent, restore = self.stack.prepared(noted, self.twirl, rng)
        try:
            # A call that the device's journal holds in full costs nothing more.
            cost = below.quote(sent)
            if not self.lockstep.covers(meter, cost) and below.unpaid(sent).shots:
                if self.stack.account:
                    self.stack.account.stop_short(cost + self.lockstep.promised)
                raise BudgetExhausted
            counts = self.lockstep.run(meter, sent, own)
        except BudgetExhausted:
            if not meter.exhausted:
                # What follows is a wrap-up. A run resumed with more budget must find the names of
                # its own next jobs unused, so the wrap-up takes names far ahead of them.
                meter.position = stream, (call + 1) * FIRST_WRAP_UP_CALL
            meter.exhausted = True
            return None
        meter.position, meter.shots = (stream, call + 1), meter.shots + own.shots
        return restore(counts)
