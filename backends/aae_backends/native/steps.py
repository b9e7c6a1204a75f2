"""The engine's one operation on a real state, forwards and backwards.

A step is a row (a, b, cz_before, cz_after) with two angles: an optional CZ on the index bits
``a`` and ``b`` (given as masks), Ry on each of them, and another optional CZ.

It costs three operations an amplitude. Each Ry is a cosine times a shear by the tangent. The first
CZ moves behind the shears, which only changes their signs, and joins the cosines in one factor.
"""

from __future__ import annotations

from math import factorial, pi
from typing import Any

import numpy as np

from aae_backends.native.groups import turn, turn_back
from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, aligned_zeros, fill, load, store

MIN_SIZE = 4 * LANES  # one group of registers; a shorter state is padded with zeros
_LEAST_COSINE = 1e-16  # two tangents of its inverse still fit in single precision
# Taylor coefficients, the highest first. They reach double precision within ±π/2.
_COSINE_TERMS = np.array([(-1) ** k / factorial(2 * k) for k in range(10, -1, -1)])
_SINE_TERMS = np.array([(-1) ** k / factorial(2 * k + 1) for k in range(10, -1, -1)])


@kernel
def bind(code: Any, values: np.ndarray) -> np.ndarray:
    """The angle in each slot, for one row of values."""
    angles = aligned_zeros(len(code.offsets), values)
    for slot in range(len(angles)):
        angles[slot] = code.offsets[slot]
    for term in range(len(code.slots)):
        angles[code.slots[term]] += code.factors[term] * values[code.columns[term]]
    return angles


@kernel
def half_angles(angles: np.ndarray) -> np.ndarray:
    """The cosine and the sine of half of each angle, alternating, so four for each step.

    A polynomial, since the library's functions do not vectorise and would outlast a small state.
    """
    trig = aligned_zeros(2 * len(angles), angles)
    for slot in range(len(angles)):
        turns = np.rint(angles[slot] * (0.5 / pi))
        x, sign = 0.5 * angles[slot] - pi * turns, 1 - 2 * (turns - 2 * np.floor(0.5 * turns))
        cos = sin = 0.0
        for term in range(len(_COSINE_TERMS)):
            cos, sin = cos * (x * x) + _COSINE_TERMS[term], sin * (x * x) + _SINE_TERMS[term]
        trig[2 * slot] = sign * (cos if cos > _LEAST_COSINE else _LEAST_COSINE)
        trig[2 * slot + 1] = sign * sin * x
    return trig


@inline
def _prepared(state: Any, steps: Any, trig: Any, k: int, sense: int, fixed: int, base: int) -> Any:
    """What ``groups.py`` needs for step k, or for its inverse if ``sense`` is −1, not 1.

    That is the side of its higher bit, how to walk over the state, and the factors in lanes. The
    walk has the distances between a group's registers: a bit within the lanes borrows a free one.
    """
    side = 1 if steps[k, 0] < steps[k, 1] else 0
    a, b, at_a, at_b = steps[k, side], steps[k, 1 - side], 4 * k + 2 * side, 4 * k + 2 - 2 * side
    along_a = a if a >= LANES else (LANES if b != LANES else 2 * LANES)
    along_b = b if b >= LANES else (LANES if along_a != LANES else 2 * LANES)
    cosines = trig[at_a] * trig[at_b]
    factors = (
        fill(state, sense * (trig[at_a + 1] / trig[at_a])),
        fill(state, sense * (trig[at_b + 1] / trig[at_b])),
        fill(state, cosines),
        fill(state, 2 * steps[k, 2 if sense > 0 else 3]),
        fill(state, 2 * (steps[k, 2] ^ steps[k, 3]) * cosines),
    )
    return side, (a, b, along_a, along_b, fixed, base, len(state)), factors


@kernel
def forward(state: Any, steps: Any, trig: Any, start: int, end: int, fixed: int, base: int) -> None:
    """Apply a range of the steps, to the amplitudes whose index bits ``fixed`` equal ``base``."""
    for k in range(start, end):
        _, walk, factors = _prepared(state, steps, trig, k, 1, fixed, base)
        turn(state, walk, factors)


@kernel
def backward(
    state: Any, costate: Any, steps: Any, trig: Any, slopes: Any, fixed: int, base: int
) -> None:
    """Undo the steps on such a part of ψ and of Mψ, and add its share of ∂(ψᵀMψ) to ``slopes``."""
    for k in range(len(steps) - 1, -1, -1):
        side, walk, factors = _prepared(state, steps, trig, k, -1, fixed, base)
        by_higher, by_lower = turn_back(state, costate, walk, factors)
        slopes[2 * k + side] += by_higher
        slopes[2 * k + 1 - side] += by_lower


@inline
def copy(source: np.ndarray, destination: np.ndarray) -> None:
    """Copy one state over another."""
    for i in range(0, len(source), LANES):
        store(destination, i, load(source, i))
