"""Outcome probabilities for many bindings of one circuit."""

from __future__ import annotations

from typing import Any

import numpy as np

from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, aligned_zeros, fill, load, store, total
from aae_backends.native.steps import MIN_SIZE, bind, copy, forward, half_angles


@inline
def _set_lanes(code: Any, values: Any, angles: Any, base: Any, base_trig: Any, trig: Any) -> None:
    """Cosines and sines for some rows of values, a row in each lane.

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


@inline
def _step_across(state: np.ndarray, steps: np.ndarray, trig: np.ndarray, k: int) -> None:
    """Step k, where each lane is a state of its own, with its own angles."""
    a, b, at = steps[k, 0] * LANES, steps[k, 1] * LANES, 4 * LANES * k
    cos_a, sin_a = load(trig, at), load(trig, at + LANES)
    cos_b, sin_b = load(trig, at + 2 * LANES), load(trig, at + 3 * LANES)
    first, last = fill(state, 1 - 2 * steps[k, 2]), fill(state, 1 - 2 * steps[k, 3])
    i = 0
    while i < len(state):
        p, q, r = load(state, i), load(state, i + b), load(state, i + a)
        s = first * load(state, i + a + b)
        p, r = cos_a * p - sin_a * r, sin_a * p + cos_a * r
        q, s = cos_a * q - sin_a * s, sin_a * q + cos_a * s
        store(state, i, cos_b * p - sin_b * q)
        store(state, i + b, sin_b * p + cos_b * q)
        store(state, i + a, cos_b * r - sin_b * s)
        store(state, i + a + b, last * (sin_b * r + cos_b * s))
        i = ((i | a | b) + LANES) & ~(a | b)  # the next index in which both bits are 0


@inline
def _reset(state: np.ndarray, ones: int) -> None:
    """Make |0⟩, whose first ``ones`` numbers are 1."""
    for i in range(0, len(state), LANES):
        store(state, i, fill(state, 0))
    for i in range(ones):
        state[i] = 1


@kernel
def probabilities_across(code: Any, values: np.ndarray, size: int, result: np.ndarray) -> None:
    """Fill ``result`` for small states: a binding in each lane, in single precision.

    The measured qubits are the leading ones, so an outcome is a run of adjacent amplitudes.
    """
    base, outcomes = bind(code, values[0]), result.shape[1]
    base_trig, run = half_angles(base), size // outcomes
    angles = aligned_zeros(len(base) * LANES, base)
    trig = aligned_zeros(len(base_trig) * LANES, result)
    sums = aligned_zeros(outcomes * LANES, result)
    state = aligned_zeros((size if size > 4 else 4) * LANES, result)
    for first in range(0, len(values), LANES):
        rows = values[first : first + LANES]
        _set_lanes(code, rows, angles, base, base_trig, trig)
        _reset(state, LANES)
        for k in range(len(code.steps)):
            _step_across(state, code.steps, trig, k)
        for outcome in range(outcomes):
            weight = fill(state, 0)
            for index in range(outcome * run, (outcome + 1) * run):
                amplitude = load(state, index * LANES)
                weight = weight + amplitude * amplitude
            store(sums, outcome * LANES, weight)
        for lane in range(len(rows)):
            for outcome in range(outcomes):
                result[first + lane, outcome] = sums[outcome * LANES + lane]


@inline
def _shared_steps(angles: np.ndarray, others: np.ndarray) -> int:
    """How many of the first steps have the same angles in both."""
    for slot in range(len(angles)):
        if angles[slot] != others[slot]:
            return slot // 2
    return len(angles) // 2


@inline
def _weigh(state: np.ndarray, run: int, weights: np.ndarray) -> None:
    """Sum the squares of each ``run`` adjacent numbers."""
    if run == 1:  # these two cases vectorise only if they stand alone
        for outcome in range(len(weights)):
            weights[outcome] = state[outcome] * state[outcome]
    elif run == 2:
        for outcome in range(len(weights)):
            weights[outcome] = state[2 * outcome] ** 2 + state[2 * outcome + 1] ** 2
    else:
        for outcome in range(len(weights)):
            weight = 0.0
            for index in range(outcome * run, (outcome + 1) * run):
                weight += state[index] * state[index]
            weights[outcome] = weight


@kernel
def probabilities_along(code: Any, values: np.ndarray, size: int, result: np.ndarray) -> None:
    """Fill ``result`` for large states: a binding at a time, adjacent amplitudes in the lanes.

    Shifted circuits begin alike. ``prefix`` is the state after the ``done`` steps that a row shares
    with the one before, and it moves on to the last step that the row shares with the next.
    """
    state = aligned_zeros(size if size > MIN_SIZE else MIN_SIZE, result)
    prefix = aligned_zeros(len(state), state) if len(values) > 1 else state
    steps, angles, done = code.steps, bind(code, values[0]), 0
    prefix[0] = 1
    for row in range(len(values)):
        trig, shared = half_angles(angles), done
        if row + 1 < len(values):
            following = bind(code, values[row + 1])
            shared, angles = _shared_steps(angles, following), following
        if shared > done:
            forward(prefix, steps, trig, done, shared, 0, 0)
            done = shared
        copy(prefix, state)
        forward(state, steps, trig, done, len(steps), 0, 0)
        _weigh(state, size // result.shape[1], result[row])
        if shared < done:
            _reset(prefix, 1)
            done = 0
