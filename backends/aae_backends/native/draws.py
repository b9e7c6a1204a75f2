"""Shots drawn from rows of probabilities. A row's depend on the seed and its number alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, aligned_zeros, fill, load, plus_below, store

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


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
def tally_few(
    probabilities: np.ndarray, shots: int, seed: int, first_row: int, counts: Any
) -> None:
    """Fill ``counts`` of few outcomes: a lane counts the random points below one bound."""
    rows, outcomes = probabilities.shape
    bounds = aligned_zeros(outcomes + 2 * LANES, np.int32)
    below = aligned_zeros(len(bounds), bounds)
    words = aligned_zeros(-(-shots // LANES) * LANES // 2, np.uint64)
    points = words.view(np.int32)
    for row in range(rows):
        _lower_bounds(probabilities[row], bounds, 2.0**30)
        _random_words(_mix(np.uint64(seed) + np.uint64(first_row + row) * _GOLDEN), words)
        for index in range(len(points)):
            points[index] &= 2**30 - 1
        for at in range(0, outcomes, 2 * LANES):
            first, second = load(bounds, at), load(bounds, at + LANES)
            in_first = in_second = fill(bounds, 0)
            for shot in range(shots):
                point = fill(bounds, points[shot])
                in_first = plus_below(in_first, point, first)
                in_second = plus_below(in_second, point, second)
            store(below, at, in_first)
            store(below, at + LANES, in_second)
        for outcome in range(outcomes - 1):
            counts[row, outcome] = below[outcome + 1] - below[outcome]
        counts[row, outcomes - 1] = shots - below[outcomes - 1]


@kernel
def draw(
    probabilities: np.ndarray, shots: int, seed: int, first_row: int, tally: bool, result: Any
) -> None:
    """Fill each row of ``result`` with counts if ``tally``, and else with each shot's outcome.

    It inverts the distribution function, bisecting for all of a row's shots at once.
    """
    rows, outcomes = probabilities.shape
    bounds = aligned_zeros(outcomes, np.uint64)
    points, found = aligned_zeros(shots, bounds), aligned_zeros(shots, bounds)
    for row in range(rows):
        _lower_bounds(probabilities[row], bounds, 2.0**52)
        _random_words(_mix(np.uint64(seed) + np.uint64(first_row + row) * _GOLDEN), points)
        for column in range(result.shape[1]):
            result[row, column] = 0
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
            found[shot] = 0
