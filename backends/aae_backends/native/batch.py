"""Outcome probabilities for many bindings, and shots drawn from them."""

from __future__ import annotations

from typing import Any

import numpy as np

from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, count_below, fill, load, store, total
from aae_backends.native.steps import MIN_SIZE, aligned_zeros, apply_step, forward, half_angles

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def bind(code: Any, values: np.ndarray) -> np.ndarray:
    """The angle in each slot, for one row of values."""
    angles = code.offsets.copy()
    for term in range(len(code.slots)):
        angles[code.slots[term]] += code.factors[term] * values[code.columns[term]]
    return angles


@inline
def _set_lanes(code: Any, values: Any, angles: Any, base: Any, base_trig: Any, trig: Any) -> None:
    """Cosines and sines for up to 16 rows of values, a row in each lane.

    Shifted circuits share all their angles but one, so only those that differ from ``base`` are
    computed. ``base`` follows any angle that two rows in succession agree on.
    """
    for entry in range(len(base_trig)):
        store(trig, entry * LANES, fill(trig, base_trig[entry]))
    for slot in range(len(base)):
        store(angles, slot * LANES, fill(angles, code.offsets[slot]))
    for term in range(len(code.slots)):
        at, column, factor = code.slots[term] * LANES, code.columns[term], code.factors[term]
        for lane in range(len(values)):
            angles[at + lane] += factor * values[lane, column]
    for slot in range(len(base)):
        gaps = load(angles, slot * LANES) - fill(angles, base[slot])
        if total(gaps * gaps) == 0:
            continue
        shared, last, cos, sin = base[slot], np.nan, 0.0, 0.0
        for lane in range(len(values)):
            angle = angles[slot * LANES + lane]
            if angle == shared:
                continue
            if angle == last:
                base[slot], base_trig[2 * slot], base_trig[2 * slot + 1] = angle, cos, sin
            else:
                last, cos, sin = angle, np.cos(angle / 2), np.sin(angle / 2)
            trig[2 * slot * LANES + lane], trig[(2 * slot + 1) * LANES + lane] = cos, sin


@kernel
def probabilities_across(code: Any, values: np.ndarray, size: int, outcomes: int) -> np.ndarray:
    """For small states: 16 bindings at a time, one in each lane, in single precision.

    The measured qubits are the leading ones, so an outcome is a run of adjacent amplitudes.
    """
    steps, base = code.steps, bind(code, values[0])
    base_trig = half_angles(base).ravel()
    result = np.empty((len(values), outcomes), np.float32)
    angles = aligned_zeros(len(base) * LANES, base)
    trig = aligned_zeros(len(base_trig) * LANES, result[0])
    sums = aligned_zeros(outcomes * LANES, trig)
    state = aligned_zeros(max(size, 4) * LANES, trig)
    for first in range(0, len(values), LANES):
        rows = min(LANES, len(values) - first)
        _set_lanes(code, values[first : first + rows], angles, base, base_trig, trig)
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
def _random_words(key: Any, words: np.ndarray) -> None:
    for index in range(len(words)):
        words[index] = _mix(key + np.uint64(index) * _GOLDEN)


@inline
def _lower_bounds(weights: np.ndarray, bounds: np.ndarray, span: float) -> None:
    """Divide the whole numbers below ``span`` among the outcomes, by weight."""
    whole = 0.0
    for outcome in range(len(weights)):
        whole += weights[outcome]
    running, scale = 0.0, span / whole
    for outcome in range(len(weights)):
        bounds[outcome] = np.int64(running * scale + 0.5)
        running += weights[outcome]


@kernel
def tally_few(probabilities: np.ndarray, shots: int, seed: int, first_row: int) -> np.ndarray:
    """Counts of few outcomes: for each bound, count the random points below it, many at a time.

    As in ``draw``, a row's shots depend on the seed and the row's number alone.
    """
    rows, outcomes = probabilities.shape
    counts = np.empty((rows, outcomes), np.int64)
    bounds = np.empty(outcomes, np.int64)
    words = np.empty(-(-shots // LANES) * LANES // 2, np.uint64)
    points = words.view(np.int32)
    for row in range(rows):
        _lower_bounds(probabilities[row], bounds, 2.0**30)
        _random_words(_mix(np.uint64(seed) + np.uint64(first_row + row) * _GOLDEN), words)
        for index in range(len(points)):
            points[index] = points[index] & (2**30 - 1) if index < shots else 2**30
        above = shots
        for outcome in range(outcomes - 1, 0, -1):
            below = count_below(points, bounds[outcome])
            counts[row, outcome], above = above - below, below
        counts[row, 0] = above
    return counts


@kernel
def draw(probabilities: np.ndarray, shots: int, seed: int, first_row: int, tally: bool) -> Any:
    """Per row, the count of each outcome if ``tally``, and otherwise the outcome of each shot.

    It inverts the distribution function, bisecting for all of a row's shots at once.
    """
    rows, outcomes = probabilities.shape
    result = np.zeros((rows, outcomes if tally else shots), np.int64)
    bounds = np.empty(outcomes, np.uint64)
    points, found = np.empty(shots, np.uint64), np.empty(shots, np.uint64)
    for row in range(rows):
        _lower_bounds(probabilities[row], bounds, 2.0**52)
        _random_words(_mix(np.uint64(seed) + np.uint64(first_row + row) * _GOLDEN), points)
        found[:] = 0
        half = np.uint64(outcomes // 2)
        while half:
            for shot in range(shots):
                passed = bounds[found[shot] + half] <= points[shot] >> np.uint64(12)
                found[shot] += half * np.uint64(passed)
            half >>= np.uint64(1)
        for shot in range(shots):
            if tally:
                result[row, found[shot]] += 1
            else:
                result[row, shot] = found[shot]
    return result
