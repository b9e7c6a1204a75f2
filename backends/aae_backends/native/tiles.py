"""Steps on a large state, a tile at a time and on every thread.

A run of steps that leaves some index bits alone acts apart on each tile, which is the amplitudes
that agree in those bits. A tile stays in the cache for the whole run. Tiles and their sums are the
same for any number of threads.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from aae_backends.native.jit import kernel
from aae_backends.native.lanes import aligned_zeros
from aae_backends.native.steps import backward, forward, half_angles
from aae_backends.native.threads import in_parallel, stop_if_interrupted

TILED_FROM = 2**16  # numbers in a state; a smaller one fits in the cache whole
_TILE_BITS = 15  # a tile of the state and of the costate fill a part of the second-level cache
_ADJACENT_BITS = 7  # the lowest are in every tile, so that it is read in long stretches
_MOST_PIECES = 16  # enough for the cores of a workstation; each piece is a call from Python


class Run(NamedTuple):
    """The rows of some steps, the bits that they leave alone, and those bits' values in pieces."""

    rows: np.ndarray
    fixed: int
    pieces: np.ndarray


@kernel
def _next_run(steps: np.ndarray, waiting: np.ndarray, size: int) -> Any:
    """Take every waiting step that fits in one tile and follows no step that is left."""
    rows, taken = aligned_zeros(len(steps), np.int64), 0
    free, width, blocked = (1 << _ADJACENT_BITS) - 1, _ADJACENT_BITS, 0
    for k in range(len(steps)):
        if waiting[k]:
            a, b = steps[k, 0], steps[k, 1]
            wider = width + (a & free == 0) + (b & free == 0)
            if (a | b) & blocked or wider > _TILE_BITS:
                blocked |= a | b
            else:
                rows[taken], waiting[k] = k, False
                taken, free, width = taken + 1, free | a | b, wider
    for _ in range(width, _TILE_BITS):
        free |= free + 1
    bases = aligned_zeros(size >> _TILE_BITS, np.int64)
    for tile in range(1, len(bases)):
        bases[tile] = ((bases[tile - 1] | free) + 1) & ~free
    return rows[:taken], (size - 1) & ~free, bases


def runs_of(steps: np.ndarray, size: int) -> list[Run]:
    """The steps, reordered where they commute, in runs for a state of ``size`` numbers."""
    if size < TILED_FROM:
        return [Run(np.arange(len(steps)), 0, np.zeros((1, 1), np.int64))]
    runs, waiting = [], np.ones(len(steps), bool)
    while waiting.any():
        rows, fixed, bases = _next_run(steps, waiting, size)
        runs.append(Run(rows, fixed, bases.reshape(min(_MOST_PIECES, len(bases)), -1)))
    return runs


@kernel
def _forward_piece(state: Any, steps: Any, angles: Any, fixed: int, bases: Any) -> None:
    trig = half_angles(angles)
    for tile in range(len(bases)):
        forward(state, steps, trig, 0, len(steps), fixed, bases[tile])


@kernel
def _backward_piece(
    state: Any, costate: Any, steps: Any, angles: Any, fixed: int, bases: Any
) -> np.ndarray:
    trig, slopes = half_angles(angles), aligned_zeros(len(angles), angles)
    for tile in range(len(bases)):
        backward(state, costate, steps, trig, slopes, fixed, bases[tile])
    return slopes


def apply(state: np.ndarray, steps: np.ndarray, angles: np.ndarray, runs: list[Run]) -> None:
    """Apply the steps in place."""
    for rows, fixed, pieces in runs:
        stop_if_interrupted()
        chosen = steps[rows], angles.reshape(-1, 2)[rows].ravel()
        in_parallel(partial(_forward_piece, state, *chosen, fixed), list(pieces))


def undo(state: Any, costate: Any, steps: Any, angles: Any, runs: list[Run]) -> np.ndarray:
    """Undo the steps on ψ and on Mψ, and return the derivative of ψᵀMψ by each angle."""
    slopes = np.empty((len(steps), 2))
    for rows, fixed, pieces in reversed(runs):
        stop_if_interrupted()
        chosen = steps[rows], angles.reshape(-1, 2)[rows].ravel()
        shares = in_parallel(partial(_backward_piece, state, costate, *chosen, fixed), list(pieces))
        slopes[rows] = np.sum(shares, axis=0).reshape(-1, 2)
    return slopes.ravel()
