"""The search for a circuit: chains of growths and of walks, bounded by counted work."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, count, cycle, islice
from typing import TypeVar

import numpy as np

from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits
from aae.fit.search import penalty, starts
from aae.fit.search.walks import MEETS_TARGET, Rank, Walk
from aae_backends.native.threads import in_parallel

R = TypeVar("R")
Rng = np.random.Generator
Start = Callable[[GateLimits, FitProblem, Rng], Candidate | None]  # None if it exceeds the limits

_CHAINS = 2  # fixed, so that a seed's result does not depend on the number of cores
_CHAIN_SHARE = 0.25  # of the work that a caller allows, which two chains and the last stages share
_EPOCHS = 8  # how often the chains take up the best circuit found by any
_STALE_EPOCHS = 3  # without progress, after which a walk ends
_STEPS, _STEPS_PER_GATE = 20, 4  # the most in an epoch, so that a small problem ends early
_PROGRESS = 0.995  # the factor by which a loss must fall to count
_GROWTHS, _GROWTH_SHARE = 8, 0.1  # the most rounds of growth, and the share of work that ends them
_BRICKWORK_SHARE = 0.05  # of the work, after which brickwork of one size is not tried again
_THREADED_FROM = 7  # qubits; below, most of the time is Python's
_SILENT_SECONDS = 0.5  # of nominal work, before which no progress is reported


@dataclass
class Search:
    """One search's problem, limits and budget, and the stages from which an objective builds it.

    Attributes:
        seconds: About the nominal work of the whole search, but for a first growth that takes more.
        networks: Builders of first circuits that suit the target, the smallest first.
        places: The wire of the device that each of the problem's qubits is on.
        is_quick: Whether to run one chain, and leave out the stages that save no gate.
        start: A circuit that an earlier search found, on some of the edges.
        has_overrun: Whether growth alone took twice the work of a chain. One chain then goes on.
        curve: The loss as the best first circuit grew.
    """

    problem: FitProblem
    limits: GateLimits
    seconds: float
    rng: Rng
    networks: Sequence[Start] = ()
    places: Sequence[int] = ()
    report: Callable[[float], None] = lambda share: None
    is_quick: bool = False
    start: Blocks | None = None
    has_overrun: bool = False
    curve: list[float] = field(default_factory=list)
    spent: float = 0.0  # by each chain
    _shown: list[float] = field(default_factory=lambda: [0.0])  # shared with its copies
    _has_given_up: bool = False
    _variants: Iterator[int] = field(default_factory=count)

    @property
    def chains(self) -> int:
        return 1 if self.is_quick or self.has_overrun else _CHAINS

    @property
    def can_improve(self) -> bool:
        """Whether there is room for a gate, and growth has not given up."""
        has_room = bool(self.problem.edges) and min(self.limits.gates, self.limits.depth) > 0
        return has_room and not self._has_given_up

    @property
    def can_penalise(self) -> bool:
        return self.can_improve and not self.is_quick and penalty.suits(self.problem, self.limits)

    @property
    def share_left(self) -> float:
        """Of the work of a chain. It falls below 0 in the last stages."""
        return 1 - self.spent / self._chain_seconds

    @property
    def _chain_seconds(self) -> float:
        return _CHAIN_SHARE * self.seconds

    def each(self, tasks: Sequence[Callable[[FitProblem, Rng], R]]) -> list[R]:
        """Run tasks side by side, each with its own random numbers and its own account of work."""
        problems = [replace(self.problem, work=[0.0]) for _ in tasks]
        jobs = list(zip(tasks, problems, self.rng.spawn(len(tasks)), strict=True))
        if self.problem.qubits >= _THREADED_FROM:
            results = in_parallel(lambda job: job[0](*job[1:]), jobs)
        else:
            results = [task(problem, rng) for task, problem, rng in jobs]
        self.spent += sum(problem.seconds for problem in problems) / self.chains
        return results

    @cached_property
    def product(self) -> Candidate:
        """The best circuit with no two-qubit gate."""
        found = starts.product(self.problem, self.rng)
        self.curve = [found.loss]
        return found

    def grown(self, walk: Walk) -> Candidate:
        """The best of several growths, from the product state and from the smallest network."""
        rank = partial(walk.rank, self.problem)
        product = self.product
        if self.problem.is_met(product) or not self.can_improve:
            return product
        first, *larger = [*self.networks] or [lambda limits, problem, rng: None]
        seeds: Iterator[Candidate | None] = cycle([*self.each([partial(first, self.limits)]), None])
        best = (
            product
            if self.start is None
            else min(product, self.problem.optimise(self.start, 1), key=rank)
        )
        for _ in range(_GROWTHS):
            is_met = self.problem.is_met(best)
            limits = replace(self.limits, gates=len(best)) if is_met else self.limits
            # With a circuit in hand or a network to fall back on, growth gives up much sooner.
            seconds = self._chain_seconds / 2 if is_met or larger or self.start else np.inf
            growths = [
                partial(self._grow, next(seeds), limits, seconds) for _ in range(self.chains)
            ]
            for candidate, curve in self.each(growths):
                if rank(candidate) < rank(best):
                    best, self.curve = candidate, curve
            if larger:
                limits = replace(limits, gates=len(best)) if self.problem.is_met(best) else limits
                built = self.each([partial(network, limits) for network in larger])
                best, larger = min([best, *filter(None, built)], key=rank), []
                if not self.problem.is_met(best):
                    seeds = chain([best], seeds)
                    continue
            if self.share_left < 1 - _GROWTH_SHARE:
                break
        self._has_given_up = self.spent >= self.problem.patience and not self.problem.is_met(best)
        self.has_overrun = self.can_penalise and self.share_left < -1
        return best

    def _grow(
        self,
        seed: Candidate | None,
        limits: GateLimits,
        seconds: float,
        problem: FitProblem,
        rng: Rng,
    ) -> tuple[Candidate, list[float]]:
        """Growth from a seed, or from a new product state, and the loss on the way."""
        candidate = starts.product(problem, rng) if seed is None else seed
        curve = [self.curve[0], candidate.loss]
        growth = starts.growth
        if self.can_penalise:
            growth = partial(penalty.growth, self._chain_seconds)
        for candidate in growth(problem, rng, candidate, limits):  # noqa: B020
            curve.append(candidate.loss)
            nearness = problem.target_loss / max(candidate.loss, problem.target_loss)
            self._show(0.5 * max(nearness**0.5, len(candidate) / limits.gates), problem.seconds)
            if problem.seconds >= min(seconds, problem.patience):
                break
        return candidate, curve

    def brickwork(self, walk: Walk, limits: GateLimits, tries: int = 1) -> Candidate:
        """The best brickwork that fills the limits, of up to ``tries`` by each chain."""
        found: list[Candidate] = []
        until = self.share_left - _BRICKWORK_SHARE
        while len(found) < tries * self.chains and self.share_left > until:
            variants = islice(self._variants, self.chains)
            found += self.each(
                [partial(starts.brickwork, self.product, limits, v) for v in variants]
            )
            if any(map(self.problem.is_met, found)):
                break
        return min(found, key=partial(walk.rank, self.problem))

    def walked(self, walk: Walk, start: Candidate, share: float) -> Candidate:
        """The best circuit on walks from ``start``, which get ``share`` of a chain's work."""
        rank, until = partial(walk.rank, self.problem), self.share_left - share
        best, current, stale = start, start, 0
        while self.can_improve and stale < _STALE_EPOCHS and self.share_left > until:
            epoch = partial(_epoch, walk, current, share * self._chain_seconds / _EPOCHS)
            bests, lasts = zip(*self.each([epoch] * self.chains), strict=True)
            found = min(best, *bests, key=rank)
            best, stale = found, 0 if _is_progress(rank(found), rank(best)) else stale + 1
            current = min(lasts, key=lambda last: (walk.cost(last)[0], last.loss))
            self._show(1 - 0.5 / (1 + self.spent / self._chain_seconds) ** 2)
        return best

    def penalised(self, walk: Walk, start: Candidate, share: float) -> Candidate:
        """The best of the chains' walks under a penalty, which get ``share`` of their work."""
        task = partial(penalty.shortened, start, self.limits, share * self._chain_seconds)
        return min(self.each([task] * self.chains), key=partial(walk.rank, self.problem))

    def _show(self, share: float, more_seconds: float = 0.0) -> None:
        if self.spent + more_seconds > _SILENT_SECONDS:
            self._shown[0] = max(self._shown[0], share)
            self.report(self._shown[0])


def _epoch(
    walk: Walk, current: Candidate, seconds: float, problem: FitProblem, rng: Rng
) -> tuple[Candidate, Candidate]:
    """The best circuit of a short walk, and its last. It goes on while every step succeeds."""
    best, last, best_rank = current, current, walk.rank(problem, current)
    for step, last in enumerate(walk.steps(problem, rng, current)):
        if is_better := (rank := walk.rank(problem, last)) < best_rank:
            best, best_rank = last, rank
        is_due = step >= _STEPS + _STEPS_PER_GATE * len(current) or problem.seconds >= seconds
        if is_due and not (is_better and rank[0] == MEETS_TARGET):
            break
    return best, last


def _is_progress(new: Rank, old: Rank) -> bool:
    return new[:2] < (old[:2] if old[0] == MEETS_TARGET else (old[0], _PROGRESS * old[1]))
