"""What every paid device shares: a budget, a journal, and calls that are paid for once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from aae_backends.chips.limits import Binding, Job, Size, wanted_shots
from aae_backends.counts import Counts
from aae_backends.errors import InputError
from aae_backends.hardware.delivery import Call, Delivery, calls_of
from aae_backends.hardware.dispatch import Dispatcher
from aae_backends.hardware.interruptions import Interruptions
from aae_backends.hardware.journal import Entry, Journal, Part, Position, Tally, total_cost
from aae_backends.hardware.placing import JournalledChip
from aae_backends.hardware.rounds import Rounds
from aae_backends.hardware.vendor import Vendor
from aae_backends.options import AMOUNT
from aae_backends.sampler import FIRST_WRAP_UP_CALL, Layout, Quote, Request
from aae_backends.translation.template import template_of
from aae_backends.wrappers.budget import Account, Accountable, Budget, Ledger
from aae_backends.wrappers.mitigation import calibration_position

TIMEOUT = 3600  # seconds of one wait for a job; eight of them span a working day's queue


class HardwareSampler(JournalledChip, Accountable):
    """A vendor as a sampler: it journals each job before it is sent, and resubmits what failed.

    A job counts against the budget from the moment it is journalled, whatever becomes of it.
    """

    kind = "hardware"

    def __init__(
        self,
        seed: int,
        vendor: Vendor,
        budget: Budget,
        journal: Path | None = None,
        timeout: float = TIMEOUT,
    ) -> None:
        super().__init__(seed, vendor, Journal(journal))
        self.identity, self.limits = vendor.identity, vendor.limits
        self.account = Account(budget, journalled=self._journalled)
        self._dispatcher = Dispatcher(vendor, self.journal, AMOUNT.checked("timeout", timeout))
        self._interruptions = Interruptions(self.journal)
        self._asked: set[Position] = set()
        self._served: set[Position] = set()
        self._check_budget()
        if vendor.is_retired and not self.journal.entries:
            raise InputError(f"{self.identity} is retired. Choose another device.")
        if any(entry.time_limit and not entry.is_open for entry in self.journal.entries):
            with self.journal.exclusive():
                self._dispatcher.read_bills()

    def _check_budget(self) -> None:
        """Refuse a budget that could not stop the run."""
        budget = self.account.budget
        if budget == Budget():
            raise InputError(f"{self.identity} may charge for shots. Set max_shots or max_usd.")
        budget.check_priced(self)
        if replace(budget, max_usd=None) == Budget() and not self.limits.cost(1, 1).usd:
            raise InputError(
                f"At a price of zero, max_usd cannot limit {self.identity}. Give the real price, "
                "or set max_shots or max_seconds."
            )

    @property
    def ledger(self) -> Ledger | None:
        """Holds the sampler to its sweep's budget as well."""
        return self.account.ledger

    @ledger.setter
    def ledger(self, ledger: Ledger | None) -> None:
        self.account.ledger = ledger

    def spent_on(self, streams: Container[int]) -> Quote:
        """What the calls of these streams have cost, with retries and readout calibrations."""
        ours, is_ours = [], True
        for entry in reversed(self.journal.entries):
            if not self._is_calibration(entry):  # which is for the job that follows it
                asked = map(self._interruptions.asked_at, entry.positions)
                is_ours = any(stream in streams for stream, _ in asked)
            ours += [entry] * is_ours
        return self._completed(total_cost(ours), total_cost(e for e in ours if e.hashes))

    def _journalled(self) -> Quote:
        """Everything in the journal, which includes retries and earlier runs."""
        return self._completed(self.journal.spent, self.journal.in_format_1)

    def _completed(self, recorded: Quote, old: Quote) -> Quote:
        """The cost, with an estimate of the seconds and dollars that jobs of format 1 lack."""
        estimate = self.limits.cost(old.jobs, old.shots)
        usd = estimate.usd if old.usd is None else None
        return recorded + Quote(usd=usd, seconds=estimate.seconds)

    def rewind(self, position: Position) -> None:
        """Go back to where an interrupted run began, so that the same calls are replayed."""
        self.position = position
        self._served.clear()

    def has_paid_for(self, position: Position) -> bool:
        return bool(self.journal.at(position))

    def jobs(self, requests: Sequence[Request], wanted: Mapping[Binding, int]) -> list[Job]:
        """The jobs that give these bindings their shots."""

        def size(index: int) -> Size:
            return self.vendor.size(self.program(template_of(requests[index])))

        return self.limits.jobs(requests, wanted, size)

    def quote(self, requests: Sequence[Request]) -> Quote:
        return self.limits.price(self.jobs(requests, wanted_shots(requests)))

    def unpaid(self, requests: Sequence[Request]) -> Quote:
        delivery = self._delivery(requests, calls_of(requests, self.position, self.identity))
        return self.limits.price(self.jobs(requests, delivery.missing()))

    def read_on(self, requests: Sequence[Request]) -> list[Counter[Layout]]:
        now = super().read_on(requests)
        used = {sites for entry in self.journal.entries for sites in entry.layouts.values()}
        widths = {len(request.register) for request in requests}
        if all(sites == self.patch(len(sites)).sites for sites in used if len(sites) in widths):
            return now
        delivery = self._delivery(requests, calls_of(requests, self.position, self.identity))
        found = [Counter[Layout]() for _ in requests]
        for (index, _), shots in delivery.missing().items():
            found[index].update(dict.fromkeys(now[index], shots))
        for index, part, shots in delivery.shots_by_part():
            found[index][self._layout_in(part, requests[index])] += shots
        return found

    def _layout_in(self, part: Part, request: Request) -> Layout:
        """The journal has the measured qubits' places. The others take those that are left."""
        template = template_of(request)
        # Format 1 has none, and its circuit is taken to have been routed as it would be now.
        measured = part.measured or [part.sites[wire] for wire in self.program(template).measured]
        places = dict(zip(template.measured, measured, strict=True))
        left = (site for site in part.sites if site not in measured)
        sites = [places[wire] if wire in places else next(left) for wire in range(template.width)]
        return tuple(map(self.label, sites))

    def affords(self, quote: Quote) -> bool:
        # A resumed run that is about to repeat journalled calls gets the answer that the first
        # run got. Otherwise it would stop short of jobs that are already paid for.
        places = () if self.position in self._served else self._interruptions.offers(self.position)
        ahead = [entry.number for place in places for entry in self.journal.at(place)]
        spent = None
        if ahead:
            before = self.journal.entries[: min(ahead)]
            # A readout calibration is sent ahead of the call that needs it, but after its planning.
            while (
                before
                and self._is_calibration(before[-1])
                and not before[-1].positions <= self._served
            ):
                before.pop()
            spent = total_cost(before)
        return not quote.shots or self.account.affords(quote, spent)

    def _is_calibration(self, entry: Entry) -> bool:
        """Told by its qubits, since a reused sampler's own streams can lie in the same range."""
        layouts = (frozenset(map(self.label, sites)) for sites in entry.layouts.values())
        streams = {calibration_position(sites)[0] for sites in layouts}
        return any(stream in streams for stream, _ in entry.positions)

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        calls = calls_of(requests, self.position, self.identity)
        with self.journal.exclusive():
            delivery = self._delivery(requests, calls)
            self._refuse_another_run(delivery)
            with self._interruptions.running(calls):
                Rounds(self, self._dispatcher, delivery).run()
        self._served.update(call.position for call in calls)
        tallies, counts = delivery.tallies(), {}
        firsts = [replace(requests[c.indices[0]], position=c.position) for c in delivery.calls]
        for call, (seed, _) in zip(delivery.calls, self.next_seeds(firsts), strict=True):
            rng = np.random.default_rng(seed)
            for index in call.indices:
                own, rows = requests[index], range(len(requests[index].values))
                kept = [_thinned(tallies[index, row], own.shots, rng) for row in rows]
                counts[index] = Counts.from_dicts(kept, own.qubits)
        return [counts[index] for index in range(len(requests))]

    def _delivery(self, requests: Sequence[Request], calls: Sequence[Call]) -> Delivery:
        placed = self._interruptions.placed(calls)
        return Delivery(requests, placed, self.journal, self.identity, self.limits)

    def _refuse_another_run(self, delivery: Delivery) -> None:
        for call in delivery.calls:
            is_taken = call.position not in self._asked and self.journal.at(call.position)
            if is_taken and call.position[1] < FIRST_WRAP_UP_CALL and not delivery.entries([call]):
                raise InputError(
                    f"The journal {self.journal.folder} is of another run: call {call.position} "
                    "had other circuits, angles or shots, or went to another device. Resume with "
                    "the same data and config, or use a new folder."
                )
        self._asked.update(call.position for call in delivery.calls)


def _thinned(tally: Counter[int], shots: int, rng: np.random.Generator) -> Tally:
    """A random ``shots`` of the shots, where the device's minimum made it take more."""
    if tally.total() == shots:
        return tally
    outcomes = sorted(tally)
    kept = rng.multivariate_hypergeometric([tally[outcome] for outcome in outcomes], shots)
    return {outcome: int(count) for outcome, count in zip(outcomes, kept, strict=True) if count}
