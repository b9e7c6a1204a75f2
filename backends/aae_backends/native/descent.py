"""L-BFGS on a goal.

It is compiled with the kernels because a gradient of a small circuit takes a few microseconds,
far less than one iteration of an optimiser that calls back into Python.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from aae_backends.native.exact import Goal, value_and_slopes
from aae_backends.native.jit import inline, kernel
from aae_backends.native.program import Code
from aae_backends.native.steps import aligned_zeros

_MEMORY = 24
_PATIENCE = 25  # iterations between looks at the rate of progress


@inline
def _dot(u: np.ndarray, v: np.ndarray) -> float:
    result = 0.0
    for i in range(len(u)):
        result += u[i] * v[i]
    return result


@inline
def _add(u: np.ndarray, factor: float, v: np.ndarray) -> None:
    for i in range(len(u)):
        u[i] += factor * v[i]


@inline
def _direction(slope: Any, moves: Any, changes: Any, curvatures: Any, stored: int) -> np.ndarray:
    """The two-loop recursion (Nocedal and Wright, algorithm 7.4) over a ring of stored pairs."""
    direction = slope.copy()
    shares = np.empty(_MEMORY)
    oldest = max(0, stored - _MEMORY)
    for pair in range(stored - 1, oldest - 1, -1):
        k = pair % _MEMORY
        shares[k] = _dot(moves[k], direction) / curvatures[k]
        _add(direction, -shares[k], changes[k])
    if stored:
        k = (stored - 1) % _MEMORY
        _add(direction, curvatures[k] / _dot(changes[k], changes[k]) - 1, direction)
    for pair in range(oldest, stored):
        k = pair % _MEMORY
        _add(direction, shares[k] - _dot(changes[k], direction) / curvatures[k], moves[k])
    return direction


@kernel
def descend(goal: Goal, code: Code, start: Any, budget: int, enough: float, stall: float) -> Any:
    """Return the values, the goal's value there, and the number of gradients taken.

    It stops at ``enough``, after ``budget`` gradients, or when 25 iterations have closed less
    than the fraction ``stall`` of the gap to ``enough``.
    """
    state = aligned_zeros(len(goal.start), goal.start)
    costate = aligned_zeros(len(goal.start), goal.start)
    moves, changes = np.empty((_MEMORY, len(start))), np.empty((_MEMORY, len(start)))
    curvatures = np.empty(_MEMORY)
    point = start.copy()
    value, slope = value_and_slopes(goal, code, point, state, costate)
    used, stored, iteration, earlier = 1, 0, 0, value
    while used < budget and value > enough:
        direction = _direction(slope, moves, changes, curvatures, stored)
        descent = _dot(direction, slope)
        length, accepted = 1.0, False
        trial, trial_value, trial_slope = point, value, slope
        while descent > 0 and length > 1e-3 and not accepted:
            trial = point.copy()
            _add(trial, -length, direction)
            trial_value, trial_slope = value_and_slopes(goal, code, trial, state, costate)
            used += 1
            accepted = trial_value <= value - 1e-4 * length * descent
            length *= 0.3
        if not accepted:
            if stored == 0:
                break
            stored = 0
            continue
        _add(point, -1.0, trial)
        _add(slope, -1.0, trial_slope)
        curvature = _dot(point, slope)
        if curvature > 1e-10 * _dot(slope, slope):
            k = stored % _MEMORY
            for i in range(len(point)):
                moves[k, i], changes[k, i] = point[i], slope[i]
            curvatures[k] = curvature
            stored += 1
        point, value, slope = trial, trial_value, trial_slope
        iteration += 1
        if iteration % _PATIENCE == 0:
            if earlier - value < stall * (value - enough):
                break
            earlier = value
    return point, value, used
