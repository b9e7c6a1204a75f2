"""Estimates of the inverse Hessian, by which a descent turns slopes into steps.

BFGS keeps the whole matrix, and needs far fewer gradients near a minimum. Its cost grows with the
square of the number of angles, so long circuits get L-BFGS. The equations are those of Nocedal and
Wright, *Numerical Optimization*. Every vector is padded with zeros to whole lanes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, aligned_zeros, fill, load, store, total

_WHOLE_UP_TO = 512  # angles; a larger matrix leaves the cache
_PAIRS = 24  # the moves that L-BFGS remembers
_FIRST_SCALE = 2.0  # near a fit, the infidelity's second derivative by each angle is 1/2


class Curvature(NamedTuple):
    """What past moves have shown. ``moves`` and ``changes`` are rings of s and y for L-BFGS.

    For BFGS, they hold the two vectors of the update that ``matrix`` has yet to take in.
    ``learnt`` holds the number of moves taken in.
    """

    matrix: np.ndarray
    moves: np.ndarray
    changes: np.ndarray
    scratch: np.ndarray
    learnt: np.ndarray


@inline
def dot(u: np.ndarray, v: np.ndarray) -> float:
    result = fill(u, 0)
    for i in range(0, len(u), LANES):
        result = result + load(u, i) * load(v, i)
    return total(result)


@inline
def _add(u: np.ndarray, factor: float, v: np.ndarray) -> None:
    for i in range(0, len(u), LANES):
        store(u, i, load(u, i) + fill(u, factor) * load(v, i))


@kernel
def no_curvature(size: int, like: np.ndarray) -> Curvature:
    """The estimate before any move, at the precision of ``like``."""
    side, rows = (size, 1) if size <= _WHOLE_UP_TO else (0, _PAIRS)
    matrix, scratch = aligned_zeros(side * side, like), aligned_zeros(size, like)
    moves, changes = aligned_zeros((rows, size), like), aligned_zeros((rows, size), like)
    return Curvature(matrix, moves, changes, scratch, aligned_zeros(1, np.int64))


@inline
def forget(known: Curvature, slope: np.ndarray, step: np.ndarray) -> None:
    """Start afresh, with ``step`` along the slope."""
    matrix, size = known.matrix, len(slope)
    known.learnt[0] = 0
    for i in range(len(matrix)):
        matrix[i] = 0
    for i in range(size):
        step[i], known.changes[0, i] = _FIRST_SCALE * slope[i], 0
        if len(matrix):
            matrix[i * size + i] = _FIRST_SCALE


@inline
def learn(known: Curvature, move: Any, change: Any, slope: Any, step: Any) -> None:
    """Take in a move and the change of slope over it, and make ``step`` the estimate × ``slope``.

    ``step`` must hold that product for the slope before.
    """
    is_convex = dot(move, change) > 1e-10 * dot(change, change)
    if len(known.matrix):
        _whole(known, move, change, slope, step, is_convex)
    else:
        _limited(known, move, change, slope, step, is_convex)
    known.learnt[0] += is_convex


@inline
def _whole(known: Curvature, move: Any, change: Any, slope: Any, step: Any, convex: bool) -> None:
    """Equation 6.17 as H + suᵀ + usᵀ. One pass over H applies the last update and multiplies."""
    matrix, s, u, size = known.matrix, known.moves[0], known.changes[0], len(slope)
    bent = known.scratch
    for row in range(size):
        s_row, u_row, product = fill(s, s[row]), fill(s, u[row]), fill(s, 0)
        for i in range(0, size, LANES):
            entries = load(matrix, row * size + i) + s_row * load(u, i) + u_row * load(s, i)
            store(matrix, row * size + i, entries)
            product = product + entries * load(slope, i)
        bent[row] = total(product) - step[row]  # Hy
    rho = 1 / dot(move, change) if convex else 0.0
    along = 0.5 * rho * (1 + rho * dot(change, bent))
    for i in range(size):
        s[i], u[i] = move[i], along * move[i] - rho * bent[i]
    _add(step, 1.0, bent)
    _add(step, dot(u, slope), s)
    _add(step, dot(s, slope), u)


@inline
def _limited(known: Curvature, move: Any, change: Any, slope: Any, step: Any, convex: bool) -> None:
    """The two-loop recursion, algorithm 7.4."""
    moves, changes, stored = known.moves, known.changes, known.learnt[0] + convex
    for i in range(len(slope)):
        step[i] = slope[i]
        if convex:
            moves[(stored - 1) % _PAIRS, i], changes[(stored - 1) % _PAIRS, i] = move[i], change[i]
    oldest, rho, shares = max(0, stored - _PAIRS), known.scratch, known.scratch[_PAIRS:]
    for pair in range(stored - 1, oldest - 1, -1):
        k = pair % _PAIRS
        rho[k] = 1 / dot(moves[k], changes[k])
        shares[k] = rho[k] * dot(moves[k], step)
        _add(step, -shares[k], changes[k])
    if stored:
        k = (stored - 1) % _PAIRS
        _add(step, 1 / (rho[k] * dot(changes[k], changes[k])) - 1, step)
    for pair in range(oldest, stored):
        k = pair % _PAIRS
        _add(step, shares[k] - rho[k] * dot(changes[k], step), moves[k])
