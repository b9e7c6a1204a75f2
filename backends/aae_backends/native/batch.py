"""Outcome probabilities for many bindings, and shots drawn from them."""

from __future__ import annotations

from typing import Any

import numpy as np

from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, fill, load, store
from aae_backends.native.steps import MIN_SIZE, aligned_zeros, apply_step, forward, half_angles

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def bind(code: Any, values: np.ndarray) -> np.ndarray:
    """The angle in each slot, for one row of values."""
    angles = code.offsets.copy()
    for term in range(len(code.slots)):
        angles[code.slots[term]] += code.factors[term] * values[code.columns[term]]
    return angles


@kernel
def probabilities_across(code: Any, values: np.ndarray, size: int, outcomes: int) -> np.ndarray:
    """For small states: 16 bindings at a time, one in each lane, in single precision.

    The measured qubits are the leading ones, so an outcome is a run of adjacent amplitudes.
    """
    steps, slots = code.steps, len(code.offsets)
    result = np.empty((len(values), outcomes), np.float32)
    trig = aligned_zeros(2 * slots * LANES + outcomes * LANES, result[0])
    sums = trig[2 * slots * LANES :]
    state = aligned_zeros(max(size, 4) * LANES, trig)
    # Shifted circuits share all their angles but one, so sines are kept from row to row.
    known = bind(code, values[0])
    known_trig = half_angles(known).ravel()
    for first in range(0, len(values), LANES):
        rows = min(LANES, len(values) - first)
        for lane in range(rows):
            angles = bind(code, values[first + lane])
            for slot in range(slots):
                if angles[slot] != known[slot]:
                    known[slot] = angles[slot]
                    known_trig[2 * slot] = np.cos(angles[slot] / 2)
                    known_trig[2 * slot + 1] = np.sin(angles[slot] / 2)
            for entry in range(2 * slots):
                trig[entry * LANES + lane] = known_trig[entry]
        state[:] = 0
        state[:LANES] = 1
        for k in range(len(steps)):
            at = 4 * LANES * k
            lanes = (
                load(trig, at),
                load(trig, at + LANES),
                load(trig, at + 2 * LANES),
                load(trig, at + 3 * LANES),
            )
            a, b = steps[k, 0] * LANES, steps[k, 1] * LANES
            apply_step(state, a, b, steps[k, 2], steps[k, 3], lanes)
        run = size // outcomes
        for outcome in range(outcomes):
            weight = fill(state, 0)
            for index in range(outcome * run, (outcome + 1) * run):
                amplitude = load(state, index * LANES)
                weight = weight + amplitude * amplitude
            store(sums, outcome * LANES, weight)
        for lane in range(rows):
            for outcome in range(outcomes):
                result[first + lane, outcome] = sums[outcome * LANES + lane]
    return result


@kernel
def probabilities_along(code: Any, values: np.ndarray, size: int, outcomes: int) -> np.ndarray:
    """For large states: one binding at a time, with adjacent amplitudes in the lanes."""
    result = np.empty((len(values), outcomes), np.float32)
    state = aligned_zeros(max(size, MIN_SIZE), result[0])
    run = size // outcomes
    for row in range(len(values)):
        state[:] = 0
        state[0] = 1
        forward(state, code.steps, half_angles(bind(code, values[row])))
        for outcome in range(outcomes):
            weight = 0.0
            for index in range(outcome * run, (outcome + 1) * run):
                weight += state[index] * state[index]
            result[row, outcome] = weight
    return result


@inline
def _mix(z: Any) -> Any:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def _draw_row(weights: np.ndarray, key: Any, bounds: np.ndarray, points: Any, found: Any) -> None:
    """Fill ``found`` by inverting the distribution function, bisecting for all shots at once."""
    running = 0.0
    for outcome in range(len(weights)):
        bounds[outcome] = running
        running += weights[outcome]
    scale = running * 2.0**-53 * (1 - 2.0**-50)
    for shot in range(len(found)):
        bits = _mix(key + np.uint64(shot) * _GOLDEN) >> np.uint64(11)
        points[shot] = np.int64(bits) * scale
        found[shot] = 0
    half = np.uint64(len(weights) // 2)
    while half:
        for shot in range(len(found)):
            found[shot] += half * np.uint64(bounds[found[shot] + half] <= points[shot])
        half >>= np.uint64(1)


@kernel
def draw(probabilities: np.ndarray, shots: int, seed: int, first_row: int, tally: bool) -> Any:
    """Per row, the count of each outcome if ``tally``, and otherwise the outcome of each shot.

    A row's shots depend on the seed and the row's number alone.
    """
    rows, outcomes = probabilities.shape
    result = np.zeros((rows, outcomes if tally else shots), np.int64)
    bounds, points, found = np.empty(outcomes), np.empty(shots), np.empty(shots, np.uint64)
    for row in range(rows):
        key = _mix(np.uint64(seed) + np.uint64(first_row + row) * _GOLDEN)
        _draw_row(probabilities[row], key, bounds, points, found)
        for shot in range(shots):
            if tally:
                result[row, found[shot]] += 1
            else:
                result[row, shot] = found[shot]
    return result
