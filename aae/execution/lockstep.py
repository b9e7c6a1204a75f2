"""Independent parts of a run, advanced together so that one round trip serves them all.

Each part is ordinary sequential code in a greenlet. It runs until it wants counts, and then the
next one runs. When all are waiting, their requests go to the device as one call. A part that is
alone needs none of that, and simply calls the device.
"""

from __future__ import annotations

import contextvars
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from greenlet import getcurrent, greenlet

from aae.execution.stack import Stack
from aae.execution.stages import Meter, Stages
from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted
from aae_backends.sampler import Quote, Request

T = TypeVar("T")


class _Call(NamedTuple):
    """What one part waits for, and what that would cost if it were sent alone."""

    meter: Meter
    requests: Sequence[Request]
    cost: Quote


@dataclass(eq=False)
class Lockstep:
    """Parts that share a device's calls and its budget.

    ``max_shots`` is what the run's limit leaves to them, and ``shared`` what the run has spent on
    calibrations, which come out of that too.
    """

    stack: Stack
    parts: Sequence[Stages]
    max_shots: int | None = None
    shared: Quote = field(default_factory=Quote)
    _reserved: list[Quote] = field(default_factory=list)
    _waiting: list[_Call] = field(default_factory=list)

    @property
    def promised(self) -> Quote:
        """What is held in reserve, and what the waiting parts' calls will cost."""
        return sum([*self._reserved, *(call.cost for call in self._waiting)], Quote())

    def covers(self, meter: Meter, cost: Quote) -> bool:
        """Whether a part's next call may cost so much, beside all that is promised."""
        total = cost + self.promised
        shots = total.shots + self.shared.shots + sum(p.meter.spent.shots for p in self.parts)
        self.stack.position = meter.position
        return (self.max_shots is None or shots <= self.max_shots) and self.stack.affords(total)

    @contextmanager
    def promising(self, cost: Quote) -> Iterator[None]:
        """Keep so much of the budget from all parts meanwhile."""
        self._reserved.append(cost)
        try:
            yield
        finally:
            self._reserved.remove(cost)

    def run(self, meter: Meter, requests: Sequence[Request], cost: Quote) -> list[Counts]:
        """The counts of one part's call, once every other part is waiting too or has ended."""
        call = _Call(meter, requests, cost)
        if len(self.parts) == 1:
            return self._send([call])[0]
        self._waiting.append(call)
        scheduler: Any = getcurrent().parent
        reply = scheduler.switch()
        if isinstance(reply, BudgetExhausted):
            raise reply
        return reply

    def calibrate(
        self, meter: Meter, requests: Sequence[Request], position: tuple[int, int]
    ) -> list[Counts] | None:
        """Send a call that serves the whole run at once. Gives its counts, or None without budget.

        It has a position of its own, so it is the same whichever part asks first.
        """
        stack = self.stack
        stack.position = position
        cost, unpaid = stack.inner.quote(requests), stack.inner.unpaid(requests)
        is_booked = (stack.calibrated + cost).shots <= self.shared.shots  # before a resume
        if unpaid.shots and not (is_booked or self.covers(meter, unpaid)):
            return None
        self._flush()
        stack.position = position
        try:
            counts = stack.inner.run(requests)
        except BudgetExhausted:
            return None
        self._book([_Call(meter, (), Quote())], Quote(), cost)
        return counts

    def results(self, work: Sequence[Callable[[], T]]) -> list[T]:
        """The result of each part's work."""
        if len(work) == 1:
            return [work[0]()]
        runners = [greenlet(each) for each in work]
        latest: dict[greenlet, Any] = {}
        try:
            for runner in runners:
                runner.gr_context = contextvars.copy_context()
                latest[runner] = runner.switch()
            while alive := [runner for runner in runners if not runner.dead]:
                calls, self._waiting = self._waiting, []
                try:
                    replies: list[Any] = self._send(calls)
                except BudgetExhausted as refusal:
                    replies = [refusal] * len(calls)
                for runner, reply in zip(alive, replies, strict=True):
                    latest[runner] = runner.switch(reply)
            return list(latest.values())
        finally:
            for runner in filter(None, runners):
                runner.throw()

    def _send(self, calls: Sequence[_Call]) -> list[list[Counts]]:
        """Each request keeps its part's position, and so gets the shots that it would alone."""
        stack = self.stack
        self._flush()
        merged = [
            replace(request, position=call.meter.position) if len(calls) > 1 else request
            for call in calls
            for request in call.requests
        ]
        stack.position = calls[0].meter.position
        cost = stack.below_mitigation.quote(merged)
        calibrations = stack.mitigation.calibration_cost(merged) if stack.mitigation else Quote()
        counts = iter(stack.inner.run(merged))
        self._book(calls, cost, calibrations)
        return [list(islice(counts, len(call.requests))) for call in calls]

    def _flush(self) -> None:
        """A costly call may take long, and a kill must not undo what is done."""
        for part in self.parts if self.stack.traits.is_costly else ():
            part.file.flush()

    def _book(self, calls: Sequence[_Call], cost: Quote, calibrations: Quote) -> None:
        """Each part is booked its own share, so the sum is right whichever checkpoints survive."""
        self.stack.calibrated += calibrations
        self.shared = max(self.shared, self.stack.calibrated, key=lambda quote: quote.shots)
        left, alone = cost, sum(call.cost.shots for call in calls) or 1
        for call in calls[1:]:
            share = cost.scaled(call.cost.shots / alone)
            call.meter.spent, left = call.meter.spent + share, left - share
        calls[0].meter.spent += left
        for call in calls:
            call.meter.shared = self.shared
