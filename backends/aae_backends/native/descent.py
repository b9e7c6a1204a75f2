"""Quasi-Newton descent, on a goal of the engine or on any function with a gradient.

The optimiser asks for one gradient at a time. For a small circuit, whose gradient takes a few
microseconds, the loop that answers is compiled too. Otherwise it is Python's, and Ctrl-C stops it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from aae_backends.native import exact, tiles
from aae_backends.native.exact import Goal, value_and_slopes
from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, aligned_zeros
from aae_backends.native.program import Code
from aae_backends.native.quasi_newton import Curvature, dot, forget, learn, no_curvature
from aae_backends.native.threads import stop_if_interrupted

_PATIENCE = 10  # iterations between looks at the rate of progress
_SUFFICIENT_DECREASE = 1e-4  # Armijo's condition
_SHORTEST_STEP = 1e-3  # of the estimated one
_UNINTERRUPTED = 1e9  # amplitudes × steps × gradients in one compiled call: under a second

Descended = tuple[np.ndarray, float, int]  # the values, the function there, the gradients taken


class Stop(NamedTuple):
    """When a descent ends: at the value ``enough``, after ``budget`` gradients, or on a stall.

    It has stalled when ten iterations close less than the share ``stall`` of the gap to ``enough``.
    While it is above ``rival``, they must also close the share ``pace`` of the gap to that.

    An infidelity is flat near 1. With a ``ceiling`` just above that, the descent is on minus the
    log of the distance to the ceiling, which is not.
    """

    budget: int
    enough: float
    stall: float
    rival: float = np.inf
    pace: float = 0.0
    ceiling: float = 1e30


class _Descent(NamedTuple):
    """``trial`` is where the next gradient is wanted, and ``point`` is the best so far."""

    point: np.ndarray
    trial: np.ndarray
    vectors: np.ndarray  # the slope at the point, the step from it, the last move, its change
    known: Curvature
    numbers: np.ndarray  # by the names below


_VALUE, _HEIGHT, _EARLIER, _LENGTH, _USED, _ITERATIONS = range(6)


@kernel
def _begin(start: np.ndarray, like: np.ndarray) -> _Descent:
    size = -(-len(start) // LANES) * LANES
    point, trial = aligned_zeros(len(start), start), aligned_zeros(len(start), start)
    for i in range(len(start)):
        point[i] = trial[i] = start[i]
    vectors, numbers = aligned_zeros((4, size), like), aligned_zeros(6, np.float64)
    return _Descent(point, trial, vectors, no_curvature(size, like), numbers)


@inline
def _height(value: float, ceiling: float) -> float:
    """What the descent lowers. Far below the ceiling, it is the value."""
    return -ceiling * np.log1p(-min(value / ceiling, 1 - 1e-12))


@kernel
def _advance(descent: _Descent, value: float, gradient: np.ndarray, stop: Stop) -> bool:
    """Take the function and its gradient at the trial point, and say whether to go on."""
    point, trial, vectors, known, numbers = descent
    slope, step, move, change = vectors[0], vectors[1], vectors[2], vectors[3]
    numbers[_USED] += 1
    height, stretch = _height(value, stop.ceiling), 1 / max(1 - value / stop.ceiling, 1e-12)
    is_first, expected = numbers[_USED] == 1, numbers[_LENGTH] * dot(step, slope)
    if is_first or height <= numbers[_HEIGHT] - _SUFFICIENT_DECREASE * expected:
        for i in range(len(point)):
            move[i], change[i] = trial[i] - point[i], stretch * gradient[i] - slope[i]
            point[i], slope[i] = trial[i], stretch * gradient[i]
        numbers[_VALUE], numbers[_HEIGHT], numbers[_LENGTH] = value, height, 1.0
        if value <= stop.enough:
            return False
        if numbers[_ITERATIONS] % _PATIENCE == 0:
            behind = height - _height(stop.rival, stop.ceiling)
            needed = max(stop.stall * (value - stop.enough), stop.pace * behind)
            if not is_first and numbers[_EARLIER] - height <= needed:
                return False
            numbers[_EARLIER] = height
        numbers[_ITERATIONS] += 1
        if not is_first:
            learn(known, move, change, slope, step)
    else:  # to the least of the parabola through both heights, within bounds
        share = 0.5 * expected / (height - numbers[_HEIGHT] + expected)
        numbers[_LENGTH] *= share if 0.1 < share < 0.5 else 0.1 if share < 0.5 else 0.5
    if (
        is_first
        or numbers[_LENGTH] < _SHORTEST_STEP / max(1.0, dot(slope, slope))
        or not dot(step, slope) > 0
    ):
        if not is_first and known.learnt[0] == 0:
            return False
        forget(known, slope, step)
        numbers[_LENGTH] = 1 / max(1.0, dot(slope, slope))
    for i in range(len(point)):
        trial[i] = point[i] - numbers[_LENGTH] * step[i]
    return numbers[_USED] < stop.budget


@kernel
def _descend(goal: Goal, code: Code, start: np.ndarray, stop: Stop) -> Any:
    state = aligned_zeros(len(goal.start), goal.start)
    costate = aligned_zeros(len(goal.start), goal.start)
    descent = _begin(start, goal.start)
    while True:
        value, gradient = value_and_slopes(goal, code, descent.trial, state, costate)
        if not _advance(descent, value, gradient, stop):
            return descent.point, descent.numbers[_VALUE], int(descent.numbers[_USED])


def minimise(
    function: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    stop: Stop,
    dtype: Any = np.float64,
) -> Descended:
    """Descend on a function of angles that returns its value and gradient, of precision dtype."""
    descent = _begin(start, np.empty(0, dtype))
    while _advance(descent, *function(descent.trial), stop):
        stop_if_interrupted()
    return descent.point, float(descent.numbers[_VALUE]), int(descent.numbers[_USED])


def descend(goal: Goal, code: Code, start: np.ndarray, stop: Stop) -> Descended:
    """Descend on a goal, by the values of a compiled circuit."""
    stop_if_interrupted()
    size = len(goal.start)
    if size < tiles.TILED_FROM and size * len(code.steps) * stop.budget < _UNINTERRUPTED:
        return _descend(goal, code, start, stop)
    return minimise(partial(exact.gradient, goal, code), start, stop, goal.start.dtype)
