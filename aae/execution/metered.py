"""The device as one part of a run sees it: metered, checkpointed, and with its own randomness."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from aae.estimation.cutting.sampler import split
from aae.runtime.checkpoint import CheckpointFile
from aae.runtime.progress import Progress, no_progress
from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted
from aae_backends.layers import layer_with
from aae_backends.sampler import FIRST_WRAP_UP_CALL, Quote, Request, Sampler
from aae_backends.wrappers.budget import account_of
from aae_backends.wrappers.mitigation import uncalibrated
from aae_backends.wrappers.twirling import Twirl


def send_alone(device: MeteredDevice, requests: Sequence[Request]) -> list[Counts]:
    """Run the requests as the device's next call, and book their cost."""
    device.sampler.position = device.position
    cost = device.sampler.quote(requests)
    counts = device.sampler.run(requests)
    device.spent += cost
    return counts


def spent_by(stage: dict[str, Any]) -> Quote:
    """What a part had spent when it stored this stage. Format 1 kept the calls and shots alone."""
    return Quote(*stage.get("spent") or (stage["position"][1], stage["shots"]))


@dataclass(eq=False)
class MeteredDevice:
    """A sampler as one part of a run uses it: within a budget, and with a checkpoint file.

    Attributes:
        position: Names this part's next call, as ``Sampler.position`` does.
        max_shots: What is left of the run's budget for this part and its ``peers``.
        peers: The parts that advance together with this one, itself included.
        send: Takes a batch to the sampler, perhaps merged with those of the peers.
        twirl: How every request is twirled, if at all.
        reserve: What is held back from the budget, so that a result can still be read out.
        waiting: The cost of the batch that is yet to be sent.
        shots: This part's own shots, as billed.
        spent: The cost of the calls booked to this part, which may have served its peers too.
    """

    sampler: Sampler
    file: CheckpointFile
    seed: tuple[int, ...]
    position: tuple[int, int] = (0, 0)
    max_shots: int | None = None
    progress: Progress = no_progress
    peers: Sequence[MeteredDevice] = ()
    send: Callable[[MeteredDevice, Sequence[Request]], list[Counts]] = send_alone
    twirl: Twirl | None = None
    reserve: Quote = field(default_factory=Quote)
    waiting: Quote = field(default_factory=Quote)
    shots: int = 0
    spent: Quote = field(default_factory=Quote)
    exhausted: bool = False

    @property
    def pays_for_shots(self) -> bool:
        """Shots cost money on hardware, and an emulator is there to rehearse that."""
        return self.sampler.kind != "simulator"

    @property
    def assumes_the_worst(self) -> bool:
        """Whether this is a dry run for an upper bound, in which nothing may stop early."""
        return layer_with(self.sampler, "assumes_the_worst") is not None

    def rng(self, stage: str, step: int = 0) -> np.random.Generator:
        """Random numbers that do not depend on what ran before, so a resumed run has the same."""
        return np.random.default_rng([*self.seed, zlib.crc32(stage.encode()), step])

    def quote(self, requests: Sequence[Request]) -> Quote:
        """What ``run`` would cost, without a readout calibration, which the whole run shares."""
        twirl, requests = self.twirl, split(self.sampler, requests)[0]
        sent = [twirl.outline(each) for each in requests] if twirl else requests
        return uncalibrated(self.sampler).quote(sent)

    def affords(self, requests: Sequence[Request]) -> bool:
        """Whether the budget covers the requests, beside what it has promised elsewhere."""
        return self._covers(self.quote(requests))

    @contextmanager
    def holding_back(self, requests: Sequence[Request]) -> Iterator[None]:
        """Keep the cost of these requests in reserve meanwhile."""
        before = self.reserve
        self.reserve = before + self.quote(requests)
        try:
            yield
        finally:
            self.reserve = before

    def run(self, requests: Sequence[Request]) -> list[Counts] | None:
        """The counts, or None if the budget does not allow them."""
        (stream, call), pools, own = self.position, None, self.quote(requests)
        requests, rebuild = split(self.sampler, requests)  # so that each fragment is twirled
        if self.twirl is not None:
            rng = self.rng("twirl", call)
            requests, pools = zip(*(self.twirl.apply(each, rng) for each in requests), strict=True)
        try:
            cost = self.sampler.quote(requests)
            if not (self._covers(cost) or self._is_paid_for(requests)):
                if account := account_of(self.sampler):
                    account.stop_short(self._with_promised(cost))
                raise BudgetExhausted
            self.waiting = own
            counts = self.send(self, requests)
        except BudgetExhausted:
            if not self.exhausted:
                # What follows is a wrap-up. A run resumed with more budget must find the names of
                # its own next jobs unused, so the wrap-up takes names far ahead of them.
                self.position = stream, (call + 1) * FIRST_WRAP_UP_CALL
            self.exhausted = True
            return None
        finally:
            self.waiting = Quote()
        self.position, self.shots = (stream, call + 1), self.shots + own.shots
        return rebuild([f(c) for f, c in zip(pools, counts, strict=True)] if pools else counts)

    def recall(self, stage: str) -> Any:
        """The stage's stored state, if any. The device and the meter return to that moment."""
        stored = self.file.get(stage)
        if stored is None:
            return None
        self.position, self.shots = tuple(stored["position"]), stored["shots"]
        self.spent = spent_by(stored)
        return stored["state"]

    def store(self, stage: str, state: Any) -> None:
        """Checkpoint a stage. Makeshift results of a run that ran out of budget are not kept."""
        if not self.exhausted:
            meter = {"position": self.position, "shots": self.shots, "spent": astuple(self.spent)}
            self.file.put(stage, meter | {"state": state}, urgent=self.sampler.kind == "hardware")

    def once(self, stage: str, compute: Callable[[], Any]) -> Any:
        """``compute()``, unless the checkpoint has its result. That must be plain JSON values."""
        state = self.recall(stage)
        if state is None:
            state = compute()
            self.store(stage, state)
        return state

    def _with_promised(self, cost: Quote) -> Quote:
        return sum((part.reserve + part.waiting for part in self.peers or [self]), cost)

    def _covers(self, cost: Quote) -> bool:
        parts, total = self.peers or [self], self._with_promised(cost)
        shots = total.shots + sum(part.spent.shots for part in parts)
        self.sampler.position = self.position
        return (self.max_shots is None or shots <= self.max_shots) and self.sampler.affords(total)

    def _is_paid_for(self, requests: Sequence[Request]) -> bool:
        """Whether the device's journal holds all of this call, so that it costs nothing more."""
        self.sampler.position = self.position
        return not self.sampler.unpaid(requests).shots
