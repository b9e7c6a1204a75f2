"""A fit on the whole state vector, by the native engine."""

from __future__ import annotations

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import INFIDELITY_CEILING, FitProblem, Penalty
from aae_backends.native import exact
from aae_backends.native.descent import Descended, Stop, descend, minimise
from aae_backends.native.jit import kernel
from aae_backends.native.lanes import aligned_zeros
from aae_backends.native.program import PHASE_BIT, Code

# The work in nanoseconds, as measured on one AVX2 core. A call's includes the move that led to it.
_PER_CALL = 60_000
_PER_GRADIENT = 500
_PER_PENALTY = 15_000  # its loop is Python's
_PER_STEP = 60
_PER_STEP_AND_BYTE = 0.075


@dataclass(frozen=True, eq=False, kw_only=True)
class DenseProblem(FitProblem):
    """The loss is the engine's ``goal``, whose last ``idle_qubits`` qubits no gate touches."""

    goal: exact.Goal
    idle_qubits: int = 0

    def descend(self, blocks: Blocks, stop: Stop) -> Descended:
        code = self._run(self._code_of(blocks))
        if len(self.goal.span):
            stop = Stop(*stop[:-1], INFIDELITY_CEILING)
        values, loss, gradients = descend(self.goal, code, blocks.angles.ravel(), stop)
        self._charge(code, gradients)
        return values, loss, gradients

    @property
    def takes_penalties(self) -> bool:
        return not self.entangler.inner

    def relaxed(self, blocks: Blocks, penalty: Penalty, gradients: int) -> Blocks:
        code = self._run(self._code_of(blocks))

        def penalised(values: np.ndarray) -> tuple[float, np.ndarray]:
            loss, slopes = exact.gradient(self.goal, code, values)
            return loss + penalty(values, slopes), slopes

        stop = Stop(gradients, enough=0.0, stall=0.0)
        values, _, used = minimise(penalised, blocks.angles.ravel(), stop, self.goal.start.dtype)
        self._charge(code, used)
        self.work[0] += _PER_PENALTY * used
        return blocks.with_angles(values)

    def gains(self, blocks: Blocks, sites: np.ndarray) -> np.ndarray:
        """All from one gradient, of the circuit with probes spliced in that do nothing."""
        code = self._code_of(blocks)
        per_block = blocks.entangler.czs * (3 if self.is_complex else 1)
        places = len(code.steps) - per_block * (len(blocks) - sites[:, 0])
        bits = 1 << (self.qubits + self.idle_qubits - 1 + self.is_complex - sites[:, 1:])
        probed = _probed(code.steps, exact.bind(code, blocks.angles.ravel()), places, bits)
        self._charge(probed, 1)
        return exact.gradient(self.goal, self._run(probed), np.zeros(4 * len(sites)))[1].reshape(
            -1, 4
        )

    def removal_losses(self, blocks: Blocks) -> np.ndarray:
        """Each replacement differs from CZ in the sign of one outcome of the two qubits."""
        code = self._code_of(blocks)
        per_cz = 3 if self.is_complex else 1
        rows = np.arange(len(code.steps) - per_cz * len(blocks.czs), len(code.steps), per_cz)
        self._charge(code, 2)
        shares = self._outcomes(code, blocks.angles.ravel(), rows)[:, [3, 1, 2, 0]]
        return np.abs(4 * shares * (1 - shares))

    def _charge(self, code: Code, gradients: int) -> None:
        per_step = _PER_STEP + _PER_STEP_AND_BYTE * self.goal.start.nbytes
        self.work[0] += _PER_CALL + gradients * (_PER_GRADIENT + (len(code.steps) + 2) * per_step)

    def _code_of(self, blocks: Blocks) -> Code:
        """The engine's form, whose values are ``blocks.angles.ravel()``."""
        return _code(blocks.qubits, self.idle_qubits, blocks.czs, blocks.angles, blocks.held)

    def _run(self, code: Code) -> Code:
        return code

    def _outcomes(self, code: Code, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return exact.outcomes_before(self.goal, code, values, rows)


class UndoingProblem(DenseProblem):
    """The goal is on the inverse of the circuit."""

    def _run(self, code: Code) -> Code:
        steps, slots = code.steps[::-1].copy(), len(code.offsets) - 1 - code.slots
        steps[:] = steps[:, [1, 0, 3, 2]]
        return Code(steps, -code.offsets[::-1], slots, code.columns, -code.factors)

    def _outcomes(self, code: Code, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """A step's CZ now comes last, so its qubits are looked at in an idle step after it."""
        undone, at = self._run(code), len(code.steps) - rows[::-1]
        looks = code.steps[rows[::-1]] * [1, 1, 0, 0]
        angles = np.insert(exact.bind(undone, values).reshape(-1, 2), at, 0, axis=0).ravel()
        none = np.empty(0, np.int64)
        looking = Code(np.insert(undone.steps, at, looks, axis=0), angles, none, none, np.empty(0))
        return exact.outcomes_before(self.goal, looking, values, at + np.arange(len(at)))[::-1]


@kernel
def _one_slot_each(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terms of a ``Code`` in which each value is one angle. The slots are yet to be set."""
    columns, factors = aligned_zeros(count, np.int64), aligned_zeros(count, np.float64)
    for column in range(count):
        columns[column], factors[column] = column, 1
    return aligned_zeros(count, np.int64), columns, factors


@kernel
def _code(
    qubits: int, idle_qubits: int, czs: np.ndarray, angles: np.ndarray, held: np.ndarray
) -> Any:
    """The first rotations go two to a step. For complex data, two Rz steps follow each step."""
    width, first = angles.shape[1], (qubits + 1) // 2
    per_pair, top = 2 * width - 1, qubits + idle_qubits + width - 2
    steps = aligned_zeros((per_pair * (first + len(czs)), 4), np.int64)
    slots, columns, factors = _one_slot_each(angles.size)
    for pair in range(first + len(czs)):
        at = per_pair * pair
        steps[at, 2] = pair >= first
        for side in range(2):
            qubit = 2 * pair + side if pair < first else czs[pair - first, side]
            # An odd first layer leaves a slot unused. It gets any bit that is not the phase's.
            is_used = qubit < qubits
            steps[at, side] = 1 << (top - qubit) if is_used else 2 * steps[at, 0]
            row = qubit if pair < first else qubits + 2 * (pair - first) + side
            if is_used:
                slots[width * row] = 2 * at + side
            if width == 2:
                steps[at + 1 + side, 0], steps[at + 1 + side, 1] = steps[at, side], PHASE_BIT
                steps[at + 1 + side, 2] = steps[at + 1 + side, 3] = 1
                if is_used:
                    slots[2 * row + 1], factors[2 * row + 1] = 2 * (at + 1 + side) + 1, -1
    offsets = aligned_zeros(2 * len(steps), np.float64)
    for row in held:
        offsets[slots[width * row]], factors[width * row] = angles[row, 0], 0
    return Code(steps, offsets, slots, columns, factors)


@kernel
def _probed(steps: np.ndarray, angles: np.ndarray, places: np.ndarray, bits: np.ndarray) -> Any:
    """The steps at fixed angles, with four more before each of ``places``, which ascend.

    Two lie between CZs and take the values. Between them, the other two turn Z into X and back.
    """
    spliced = aligned_zeros((len(steps) + 4 * len(places), 4), np.int64)
    offsets = aligned_zeros(2 * len(spliced), np.float64)
    slots, columns, factors = _one_slot_each(4 * len(places))
    site = 0
    for k in range(len(steps) + 1):
        while site < len(places) and places[site] == k:
            for probe in range(4):
                at = k + 4 * site + probe
                spliced[at, 2] = spliced[at, 3] = 1 - probe % 2
                for side in range(2):
                    spliced[at, side] = bits[site, side]
                    if probe % 2:
                        offsets[2 * at + side] = (2 - probe) * pi / 2
                    else:
                        slots[4 * site + probe + side] = 2 * at + side
            site += 1
        if k < len(steps):
            at = k + 4 * site
            for column in range(4):
                spliced[at, column] = steps[k, column]
            offsets[2 * at], offsets[2 * at + 1] = angles[2 * k], angles[2 * k + 1]
    return Code(spliced, offsets, slots, columns, factors)
