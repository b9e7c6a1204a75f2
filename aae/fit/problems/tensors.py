"""A fit to a matrix product state, whose cost grows linearly with the qubits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import expm1, log, log1p

import numpy as np

from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.contraction import Chain, Wires, across, sweep
from aae.fit.problems.problem import FitProblem
from aae_backends.native.descent import Descended, Stop, minimise

LARGEST_ENVIRONMENT = 2**17  # entries. A circuit with so many gates on one edge is not fitted.
_LONGEST_DESCENT = 0.3  # of the problem's patience
_FEWEST_GRADIENTS = 500  # of which a descent from afar has any use
_QUBITS_PER_DESCENT, _MOST_DESCENTS = 12, 4  # a longer chain has more slow directions
# The work in nanoseconds, as measured on one AVX2 core.
_PER_CALL = 200_000
_PER_GRADIENT = 40_000
_PER_ROTATION = 600
_PER_PROBE = 15_000
_PER_ENTRY_AND_ROTATION, _PER_ENTRY_AND_BOND = 2.5, 0.3
_COMPLEX_FACTOR = 3

_HALF_TURN = np.array([[0.0, -0.5], [0.5, 0.0]])  # the derivative of Ry at 0
_PROBES = {"Y": _HALF_TURN, "Z": np.diag([1.0, -1.0]), "X": np.array([[0.0, 1.0], [1.0, 0.0]])}
_SIGNS = np.array([[[1, 1], [1, 1]], [[1, -1], [1, -1]], [[1, 1], [-1, -1]], [[1, -1], [-1, 1]]])


@dataclass(frozen=True, eq=False, kw_only=True)
class TensorProblem(FitProblem):
    """The loss is the infidelity with the unit state of ``chain``. The edges are a line's."""

    chain: Chain

    def can_hold(self, blocks: Blocks) -> bool:
        """Whether no edge has so many gates that its environment is too large."""
        return bool(self._sizes(blocks).max() <= LARGEST_ENVIRONMENT)

    def can_afford(self, blocks: Blocks) -> bool:
        """Whether a descent has the work for enough gradients to settle new angles."""
        return self.can_hold(blocks) and self._affordable(blocks) >= _FEWEST_GRADIENTS

    def descend(self, blocks: Blocks, stop: Stop) -> Descended:
        """On minus the log of the fidelity, which adds up over distant parts and is never flat."""
        if not self.can_hold(blocks):
            self.work[0] += _PER_CALL
            return blocks.angles.ravel(), 1.0, 1
        network = _Network(self.chain, blocks)
        longer = min(max(1, self.qubits // _QUBITS_PER_DESCENT), _MOST_DESCENTS)
        stop = stop._replace(
            budget=1 + min((stop.budget - 1) * longer, self._affordable(blocks)),
            stall=stop.stall / longer,
            pace=stop.pace / longer**2,
            enough=_minus_log(stop.enough),
            rival=_minus_log(stop.rival),
        )
        values, least, gradients = minimise(network.value_and_slopes, blocks.angles.ravel(), stop)
        self._charge(blocks, gradients)
        return values, max(0.0, -expm1(-least)), gradients

    def gains(self, blocks: Blocks, sites: np.ndarray) -> np.ndarray:
        """Each is the product of two environments, with one qubit's part of the probe in each."""
        if not self.can_hold(blocks):
            return np.zeros((len(sites), 4))
        network, wires = _Network(self.chain, blocks), blocks.wires
        matrices = network.matrices(blocks.angles)
        lefts, rights, slopes = network.swept(matrices)
        times = [np.flatnonzero(wires == qubit) for qubit in range(self.qubits)]

        @cache
        def probed(qubit: int, turn: int, probe: str, is_first: bool) -> np.ndarray:
            changed, row = matrices.copy(), network.wires.starts[qubit] + turn
            changed[row] = _PROBES[probe] @ changed[row]
            right = None if is_first else rights[qubit + 1]
            return across(self.chain, network.wires, changed, qubit, lefts[qubit], right, slopes)

        changes = np.empty((len(sites), 4), matrices.dtype)
        for k, (position, a, b) in enumerate(sites.tolist()):
            i, j = (int(times[q].searchsorted(blocks.row(position))) - 1 for q in (a, b))
            for column, (first, second) in enumerate(zip("YZYX", "ZYXY", strict=True)):
                changes[k, column] = (
                    probed(a, i, first, True).ravel() @ probed(b, j, second, False).ravel()
                )
        self._charge(blocks, 1 + 0.6 * probed.cache_info().currsize / self.qubits)
        self.work[0] += _PER_PROBE * len(sites) * 4
        return -2 * (changes / _overlap(lefts)).real

    def removal_losses(self, blocks: Blocks) -> np.ndarray:
        """Exactly, from the overlap's parts for each value of a CZ's two qubits."""
        if not self.can_hold(blocks):
            return np.ones((len(blocks.czs), 4))
        network = _Network(self.chain, blocks)
        matrices = network.matrices(blocks.angles)
        lefts, _, slopes = network.swept(matrices)
        rows = np.argsort(network.order)[self.qubits + 1 :: 2]
        parts = np.einsum("kbst,kst->kbt", slopes[rows], matrices[rows]) * [[1, 1], [1, -1]]
        self._charge(blocks, 1)
        return abs(1 - abs(np.einsum("kbt,wbt->kw", parts, _SIGNS) / _overlap(lefts)) ** 2)

    def _sizes(self, blocks: Blocks) -> np.ndarray:
        """Of the environment at each cut."""
        crossing = np.bincount(blocks.czs[:, 1], minlength=self.qubits + 1)
        return self.chain.bonds * 2.0 ** np.minimum(crossing, 64)

    def _affordable(self, blocks: Blocks) -> int:
        return int(_LONGEST_DESCENT * self.patience * 1e9 / self._work_of(blocks))

    def _charge(self, blocks: Blocks, gradients: float) -> None:
        self.work[0] += _PER_CALL + gradients * self._work_of(blocks)

    def _work_of(self, blocks: Blocks) -> float:
        """Of one gradient."""
        sizes, rotations = self._sizes(blocks), np.bincount(blocks.wires)
        per_entry = _PER_ENTRY_AND_ROTATION * rotations + _PER_ENTRY_AND_BOND * self.chain.bonds[1:]
        arithmetic = (
            (sizes[1:] + sizes[:-1]) @ per_entry * (_COMPLEX_FACTOR if self.is_complex else 1)
        )
        return float(_PER_GRADIENT + _PER_ROTATION * rotations.sum() + arithmetic)


class _Network:
    """One circuit's shape, with its rotations put in the ``order`` of their qubits."""

    def __init__(self, chain: Chain, blocks: Blocks) -> None:
        self._chain, self._blocks, wires = chain, blocks, blocks.wires
        self.order = np.argsort(wires, kind="stable")
        is_left = (self.order - blocks.qubits) % 2 == 1
        self.wires = Wires(np.cumsum([0, *np.bincount(wires)]), is_left)

    def matrices(self, angles: np.ndarray) -> np.ndarray:
        halves = angles[self.order] / 2
        cos, sin = np.cos(halves[:, 0]), np.sin(halves[:, 0])
        matrices = np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)
        if self._blocks.is_complex:
            return matrices * np.exp(np.outer(halves[:, 1], [-1j, 1j]))[:, :, None]
        return matrices

    def swept(self, matrices: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray]:
        """The environments on either side of each cut, and the slopes by each matrix's entries."""
        slopes, end = (
            np.empty((len(matrices), 2, 2, 2), matrices.dtype),
            np.ones((1, 1), matrices.dtype),
        )
        lefts, rights = sweep(self._chain, self.wires, matrices, end, slopes)
        return lefts, rights, slopes

    def value_and_slopes(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        angles = values.reshape(self._blocks.angles.shape)
        matrices = self.matrices(angles)
        lefts, _, slopes = self.swept(matrices)
        overlap, slopes = _overlap(lefts), slopes[:, 0] + slopes[:, 1]
        gradient = np.empty_like(angles)
        by_ry = slopes[:, :, 0] * matrices[:, :, 1] - slopes[:, :, 1] * matrices[:, :, 0]
        gradient[self.order, 0] = -((by_ry[:, 0] + by_ry[:, 1]) / overlap).real
        if self._blocks.is_complex:
            by_value = (slopes * matrices).sum(axis=2)
            gradient[self.order, 1] = ((by_value[:, 1] - by_value[:, 0]) / overlap).imag
        gradient[self._blocks.held, 0] = 0
        return -2 * log(abs(overlap)), gradient.ravel()


def _overlap(lefts: list[np.ndarray]) -> complex:
    return lefts[-1][0, 0] or 1e-300


def _minus_log(loss: float) -> float:
    return -log1p(-loss) if loss < 1 else np.inf
