"""The engine's one operation on a real state, forwards and backwards.

A step is a row (a, b, cz_before, cz_after) with two angles: an optional CZ on the index bits
``a`` and ``b`` (given as masks), Ry on each of them, and another optional CZ. It is applied to
four vectors of lanes at a time. A bit of 16 or more pairs whole vectors; a lower one pairs the
lanes within a vector.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import (
    LANES,
    exchange1,
    exchange2,
    exchange4,
    exchange8,
    fill,
    has_bit,
    load,
    store,
    total,
)

MIN_SIZE = 4 * LANES  # a shorter state is padded with zeros


@inline
def _strides(a: int, b: int) -> tuple[int, int]:
    """The distances between the four vectors. A bit within the lanes borrows a free one."""
    along_a = a if a >= LANES else (LANES if b != LANES else 2 * LANES)
    along_b = b if b >= LANES else (LANES if along_a != LANES else 2 * LANES)
    return along_a, along_b


@inline
def _next_group(index: int, strides: tuple[int, int]) -> int:
    skipped = strides[0] | strides[1]
    return ((index | skipped) + LANES) & ~skipped


@inline
def _load4(state: np.ndarray, i: int, strides: tuple[int, int]) -> Any:
    a, b = strides
    return load(state, i), load(state, i + b), load(state, i + a), load(state, i + a + b)


@inline
def _store4(state: np.ndarray, i: int, strides: tuple[int, int], v: Any) -> None:
    a, b = strides
    store(state, i, v[0])
    store(state, i + b, v[1])
    store(state, i + a, v[2])
    store(state, i + a + b, v[3])


@inline
def _times(u: Any, v: Any) -> Any:
    return u[0] * v[0], u[1] * v[1], u[2] * v[2], u[3] * v[3]


@inline
def _signs(like: np.ndarray, a: int, b: int) -> Any:
    """For each amplitude of a group: CZ's sign, and −1 or +1 as bit a, and bit b, is 0 or 1."""
    one, two = fill(like, 1), fill(like, 2)
    a0, b0 = has_bit(like, a), has_bit(like, b)
    a1, b1 = (one if a >= LANES else a0), (one if b >= LANES else b0)
    cz = (one - two * a0 * b0, one - two * a0 * b1, one - two * a1 * b0, one - two * a1 * b1)
    a0, a1, b0, b1 = two * a0 - one, two * a1 - one, two * b0 - one, two * b1 - one
    return cz, (a0, a0, a1, a1), (b0, b1, b0, b1)


@inline
def _partners(v: Any, bit: int, is_a: bool) -> Any:
    """For each amplitude, the one whose index differs in ``bit``."""
    if bit >= LANES:
        return (v[2], v[3], v[0], v[1]) if is_a else (v[1], v[0], v[3], v[2])
    if bit == 8:
        return exchange8(v[0]), exchange8(v[1]), exchange8(v[2]), exchange8(v[3])
    if bit == 4:
        return exchange4(v[0]), exchange4(v[1]), exchange4(v[2]), exchange4(v[3])
    if bit == 2:
        return exchange2(v[0]), exchange2(v[1]), exchange2(v[2]), exchange2(v[3])
    return exchange1(v[0]), exchange1(v[1]), exchange1(v[2]), exchange1(v[3])


@inline
def _rotate(v: Any, partners: Any, cos: Any, signed_sin: Any) -> Any:
    turned = _times(signed_sin, partners)
    return (
        cos * v[0] + turned[0],
        cos * v[1] + turned[1],
        cos * v[2] + turned[2],
        cos * v[3] + turned[3],
    )


@inline
def _scaled(factor: Any, v: Any) -> Any:
    return factor * v[0], factor * v[1], factor * v[2], factor * v[3]


@inline
def _weighted_dot(weights: Any, u: Any, v: Any) -> Any:
    """Σ weights·u·v, lane by lane."""
    terms = _times(weights, _times(u, v))
    return (terms[0] + terms[1]) + (terms[2] + terms[3])


@inline
def apply_step(state: np.ndarray, a: int, b: int, before: int, after: int, trig: Any) -> None:
    """``trig`` holds, as lanes, the cosine and sine of half of each angle."""
    strides = _strides(a, b)
    cz, sign_a, sign_b = _signs(state, a, b)
    sin_a, sin_b = _scaled(trig[1], sign_a), _scaled(trig[3], sign_b)
    i = 0
    while i < len(state):
        v = _load4(state, i, strides)
        if before:
            v = _times(cz, v)
        v = _rotate(v, _partners(v, a, True), trig[0], sin_a)
        v = _rotate(v, _partners(v, b, False), trig[2], sin_b)
        if after:
            v = _times(cz, v)
        _store4(state, i, strides, v)
        i = _next_group(i, strides)


@inline
def _lanes_of(like: np.ndarray, trig: np.ndarray, k: int, direction: float) -> Any:
    return (
        fill(like, trig[k, 0]),
        fill(like, direction * trig[k, 1]),
        fill(like, trig[k, 2]),
        fill(like, direction * trig[k, 3]),
    )


@kernel
def half_angles(angles: np.ndarray) -> np.ndarray:
    """Per step, (cos, sin) of half the first angle and of half the second."""
    trig = np.empty(2 * len(angles))
    for slot in range(len(angles)):
        trig[2 * slot], trig[2 * slot + 1] = np.cos(angles[slot] / 2), np.sin(angles[slot] / 2)
    return trig.reshape(-1, 4)


@kernel
def forward(state: np.ndarray, steps: np.ndarray, trig: np.ndarray) -> None:
    """Apply the steps in place."""
    for k in range(len(steps)):
        lanes = _lanes_of(state, trig, k, 1.0)
        apply_step(state, steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3], lanes)


@kernel
def backward(
    state: np.ndarray, costate: np.ndarray, steps: np.ndarray, trig: np.ndarray
) -> np.ndarray:
    """Undo the steps on ψ and on Mψ, and return the derivative of ψᵀMψ by each angle."""
    slopes = np.empty(2 * len(steps))
    for k in range(len(steps) - 1, -1, -1):
        a, b, before, after = steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3]
        strides = _strides(a, b)
        cz, sign_a, sign_b = _signs(state, a, b)
        cos_a, sin_a, cos_b, sin_b = _lanes_of(state, trig, k, -1.0)
        undo_a, undo_b = _scaled(sin_a, sign_a), _scaled(sin_b, sign_b)
        slope_a = slope_b = fill(state, 0)
        i = 0
        while i < len(state):
            v, w = _load4(state, i, strides), _load4(costate, i, strides)
            if after:
                v, w = _times(cz, v), _times(cz, w)
            partners = _partners(v, b, False)
            slope_b = slope_b + _weighted_dot(sign_b, w, partners)
            v = _rotate(v, partners, cos_b, undo_b)
            w = _rotate(w, _partners(w, b, False), cos_b, undo_b)
            partners = _partners(v, a, True)
            slope_a = slope_a + _weighted_dot(sign_a, w, partners)
            v = _rotate(v, partners, cos_a, undo_a)
            w = _rotate(w, _partners(w, a, True), cos_a, undo_a)
            if before:
                v, w = _times(cz, v), _times(cz, w)
            _store4(state, i, strides, v)
            _store4(costate, i, strides, w)
            i = _next_group(i, strides)
        slopes[2 * k], slopes[2 * k + 1] = total(slope_a), total(slope_b)
    return slopes


@kernel
def aligned_zeros(size: int, like: np.ndarray) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + LANES, like.dtype)
    start = (-np.int64(spare.ctypes.data) % 64) // spare.itemsize
    return spare[start : start + size]
