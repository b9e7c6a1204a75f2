"""The search for the shortest circuit: grow until the target is met, then prune and rearrange."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from aae.training.fit import moves, starts
from aae.training.fit.landscape import TIGHTEST, Candidate, Landscape
from aae_backends.native.threads import in_parallel

T = TypeVar("T")
Rng = np.random.Generator
Start = Callable[[Landscape, Rng], Candidate]

_CHAINS = 2
_EPOCHS = 8  # how often the chains take up the best circuit found by any
_GROWTH = 0.05  # the share by which a circuit grows between optimisations
_GROWTH_SECONDS = 900  # after this much nominal work, the data is taken to be out of reach
_GRADIENTS = 300
_THREADED_FROM = 7  # qubits; below, most of the time is Python's


@dataclass
class Search:
    """``seconds`` is the nominal work that each chain may spend on shortening the circuit."""

    landscape: Landscape
    max_gates: int
    seconds: float
    rng: Rng
    report: Callable[[float], None] = lambda share: None
    curve: list[float] = field(default_factory=list)  # the loss as the winning start grew
    _spent: float = 0.0

    def run(self, first: Sequence[Start]) -> Candidate:
        """The fewest gates that are enough, or else the least loss within ``max_gates``."""
        # Once the shape is settled, a lower loss than was asked for is free.
        return replace(self.landscape, enough=TIGHTEST).relax(self._shortest(first).blocks, 1000)

    def _shortest(self, first: Sequence[Start]) -> Candidate:
        landscape = self.landscape
        best = starts.product(landscape, self.rng)
        self.curve = [best.loss]
        if self._is_enough(best) or not landscape.edges or self.max_gates == 0:
            return best
        current = None
        for attempt in range(8):
            grown = self._each(
                self._grow, [first[(attempt * _CHAINS + i) % len(first)] for i in range(_CHAINS)]
            )
            leader, curve = min(grown, key=lambda pair: self._rank(pair[0]))
            if current is None or self._rank(leader) < self._rank(current):
                current, self.curve = leader, curve
            if self._spent > 0.1 * self.seconds:
                break
        assert current is not None
        current = self._try_brickwork(current)
        return self._shorten(current, best)

    def _is_enough(self, candidate: Candidate) -> bool:
        return candidate.loss <= self.landscape.enough

    def _rank(self, candidate: Candidate) -> tuple[bool, int, float]:
        enough = self._is_enough(candidate)
        return not enough, len(candidate) if enough else 0, candidate.loss

    def _each(self, task: Callable[[Landscape, Rng, T], object], items: Sequence[T]) -> list:
        """Run the chains, each with its own random numbers and its own account of work."""
        lands = [replace(self.landscape, ledger=[0]) for _ in items]
        jobs = list(zip(lands, self.rng.spawn(len(items)), items, strict=True))
        if self.landscape.qubits >= _THREADED_FROM:
            results = in_parallel(lambda job: task(*job), jobs)
        else:
            results = [task(*job) for job in jobs]
        self._spent += max(land.seconds for land in lands)
        return results

    def _grow(self, land: Landscape, rng: Rng, start: Start) -> tuple[Candidate, list[float]]:
        candidate = start(land, rng)
        curve = [candidate.loss]
        while not self._is_enough(candidate) and len(candidate) < self.max_gates:
            if land.seconds > _GROWTH_SECONDS:
                break
            room = (self.max_gates - len(candidate) + 1) // 2
            pairs = min(room, max(1, int(_GROWTH * len(candidate) / 2)))
            is_stuck = len(curve) > 1 and candidate.loss > 0.96 * curve[-2]
            longer = moves.add_pairs(land, candidate, pairs, rng, is_stuck)
            candidate = land.relax(longer, 2 * _GRADIENTS)
            curve.append(candidate.loss)
            self.report(0.5 * min(1.0, land.enough / max(candidate.loss, TIGHTEST)) ** 0.5)
        return candidate, curve

    def _try_brickwork(self, current: Candidate) -> Candidate:
        while len(current) and self._spent < 0.4 * self.seconds:
            gates = int(0.97 * len(current)) if self._is_enough(current) else self.max_gates
            rivals = self._each(
                lambda land, rng, n: starts.brickwork(land, n, rng), [gates] * _CHAINS
            )
            if self._rank(rival := min(rivals, key=self._rank)) >= self._rank(current):
                break
            current = rival
        return current

    def _shorten(self, current: Candidate, best: Candidate) -> Candidate:
        stale = 0
        while True:
            outcomes = self._each(self._anneal, [current] * _CHAINS)
            found = min(
                [best, *(outcome[0] for outcome in outcomes if outcome[0] is not None)],
                key=self._rank,
            )
            stale = 0 if _is_progress(self._rank(found), self._rank(best)) else stale + 1
            best = found
            current = min((outcome[1] for outcome in outcomes), key=lambda c: (len(c), c.loss))
            self.report(0.5 + 0.5 * min(1.0, self._spent / self.seconds))
            if self._spent >= self.seconds or stale >= 3:
                return best

    def _anneal(
        self, land: Landscape, rng: Rng, current: Candidate
    ) -> tuple[Candidate | None, Candidate]:
        """Drop a gate whenever the loss allows; otherwise rearrange, now and then for the worse.

        Returns the best circuit within the gate budget, and the one to go on from.
        """
        best = None
        for _ in range(20 + 4 * len(current)):
            allowed = len(current) <= self.max_gates
            if allowed and (best is None or self._rank(current) < self._rank(best)):
                best = current
            if len(current) == 0 or (allowed and land.seconds > self.seconds / _EPOCHS):
                break
            if self._is_enough(current) or not allowed:
                current = land.relax(moves.drop_one(land, current.blocks, rng, 48), 2 * _GRADIENTS)
            else:
                rival = _rearranged(land, current, rng)
                tolerance = np.exp(min(0.2, 2 / len(current)) * rng.exponential())
                current = rival if rival.loss < current.loss * tolerance else current
        return best, current


def _is_progress(new: tuple[bool, int, float], old: tuple[bool, int, float]) -> bool:
    return new[:2] < old[:2] or (new[0] and new[2] < 0.995 * old[2])


def _rearranged(land: Landscape, current: Candidate, rng: Rng) -> Candidate:
    """A circuit with as many gates, some of them elsewhere."""

    def drop(candidate: Candidate, gradients: int) -> Candidate:
        return land.relax(moves.drop_one(land, candidate.blocks, rng), gradients)

    def add_pair(candidate: Candidate, gradients: int) -> Candidate:
        return land.relax(moves.add_pairs(land, candidate, 1, rng), gradients)

    brief, full, blocks = _GRADIENTS // 2, _GRADIENTS, current.blocks
    match rng.integers(6 if len(current) > 1 else 4):
        case 0:
            return land.relax(moves.shake(blocks, rng), full)
        case 1:
            return land.relax(moves.add_one(land, moves.drop_one(land, blocks, rng), rng), full)
        case 2:
            return drop(land.relax(moves.add_one(land, blocks, rng), brief), full)
        case 3:
            return drop(drop(add_pair(current, brief), full), full)
        case 4:
            return add_pair(drop(drop(current, brief), brief), full)
        case _:
            return add_pair(land.relax(moves.drop_pair(land, blocks, rng), brief), full)
