"""What every paid device shares: a budget, a journal, and calls that are paid for once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.limits import Binding, Job, Limits, Size, wanted_shots
from aae_backends.counts import Counts
from aae_backends.errors import InputError
from aae_backends.hardware.batch import Batch, Call, calls_of
from aae_backends.hardware.dispatch import Dispatcher
from aae_backends.hardware.interruptions import Interruptions
from aae_backends.hardware.journal import Entry, Journal, Position, Tally
from aae_backends.hardware.placing import JournalledChip
from aae_backends.hardware.rounds import Rounds
from aae_backends.hardware.vendor import Vendor
from aae_backends.options import AMOUNT
from aae_backends.sampler import CALIBRATION_STREAMS, FIRST_WRAP_UP_CALL, Quote, Request
from aae_backends.translation.template import template_of
from aae_backends.wrappers.budget import Budget, Ledger


class HardwareSampler(JournalledChip, Vendor):
    """Splits a batch into jobs, journals each before it is sent, and resubmits what failed.

    A job counts against the budget from the moment it is journalled, whatever becomes of it.
    ``ledger`` holds the sampler to its sweep's budget as well.
    """

    kind = "hardware"
    limits: Limits
    ledger: Ledger | None = None

    def __init__(
        self, seed: int, identity: str, budget: Budget, journal: Path | None, timeout: float
    ) -> None:
        if budget == Budget():
            raise InputError(f"{identity} charges for every shot. Set max_shots or max_usd.")
        super().__init__(seed, Journal(journal))
        self.identity, self.budget = identity, budget
        self.timeout = AMOUNT.checked("timeout", timeout)
        self._interruptions = Interruptions(self.journal)
        self._asked: set[Position] = set()
        self._served: set[Position] = set()

    def size(self, program: ChipCircuit) -> Size:
        """The circuit's share of a job's bytes. Refuses one that the device would not take."""
        return Size()

    def check_budget(self) -> None:
        """Refuse a budget that could not stop the run."""
        self.budget.check_priced(self)
        if replace(self.budget, max_usd=None) == Budget() and not self.limits.cost(1, 1).usd:
            raise InputError(
                f"At a price of zero, max_usd cannot limit {self.identity}. Give the real price, "
                "or set max_shots or max_seconds."
            )

    @property
    def spent(self) -> Quote:
        """Everything in the journal, which includes retries and earlier runs."""
        old = self.journal.in_format_1
        estimate = self.limits.cost(old.jobs, old.shots)
        usd = estimate.usd if old.usd is None else None
        return self.journal.spent + Quote(usd=usd, seconds=estimate.seconds)

    def rewind(self, position: Position) -> None:
        """Go back to where an interrupted run began, so that the same calls are replayed."""
        self.position = position
        self._served.clear()

    def has_paid_for(self, position: Position) -> bool:
        return bool(self.journal.at(position))

    def has_room_for(self, more: Quote) -> bool:
        """Whether the budgets cover so much beyond the journal."""
        total = self.spent + more
        return self.budget.covers(total) and (self.ledger is None or self.ledger.covers(total))

    def charge(self, cost: Quote) -> None:
        """Refuse jobs that exceed a budget, and otherwise book them with the sweep."""
        self.budget.check(self.spent, cost)
        if self.ledger:
            self.ledger.charge(self.spent, cost)

    def jobs(self, requests: Sequence[Request], wanted: Mapping[Binding, int]) -> list[Job]:
        """The jobs that give these bindings their shots."""

        def size(index: int) -> Size:
            if self.limits.max_job_bytes is None:
                return Size()
            return self.size(self.program(template_of(requests[index])))

        return self.limits.jobs(requests, wanted, size)

    def quote(self, requests: Sequence[Request]) -> Quote:
        return self.limits.price(self.jobs(requests, wanted_shots(requests)))

    def unpaid(self, requests: Sequence[Request]) -> Quote:
        batch = self._batch(requests, calls_of(requests, self.position, self.identity))
        return self.limits.price(self.jobs(requests, batch.missing()))

    def affords(self, quote: Quote) -> bool:
        # A resumed run that is about to repeat journalled calls gets the answer that the first
        # run got. Otherwise it would stop short of jobs that are already paid for.
        places = () if self.position in self._served else self._interruptions.offers(self.position)
        ahead = [entry.number for place in places for entry in self.journal.at(place)]
        total = self.spent + quote
        if ahead:
            before = self.journal.entries[: min(ahead)]
            while before and self._is_calibration_to_come(before[-1]):
                before.pop()
            total = sum((entry.cost for entry in before), quote)
        return not quote.shots or (
            (self.ledger is None or self.ledger.affords(total)) and self.budget.covers(total)
        )

    def _is_calibration_to_come(self, entry: Entry) -> bool:
        """A readout calibration is sent ahead of the call that needs it, but after its planning."""
        positions = {part.position for part in entry.parts} - self._served
        return any(stream in CALIBRATION_STREAMS for stream, _ in positions)

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        calls = calls_of(requests, self.position, self.identity)
        with self.journal.exclusive():
            batch = self._batch(requests, calls)
            self._refuse_another_run(batch)
            with self._interruptions.running(calls):
                Rounds(self, Dispatcher(self, self.journal), batch).run()
        self._served.update(call.position for call in calls)
        tallies, counts = batch.tallies(), {}
        firsts = [replace(requests[c.indices[0]], position=c.position) for c in batch.calls]
        for call, (seed, _) in zip(batch.calls, self.next_seeds(firsts), strict=True):
            rng = np.random.default_rng(seed)
            for index in call.indices:
                own, rows = requests[index], range(len(requests[index].values))
                kept = [_thinned(tallies[index, row], own.shots, rng) for row in rows]
                counts[index] = Counts.from_dicts(kept, own.qubits)
        return [counts[index] for index in range(len(requests))]

    def _batch(self, requests: Sequence[Request], calls: Sequence[Call]) -> Batch:
        placed = self._interruptions.placed(calls)
        return Batch(requests, placed, self.journal, self.identity, self.limits)

    def _refuse_another_run(self, batch: Batch) -> None:
        for call in batch.calls:
            is_taken = call.position not in self._asked and self.journal.at(call.position)
            if is_taken and call.position[1] < FIRST_WRAP_UP_CALL and not batch.entries([call]):
                raise InputError(
                    f"The journal {self.journal.folder} is of another run: call {call.position} "
                    "had other circuits, angles or shots, or went to another device. Resume with "
                    "the same data and config, or use a new folder."
                )
        self._asked.update(call.position for call in batch.calls)


def _thinned(tally: Counter[int], shots: int, rng: np.random.Generator) -> Tally:
    """A random ``shots`` of the shots, where the device's minimum made it take more."""
    if tally.total() == shots:
        return tally
    outcomes = sorted(tally)
    kept = rng.multivariate_hypergeometric([tally[outcome] for outcome in outcomes], shots)
    return {outcome: int(count) for outcome, count in zip(outcomes, kept, strict=True) if count}
