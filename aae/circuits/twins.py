"""Sign twins: other states with the target's statistics in every chosen basis (Theorem 3).

Deciding whether one exists is hard in general, so this is a search. A twin that it returns is
real, and it finds all those among the sign patterns of at most 12 non-zero entries.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aae.circuits.bases import expand, probabilities, transform

_EXHAUSTIVE_UP_TO = 12  # entries, whose 2,048 patterns of signs are tried at once
_SEARCH_CELLS = 2**13  # guesses × amplitudes, which keeps the check to milliseconds
_ITERATIONS = 15  # a guess near a twin settles in a few, and one far off never does
_DISTINCT = 1e-3  # the least infidelity at which another state counts as a twin
_UNSEEN = 1e-3  # squared amplitude mismatch, per unit of infidelity, that shots will not resolve


def _guesses(target: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    size = len(target)
    qubits = size.bit_length() - 1
    number = max(4, _SEARCH_CELLS // size // 2)
    masks = np.arange(size) if size <= number else rng.integers(size, size=number)
    walsh = 1.0 - 2 * (np.bitwise_count(masks[:, None] & np.arange(size)) % 2)
    signs = [walsh, rng.choice([-1.0, 1.0], (min(number, 16 * qubits), size))]
    return np.vstack([target.conj(), np.abs(target), np.vstack(signs) * target])


def _all_signs(target: np.ndarray) -> np.ndarray:
    support = np.flatnonzero(target)
    if len(support) > _EXHAUSTIVE_UP_TO:
        return np.empty((0, len(target)))
    flips = np.arange(2 ** (len(support) - 1))[:, None] >> np.arange(len(support)) & 1
    states = np.tile(target, (len(flips), 1))
    states[:, support] *= 1 - 2 * flips
    return states


def _settled(states: np.ndarray, target: np.ndarray, bases: Sequence[str]) -> np.ndarray:
    """Impose the target's magnitudes in each basis in turn (Gerchberg and Saxton)."""
    magnitudes = [np.abs(transform(target, basis)) for basis in bases]
    for _ in range(_ITERATIONS):
        for basis, magnitude in zip(bases, magnitudes, strict=True):
            seen = transform(states, basis) + 1e-300
            states = transform(magnitude * seen / np.abs(seen), basis, inverse=True)
            states = states if np.iscomplexobj(target) else states.real
    return states


def _mismatch(states: np.ndarray, target: np.ndarray, basis: str) -> np.ndarray:
    gap = np.sqrt(probabilities(states, basis)) - np.sqrt(probabilities(target, basis))
    return (gap**2).sum(axis=-1)


def find_twin(target: np.ndarray, bases: Sequence[str]) -> np.ndarray | None:
    """The most distant twin found. A real target's twins are sought among real states."""
    guesses = _guesses(target, np.random.default_rng(0))
    states = np.vstack([_all_signs(target), guesses, _settled(guesses, target, bases)])
    infidelity = 1 - np.abs(states @ target.conj()) ** 2
    mismatch = sum(_mismatch(states, target, basis) for basis in bases)
    is_twin = (infidelity > _DISTINCT) & (mismatch < _UNSEEN * infidelity)
    return states[np.argmax(infidelity * is_twin)] if is_twin.any() else None


def distinguishing_bases(target: np.ndarray, bases: Sequence[str]) -> tuple[str, ...]:
    """``bases``, and as many more as it takes to leave no twin that can be found."""
    qubits = len(target).bit_length() - 1
    rng = np.random.default_rng(0)
    chosen = expand(bases, qubits)
    for _ in range(2 * qubits + 2):
        if (twin := find_twin(target, chosen)) is None:
            break
        # Y comes last: it needs complex gates, and few real states can be told apart only by it.
        for letters in ("XZ", "XYZ"):
            options = ["".join(rng.choice(list(letters), qubits)) for _ in range(32)]
            gaps = [float(_mismatch(twin, target, option)) for option in options]
            if max(gaps) > 0.05 * (1 - abs(np.vdot(twin, target)) ** 2):
                break
        chosen = expand([*chosen, options[int(np.argmax(gaps))]], qubits)
    return chosen
