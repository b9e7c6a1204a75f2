"""``minimize=error``: the highest fidelity to expect from a noisy device's calibration."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from aae.fit.circuit.blocks import Blocks
from aae.fit.circuit.entanglers import CNOT, PARTIAL_ZZ, SQRT_ISWAP, Entangler
from aae.fit.circuit.pulses import with_fewer_pulses
from aae.fit.objectives.minimize_gates import first_circuit
from aae.fit.objectives.noise_model import NoiseModel
from aae.fit.problems.problem import TIGHTEST, Candidate, FitProblem, GateLimits
from aae.fit.request import FitContext, FitObjective
from aae.fit.search import starts
from aae.fit.search.stages import Search
from aae.fit.search.walks import GRADIENTS, FewerGates, Rank, Rng, Walk, annealing_slack, moved
from aae_backends.chips.calibration import Calibration
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.errors import InputError
from aae_backends.translation.gates import Gate

_ATTEMPTS, _BRICKWORK_TRIES = 24, 24  # the most, so that a small problem ends early
_GROWN_EVERY = 4  # attempts; grown circuits are deep, and win only on data with much structure
_SIZES = 0.85, 1.3  # of brickwork to start from, relative to the best circuit
_LONGER = 0.1  # the share by which the sizes differ that are all tried at first
# The shares of a search's work for each attempt, for all of them, and for a walk from the best.
_ATTEMPT, _ALL_ATTEMPTS, _WALK = 0.15, 1.1, 0.3
_CHANGES = (-2, -1, 0, 0, 0, 0, 1, 2)  # in the number of gates that a move may end with
_DEEPENINGS = (0, 0, 1, 2)  # the layers that a move may add, which are hard to lose again
_MORE_SLACK = 1.5  # than in a walk of one size, since a change of size is a longer step


def objective(context: FitContext) -> FitObjective:
    if context.is_cut:
        raise InputError(
            "minimize=error needs the circuit's place on the chip, and one that is cut has none. "
            "Use minimize=gates, or raise max_width."
        )
    if (calibration := context.calibration()) is None:
        raise InputError(
            "minimize=error needs a device with a calibration, and this one has none. Name a "
            "processor, such as device=emulated_ibm_boston, or use minimize=gates."
        )
    return LeastError(calibration, needs_target=context.has_fidelity)


@dataclass(frozen=True)
class LeastError(FitObjective):
    """The highest expected fidelity. With ``needs_target``, of the circuits that reach that."""

    calibration: Calibration
    needs_target: bool = False
    uses_calibration = True

    def cost(self, gates: Sequence[Gate], fidelity: float) -> Rank:
        return (-fidelity * expected_fidelity(gates, self.calibration),)

    def find(self, search_in: Callable[[Entangler], Search]) -> Candidate:
        found = map(self._best, map(search_in, self._entanglers()))
        return min(found, key=lambda each: each[0])[1]

    def _entanglers(self) -> list[Entangler]:
        """A partial gate is slower to search, and may have more error, so CNOT competes with it."""
        if self.calibration.entangler == "sqrt_iswap":
            return [SQRT_ISWAP]
        return [CNOT, PARTIAL_ZZ] if self.calibration.partial_angles else [CNOT]

    def _best(self, search: Search) -> tuple[Rank, Candidate]:
        """A walk keeps much of its start, so several of them race. The full estimate judges."""

        def kept(blocks: Blocks) -> float:
            return expected_fidelity(blocks.gates(search.places), self.calibration)

        problem, best = search.problem, search.product
        judge = _LowerError(search.limits, kept, problem.target_loss if self.needs_target else 1.0)
        rank = partial(judge.rank, problem)
        if search.can_improve:
            best = start = self._start(search, judge, best, attempt=0)
            walk = replace(judge, kept=NoiseModel.fitted(kept, problem, len(best), search.rng).kept)
            for attempt in range(1, 1 if search.is_quick else _ATTEMPTS):
                best = min(best, search.walked(walk, start, _ATTEMPT), key=rank)
                if search.share_left < 1 - _ALL_ATTEMPTS:
                    break
                start = self._start(search, walk, best, attempt)
            best = min(best, search.walked(walk, best, _WALK), key=rank)
        exact = replace(problem, target_loss=TIGHTEST)
        best = exact.optimise(best.blocks, 3 * GRADIENTS)
        best = with_fewer_pulses(exact, best, kept, judge.allowed, search.seconds)
        return rank(best), best

    def _start(self, search: Search, walk: _LowerError, best: Candidate, attempt: int) -> Candidate:
        """Now and then a grown circuit, and otherwise brickwork of about the best size so far."""
        if self.needs_target:
            return search.walked(FewerGates(search.limits), first_circuit(search), _WALK)
        if attempt == 1:
            return _best_size(search, walk, best)
        if attempt % _GROWN_EVERY:
            gates = max(search.problem.qubits, int(len(best) * search.rng.uniform(*_SIZES)))
            limits = replace(search.limits, gates=min(search.limits.gates, gates))
            bricks = search.brickwork(walk, limits, _BRICKWORK_TRIES)
            # Unshaped gates are not worth their error, and a free walk would just drop them.
            limits = replace(limits, depth=bricks.blocks.depth)
            return search.walked(FewerGates(limits), bricks, _ATTEMPT / 2)
        grown = search.each([partial(walk.grown, search.product)] * search.chains)
        return min(grown, key=partial(walk.rank, search.problem))


def _best_size(search: Search, walk: _LowerError, rival: Candidate) -> Candidate:
    """The best of ever longer brickwork, which ends when the noise alone costs more."""
    found, gates = list[Candidate](), max(1, int(_SIZES[0] * len(rival)))
    while True:
        limits = replace(search.limits, gates=min(search.limits.gates, gates))
        found.append(bricks := search.brickwork(walk, limits, _BRICKWORK_TRIES // 2))
        best = max(found, key=walk.expected)
        is_last = len(bricks) < gates or search.problem.is_met(bricks) or search.share_left < 0
        if is_last or walk.kept(bricks.blocks) < max(map(walk.expected, (best, rival))):
            return best
        gates += 1 + int(_LONGER * gates)


@dataclass(frozen=True)
class _LowerError(Walk):
    """Add, drop and move gates as the expected fidelity says, with a loss up to ``allowed``.

    ``kept`` is the share of its noiseless fidelity that a circuit keeps on the device.
    """

    kept: Callable[[Blocks], float]
    allowed: float

    def expected(self, candidate: Candidate) -> float:
        return (1 - candidate.loss) * self.kept(candidate.blocks)

    def cost(self, candidate: Candidate) -> Rank:
        return (-self.expected(candidate),)

    def rank(self, problem: FitProblem, candidate: Candidate) -> Rank:
        return super().rank(replace(problem, target_loss=self.allowed), candidate)

    def grown(self, start: Candidate, problem: FitProblem, rng: Rng) -> Candidate:
        """The best on the way of a growth, which ends when the noise alone costs more."""
        best, highest = start, self.expected(start)
        for candidate in starts.growth(problem, rng, start, self.limits):
            if (expected := (1 - candidate.loss) * (kept := self.kept(candidate.blocks))) > highest:
                best, highest = candidate, expected
            if kept < highest or problem.seconds >= problem.patience:
                break
        return best

    def steps(self, problem: FitProblem, rng: Rng, current: Candidate) -> Iterator[Candidate]:
        problem = replace(problem, target_loss=TIGHTEST)
        while True:
            change = _CHANGES[rng.integers(len(_CHANGES))]
            gates = min(self.limits.gates, max(0, len(current) + change))
            deepening = _DEEPENINGS[rng.integers(len(_DEEPENINGS))]
            depth = min(self.limits.depth, current.blocks.depth + deepening)
            blocks = moved(problem, current, GateLimits(gates, depth), rng)
            bar = self.expected(current) * (
                1 - _MORE_SLACK * annealing_slack(current, rng) * current.loss
            )
            most = min(1 - bar / self.kept(blocks), self.allowed)
            most = current.loss if current.loss > self.allowed else most
            rival = problem.optimise(blocks, GRADIENTS, rival=most)
            current = rival if rival.loss < most else current
            yield current
