"""A function on a grid as a matrix product state, from its values at few of the points.

This is cross interpolation (Oseledets and Tyrtyshnikov, 2010). A pass from the first qubit to the
last keeps a few beginnings of an index, which stand for all others when they are continued by the
ends of some sample points. Then fresh points measure the error, and the worst of them join the
next pass. All points are given by their fractions; see ``Grid``.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from aae.targets.grid import Grid
from aae_backends import mps

Values = Callable[[np.ndarray], np.ndarray]

MAX_RANK = 96  # the work grows with its cube, and no shallow circuit holds larger bonds
# Each pass's samples of each kind, and whether it fits spare rows by least squares. That keeps
# noise from building up, but it spreads the error of a jump that was missed.
_PASSES = ((32, False), (32, True), (128, False), (128, True), (256, False), (512, False))
_ENOUGH = 3e-11  # a squared relative error far below what any fit leaves, so passes stop
_CUTOFF = 1e-17  # of the weight, dropped at a bond: a thousand bonds stay below _ENOUGH
_UNIFORM_WEIGHT = 1e-2  # of a sample that may lie far out in a tail
_CHECKS = 2048  # fresh points of each kind
_PEAKS = 8  # the worst points that are followed to where the error is largest
_CLIMBS, _TRIES = 4, 96  # the steps of that, and the neighbours tried in each
_FINEST = 50  # a neighbourhood is 2⁻ᵏ of each interval, for k up to this


@dataclass
class Interpolation:
    """The search for tensors whose amplitudes are ``function``'s values.

    ``hints`` are points at which the function may be large. Each check looks at them, and at an
    even lattice of 2**``scanned`` points.
    """

    function: Values
    grid: Grid
    hints: np.ndarray
    scanned: int
    rng: np.random.Generator

    def find(self) -> tuple[mps.Tensors, float] | None:
        """The tensors and their squared relative error; None if the function seems to be zero."""
        tensors = [np.zeros((1, 2, 1))] * self.grid.qubits
        peaks, drawn = self._worst_points(tensors)[0], self.hints[:0]
        if not self.function(peaks).any():
            return None
        best, least = tensors, np.inf
        for done, (size, has_spare_rows) in enumerate(_PASSES):
            tensors = self._crossed(np.vstack([peaks, drawn[:size]]), size, has_spare_rows)
            worst, on_lattice = self._worst_points(tensors)
            drawn, peaks = self._drawn(tensors), np.vstack([peaks, worst])
            error, missed = self._error(tensors, drawn, peaks, on_lattice)
            peaks = np.vstack([peaks, missed])
            is_full = max(map(len, tensors)) == MAX_RANK and has_spare_rows
            # A later check knows more peaks, so an earlier error may have been too low.
            if done and least < error:
                least = max(least, self._error(best, self._drawn(best), peaks, 0.0)[0])
            if error <= least:
                best, least = tensors, error
            if least <= _ENOUGH or is_full:
                break
        return best, min(least, 1.0)

    def _crossed(self, heavy: np.ndarray, uniform: int, has_spare_rows: bool) -> mps.Tensors:
        """One pass. ``basis`` holds, at the kept beginnings, functions of mean square 1."""
        grid, variables = self.grid, len(self.grid.widths)
        corners = np.repeat([[0], [1]], grid.qubits, axis=1)
        bits = np.vstack(
            [self._bits(heavy), self.rng.integers(2, size=(uniform, grid.qubits)), corners]
        )
        weights = np.where(np.arange(len(bits)) < len(heavy), 1, _UNIFORM_WEIGHT)
        tensors, heads, basis = [], np.zeros((1, variables)), np.ones((1, 1))
        for site in range(grid.qubits):
            heads = (heads[:, None] + np.outer([0, 1], grid.steps[site])).reshape(-1, variables)
            tails, first = np.unique(
                bits[:, site + 1 :] @ grid.steps[site + 1 :], axis=0, return_index=True
            )
            values = self.function((heads[:, None] + tails).reshape(-1, variables))
            q, r = np.linalg.qr(basis)
            columns = np.linalg.solve(r, q.conj().T @ values.reshape(len(basis), -1))
            columns = columns.reshape(-1, len(tails))
            if site == grid.qubits - 1:
                tensors.append(columns.reshape(-1, 2, 1))
                break
            sizes = abs(columns).max(axis=0)
            is_seen = sizes > 1e-290  # below, a float loses digits
            columns = columns[:, is_seen] / sizes[is_seen] * weights[first[is_seen]]
            columns = columns if is_seen.any() else np.ones((len(columns), 1))
            kept = mps.split(columns.T, min(MAX_RANK, 2 * len(bits) // 3), _CUTOFF)[1].T * 2**0.5
            tensors.append(kept.reshape(basis.shape[1], 2, -1))
            longer = np.tensordot(basis, tensors[-1], 1).reshape(len(heads), -1)
            chosen = _telling_rows(longer)[: (1 + has_spare_rows) * longer.shape[1]]
            heads, basis = heads[chosen], longer[chosen]
        return tensors

    def _worst_points(self, tensors: mps.Tensors) -> tuple[np.ndarray, float]:
        """Points near which the error is largest, and its root mean square on the lattice."""
        grid = self.grid
        is_free = np.argsort(np.argsort(grid.levels, kind="stable")) < self.scanned
        fixed = self.rng.integers(2, size=grid.qubits) * ~is_free
        lattice = (fixed @ grid.steps)[None]
        for step in grid.steps[is_free][::-1]:
            lattice = np.vstack([lattice, lattice + step])
        sliced: mps.Tensors = [np.ones((1, 1, 1))]
        for tensor, bit, free in zip(tensors, fixed, is_free, strict=True):
            sliced += [tensor] if free else [sliced.pop() @ tensor[:, bit]]
        errors = abs(self.function(lattice) - mps.to_dense(sliced))
        parts = errors.reshape(_PEAKS, -1)  # the worst of each part, so that they lie apart
        points = lattice[parts.argmax(axis=1) + np.arange(_PEAKS) * parts.shape[1]]
        if len(self.hints):
            order = np.argsort(-self._residuals(tensors, self.hints)[0], kind="stable")
            points = np.vstack([points, self.hints[order[: _PEAKS // 2]]])
        for _ in range(_CLIMBS):
            near = self._near(np.repeat(points, _TRIES, axis=0))
            near[::_TRIES] = points
            found = self._residuals(tensors, near)[0].reshape(-1, _TRIES).argmax(axis=1)
            points = near[found + _TRIES * np.arange(len(points))]
        return points, _root_mean_square(errors)

    def _error(
        self, tensors: mps.Tensors, drawn: np.ndarray, peaks: np.ndarray, on_lattice: float
    ) -> tuple[float, np.ndarray]:
        """The squared relative error by importance sampling, and the points that add most to it.

        A third of the points follow the interpolation's own weight, a third are uniform, and a
        third lie near the ``peaks``, at every scale.
        """
        near = self._near(peaks[self.rng.integers(len(peaks), size=_CHECKS)])
        points = np.vstack([drawn, self._uniform(_CHECKS), near])
        residuals, guessed = self._residuals(tensors, points)
        if not (size := _root_mean_square(tensors[-1]) * len(tensors[-1]) ** 0.5):
            return 1.0, points[np.argsort(-residuals)[:_PEAKS]]
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            boxes = np.cumsum(2.0 ** (np.arange(_FINEST + 1) * len(self.grid.widths))) / (
                _FINEST + 1
            )
            density = 1 + abs(guessed / size) ** 2
            for peak in peaks:
                distance = abs((points - peak + 0.5) % 1 - 0.5).max(axis=1)
                within = np.clip(-np.log2(2 * distance), 0, _FINEST).astype(int)
                density += boxes[within] / len(peaks)
            shares = np.nan_to_num((residuals / size / np.sqrt(density / 3)) ** 2)
            error = max(float(shares.mean()), float(np.square(on_lattice / size)))
        return error, points[np.argsort(-shares, kind="stable")[: 2 * _PEAKS]]

    def _residuals(self, tensors: mps.Tensors, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the interpolation is from the function at the points, and its values."""
        bits = self._bits(points)
        guessed = mps.amplitudes(tensors, bits)
        return abs(self.function(bits @ self.grid.steps) - guessed), guessed

    def _bits(self, points: np.ndarray) -> np.ndarray:
        """The points' bits, random beyond a float's last. Zeros would make each point special."""
        is_beyond = 0.5**self.grid.levels < np.spacing(points)[:, self.grid.variables] / 2
        return self.grid.bits(points) | is_beyond & self.rng.integers(
            2, size=is_beyond.shape, dtype=bool
        )

    def _uniform(self, size: int) -> np.ndarray:
        return self.rng.random((size, len(self.grid.widths)))

    def _near(self, points: np.ndarray) -> np.ndarray:
        """A point in a box of random scale around each. The intervals' ends are joined."""
        scales = 0.5 ** self.rng.integers(_FINEST + 1, size=(len(points), 1))
        return (points + scales * (self._uniform(len(points)) - 0.5)) % 1

    def _drawn(self, tensors: mps.Tensors) -> np.ndarray:
        """Points drawn with the interpolation's squared values as their density."""
        if not tensors[-1].any():
            return self._uniform(_CHECKS)
        unit = [tensor / 2**0.5 for tensor in tensors[:-1]] + [tensors[-1] / abs(tensors[-1]).max()]
        corners = mps.sample(unit, _CHECKS, self.rng) @ self.grid.steps
        return corners + self._uniform(_CHECKS) * 0.5 ** np.array(self.grid.widths)


def _telling_rows(matrix: np.ndarray) -> np.ndarray:
    """The rows that best fix the columns' coefficients, and then the best of the others."""
    rank = matrix.shape[1]
    order = scipy.linalg.qr(matrix.T, mode="r", pivoting=True)[1]
    if len(order) > 2 * rank:
        rest = order[rank:]
        order[rank:] = rest[scipy.linalg.qr(matrix[rest].T, mode="r", pivoting=True)[1]]
    return order


def _root_mean_square(values: np.ndarray) -> float:
    """The root mean square, which does not overflow where the squares would."""
    return float(scipy.linalg.norm(values.ravel())) / values.size**0.5
