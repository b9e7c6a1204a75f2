"""The search for one shape that suits all rows of a batch, on a sample of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from aae.fit.batch import shapes as row_shapes
from aae.fit.batch.rows import RowFitter, row_problem
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import FitProblem, GateLimits
from aae.runtime.progress import Progress, no_progress
from aae_backends.native.threads import in_parallel
from aae_backends.sampler import Edges

_SAMPLED_ROWS, _SAMPLED_AMPLITUDES = 128, 2**22  # the most that the sample holds
_EXACT = 1e-7  # the infidelity at which a row is done, unless the target asks for less
_SHARE = 0.15  # of the work on all rows, which the search adds
_LEAST_WORK, _MOST_WORK = 40, 500  # of the search, in rows
_CHEAPEST = 2  # the most by which small rows, which race quickly, multiply the races
_RACING_EFFORT = 0.15  # of a row's fit, which is enough to rank shapes
_FIRST_COUNT = 4  # rows of a race's first round; each later one has half the shapes, twice the rows
_CHANGES = 7  # shapes that challenge the best in one race
_WALK = 60  # steps of the search for a single row
_ROWS_PER_TAILORED, _MOST_TAILORED = 100, 5  # single rows get that search too, if they are many
_CENTRING = 300  # gradients that take such a shape's angles to the most typical state
_PROBED_ROWS = 16  # whose mean loss is within about a quarter of one row's spread
_PROBE_SLACK = 1.1  # the full fit ends about this factor below a probe's infidelity
_STANDARD_ERRORS = 2.5  # by which the sample must clear the target
_STRIDE = 0.04  # the share of the gates that is added or dropped at once
_ROWS_PER_ROUND = 8  # fitted side by side, before they join the starts


def sample_size(rows: int, qubits: int) -> int:
    """How many of the rows the search looks at."""
    return min(rows, _SAMPLED_ROWS, max(2, _SAMPLED_AMPLITUDES >> qubits))


def _stride(gates: int) -> int:
    return max(1, round(_STRIDE * gates))


@dataclass
class ShapeSearch:
    """``sample`` holds unit vectors in random order, from a batch of ``rows`` rows.

    ``allowed`` is the mean infidelity to reach. If it is None, the limits decide.
    """

    sample: np.ndarray
    rows: int
    edges: Edges
    allowed: float | None
    limits: GateLimits
    effort: float
    seed: int
    progress: Progress = no_progress
    _raced: int = field(default=0, init=False)  # row fits, which is the work so far
    _next_row: int = field(default=0, init=False)

    def run(self) -> RowFitter:
        """About the fewest gates that reach the target, or else the best within the limits."""
        with threadpool_limits(1):  # a threaded sum would depend on the core count
            most = min(self.limits.gates, self._ceiling)
            shape, gates = self._best_shape(self._fewest_gates(most))
            while True:
                fitter, losses = self._with_sample(shape)
                if gates >= most or self._is_enough(losses):
                    return fitter
                gates = min(most, gates + _stride(gates))
                shape, _ = self._race([*self._changes(shape, gates), *self._first_shapes(gates, 2)])

    def _fewest_gates(self, most: int) -> int:
        """By doubling and then bisection, on quick probes."""

        def suffices(gates: int) -> bool:
            self.progress("shape", 0, 100)
            return any(map(self._suffices, self._first_shapes(gates, 2)))

        low, high = -1, min(most, self._qubits)
        while not suffices(high):
            if high == most:
                return most
            low, high = high, min(most, 2 * high)
        while high - low > _stride(high):
            middle = (low + high) // 2
            low, high = (low, middle) if suffices(middle) else (middle, high)
        return high

    def _suffices(self, shape: Blocks) -> bool:
        found = in_parallel(self._racer(shape).fit, list(self.sample[:_PROBED_ROWS]))
        return bool(np.mean([each.loss for each in found]) <= _PROBE_SLACK * self._target)

    def _best_shape(self, gates: int) -> tuple[Blocks, int]:
        """A shape, and the gates that it was allowed.

        The first guesses race, and then the winner races changes to it while work remains. If it
        reaches the target, the changes have fewer gates.
        """
        shapes = self._first_shapes(gates, None if self.effort else 2)
        if gates and self.effort:
            shapes += self._tailored(gates)
        (best, loss), enough = self._race(shapes), None
        rows = min(max(_SHARE * self.rows, _LEAST_WORK), _MOST_WORK)
        budget = self.effort * rows * min(self._racer(best).cheapness, _CHEAPEST) / _RACING_EFFORT
        while gates:
            if is_met := loss <= _PROBE_SLACK * self._target and self._suffices(best):
                enough = best, gates
            if self._raced >= budget:
                break
            self.progress("shape", int(100 * self._raced / budget), 100)
            gates -= is_met * _stride(gates)
            best, loss = self._race([best] * (not is_met) + self._changes(best, gates))
        return enough or (best, gates)

    def _first_shapes(self, gates: int, count: int | None) -> list[Blocks]:
        guesses = row_shapes.tapered_brickworks(
            self.edges, self._entropies, replace(self.limits, gates=gates)
        )
        shapes, centre = list(dict.fromkeys(guesses))[:count], self._centre
        jobs = list(zip(shapes, self._rng.spawn(len(shapes)), strict=True))
        return in_parallel(lambda job: row_shapes.seeded(centre, *job), jobs)

    def _tailored(self, gates: int) -> list[Blocks]:
        limits = replace(self.limits, gates=gates)
        count = 1 + min(_MOST_TAILORED, int(self.effort * self.rows / _ROWS_PER_TAILORED))
        problems = [self._centre, *map(self._problem, self.sample[: count - 1])]
        jobs = list(zip(problems, self._rng.spawn(len(problems)), strict=True))
        shapes = in_parallel(lambda job: row_shapes.tailored(job[0], limits, _WALK, job[1]), jobs)
        return [self._centre.optimise(shape, _CENTRING).blocks for shape in shapes]

    def _changes(self, shape: Blocks, gates: int) -> list[Blocks]:
        limits, centre = replace(self.limits, gates=gates), self._centre
        self._raced += _CHANGES
        rngs = self._rng.spawn(_CHANGES)
        return in_parallel(lambda rng: row_shapes.changed(centre, shape, limits, rng), rngs)

    def _race(self, shapes: Sequence[Blocks]) -> tuple[Blocks, float]:
        """The winner of successive halving, and its mean loss. All meet the same rows and work."""
        fitters, totals = [self._racer(shape) for shape in shapes], np.zeros(len(shapes))
        count, first = _FIRST_COUNT, self._next_row
        while len(fitters) > 1 or self._next_row == first:
            count = min(count, len(self.sample))
            rows = self.sample.take(range(self._next_row, self._next_row + count), 0, mode="wrap")
            jobs = [(fitter, row) for fitter in fitters for row in rows]
            losses = [found.loss for found in in_parallel(lambda job: job[0].fit(job[1]), jobs)]
            totals = totals + np.reshape(losses, (len(fitters), count)).sum(axis=1)
            kept = np.argsort(totals, kind="stable")[: (len(fitters) + 1) // 2]
            fitters, totals = [fitters[k] for k in kept], totals[kept]
            self._raced += len(jobs)
            self._next_row, count = self._next_row + count, 2 * count
        return fitters[0].shape, totals[0] / (self._next_row - first)

    def _with_sample(self, shape: Blocks) -> tuple[RowFitter, list[float]]:
        """The fitter that starts from the sample's rows too, and their losses."""
        fitter, losses = self._racer(shape, self.effort), []
        for first in range(0, len(self.sample), _ROWS_PER_ROUND):
            self.progress("sample", first, len(self.sample))
            found = in_parallel(fitter.fit, list(self.sample[first : first + _ROWS_PER_ROUND]))
            fitter = fitter.with_starts(*(each.blocks for each in found))
            losses += [each.loss for each in found]
        return fitter, losses

    def _is_enough(self, losses: list[float]) -> bool:
        """Whether the mean over all rows is very likely within the target."""
        error = np.std(losses) * (1 / len(losses) - 1 / self.rows) ** 0.5
        return bool(np.mean(losses) + _STANDARD_ERRORS * error <= self._target)

    def _racer(self, shape: Blocks, effort: float = _RACING_EFFORT) -> RowFitter:
        return RowFitter((shape,), self._exact, effort, self.seed)

    @property
    def _qubits(self) -> int:
        return self.sample.shape[1].bit_length() - 1

    @property
    def _ceiling(self) -> int:
        """All that the depth admits, or twice the gates whose angles match a state's freedom."""
        return min(2**self._qubits, self.limits.depth * (self._qubits // 2))

    @property
    def _target(self) -> float:
        return 10 * _EXACT if self.allowed is None else self.allowed

    @property
    def _exact(self) -> float:
        return min(_EXACT, self._target / 10)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def _entropies(self) -> np.ndarray:
        return row_shapes.entanglement(self.sample[:_PROBED_ROWS])

    @cached_property
    def _centre(self) -> FitProblem:
        """The problem of the state with the highest mean fidelity with the sample."""
        gram = self.sample.conj() @ self.sample.T
        centre = np.linalg.eigh(gram)[1][:, -1] @ self.sample
        return self._problem(centre / np.linalg.norm(centre))

    def _problem(self, row: np.ndarray) -> FitProblem:
        return row_problem(row, np.iscomplexobj(row), self._exact, self.edges)
