"""A circuit's rotations replaced by Clifford+T words, one by one, with the others refitted.

Each choice weighs T gates against infidelity at a price, which shares what is left of the allowed
infidelity among the rotations that are left.
"""

from __future__ import annotations

from math import log, log2, pi

import numpy as np

from aae.fit.circuit.blocks import Blocks
from aae.fit.circuit.conversion import euler_angles
from aae.fit.clifford_t.errors import Angles, IndependentErrors, SimulatedErrors
from aae.fit.clifford_t.words import MOST_T_GATES, Word, words_near

_CANDIDATES = 16  # words of each length that are weighed; four times as many chose the same
_FREE_BITS = 6  # a word has about so many T gates fewer than −log₂ of the price, as measured
_WORTH_A_TRY = 3  # the factor by which the Hessian may overstate the cost of a large move
_MOST_OF_ROOM = 0.8  # the share of the remaining infidelity that one rotation's removal may take
def is_multiple(angles: np.ndarray, period: float) -> np.ndarray:
    """Whether each angle is a whole number of periods, but for rounding."""
    return abs(_wrapped(angles, period)) < 1e-9


def with_fewer_rotations(blocks: Blocks, target: np.ndarray, allowed: float) -> Blocks:
    """With each Ry at a multiple of π, where it needs no T gate, if the others can stand in."""
    errors, width = SimulatedErrors(blocks, target, allowed), blocks.angles.shape[1]
    angles = errors.fixed(_start(blocks, 0.0), [], np.zeros(0))
    untried = (width * np.flatnonzero(angles.is_free[::width])).tolist()
    while untried and (room := allowed - angles.loss) > 0:
        price = _price(room, angles.is_free[::width].sum())
        worth = min(price * max(2, -log2(price) - _FREE_BITS), _MOST_OF_ROOM * room)
        changes = -_wrapped(angles.values[untried], pi)
        expected = changes**2 * errors.stiffness(angles)[untried]
        if expected[at := int(expected.argmin())] > _WORTH_A_TRY * worth:
            break
        tried = errors.fixed(angles, [untried.pop(at)], changes[[at]])
        angles = tried if tried.loss < angles.loss + worth else angles
    return blocks.with_angles(angles.values)


def words_for(blocks: Blocks, errors: IndependentErrors, loss: float, allowed: float) -> list[Word]:
    """A word for each rotation of ``blocks_of``, whose infidelity may grow from ``loss``.

    The rotations go from the last to the first. A word may then begin with any Rz, since that
    passes back over a CZ into the rotation before, and in the end does nothing to |0⟩.
    """
    angles, wires = _start(blocks, loss), blocks.wires
    needs_word = ~is_multiple(blocks.angles[:, 0], pi)
    angles.is_free[:] &= np.repeat(needs_word, 2)
    words: list[Word] = [("z", "x") * (round(ry / pi) % 2) for ry in blocks.angles[:, 0]]
    begins_with = np.zeros(blocks.qubits)  # the angle of Rz, in the next word on each qubit
    for row in reversed(range(len(wires))):
        if not needs_word[row]:
            begins_with[wires[row]] *= -1 if words[row] else 1
            continue
        moved = [2 * row, 2 * row + 1]
        room = max(allowed - angles.loss, 1e-3 * allowed / len(wires))
        words[row], change, begins_with[wires[row]] = _cheapest_word(
            angles.values[moved] - [0, begins_with[wires[row]]],
            errors.response(angles, moved).metric,
            _price(room, angles.is_free[::2].sum()),
            room,
        )
        angles = errors.fixed(angles, moved, change)
    return words


def _start(blocks: Blocks, loss: float) -> Angles:
    """A qubit that has only Clifford gates, such as a control, keeps them."""
    others = blocks.wires[~is_multiple(blocks.angles, pi / 2).all(axis=1)]
    is_free = np.repeat(np.isin(blocks.wires, others), blocks.angles.shape[1])
    return Angles(blocks.angles.ravel(), is_free, loss)


def _price(room: float, rotations: int) -> float:
    """The infidelity that a T gate is worth. Each one halves a word's, hence the logarithm."""
    return log(2) * room / max(1, rotations)


def _cheapest_word(
    wanted: np.ndarray, metric: np.ndarray, price: float, room: float
) -> tuple[Word, np.ndarray, float]:
    """A word for the ``wanted`` Ry and Rz, how far its own are from those, and the Rz before."""
    ry, rz = wanted
    state = np.array([np.cos(ry / 2), np.exp(1j * rz) * np.sin(ry / 2)])
    least = np.inf
    for t_gates in range(MOST_T_GATES + 1):
        if t_gates >= least:
            break
        found = words_near(state, t_gates, _CANDIDATES)
        theta, after, before = euler_angles(found.matrices)
        if np.sin(ry) < 0:  # Z Ry(θ) Z is Ry(−θ)
            theta, after, before = -theta, after + pi, before + pi
        changes = _wrapped(np.column_stack([theta - ry, after - rz]), 2 * pi)
        losses = np.einsum("ki,ij,kj->k", changes, metric, changes)
        costs = t_gates + losses / price + MOST_T_GATES * (losses > room)
        if costs[at := int(costs.argmin())] < least:
            least, best = costs[at], (found.word(at), changes[at], float(before[at]))
    return best


def _wrapped(angles: np.ndarray, period: float) -> np.ndarray:
    return (angles + period / 2) % period - period / 2
