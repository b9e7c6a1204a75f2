"""The fidelity as a product over windows of neighbouring qubits, whose variance is linear in n.

Let f(A) = tr(ρ_A σ_A) / tr(σ_A²) compare the device's state ρ with the target σ on the qubits A.
Where correlations are shorter than a window, an error changes the windows that hold it as it does
the whole, and what it does at a window's edge cancels against the next. So the fidelity is
Π f(window) / Π f(overlap of two successive windows).

Each f is Σ ⟨P⟩_σ ⟨P⟩_ρ / Σ ⟨P⟩_σ² over the window's Pauli operators P that some basis measured.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aae.circuits.bases import transform
from aae.estimation.fidelity import Estimate
from aae.estimation.wide.frames import IDENTITY, Frames, choices
from aae_backends import mps
from aae_backends.counts import Counts

_SIZES = range(3, 8)  # of a window, which has 4^size operators
_NEGLIGIBLE = 0.001  # a bias that no larger window need lower
_TRUNCATIONS = (1, 2, 4)  # bonds
_LEAST_KEPT = 0.1  # the fidelity below which a truncation stands for no useful loader
_GROUPS = 50  # of bases, which the jackknife leaves out in turn


@dataclass(frozen=True, eq=False)
class Factorised:
    """Random bases, and the target's mean of every operator of each window.

    ``missed`` is the share of the loss from depolarising single qubits that the windows misjudge,
    and ``offset`` their largest relative error on truncations of the target. Both follow from the
    target alone, and stand for a device's noise and for a loader's approximation.
    """

    letters: np.ndarray
    turns: np.ndarray
    means: list[np.ndarray]
    missed: float
    offset: float

    between_bases = 0.0  # they are pooled, so their draw matters little

    @classmethod
    def drawn(cls, tensors: mps.Tensors, rows: int, rng: np.random.Generator) -> list[Factorised]:
        """Ever larger windows in the same bases. An entangled qubit gets more X and Y."""
        frames, found = Frames.of(tensors), list[Factorised]()
        shares = np.outer(frames.mixedness**0.5, [1, 1, 0]) + [0, 0, 1]
        letters = choices(np.tile(shares, (rows, 1, 1)), rng)
        for size in _SIZES[: len(tensors) - _SIZES[0] + 1]:
            means = list(_means(tensors, frames, size))
            biases = _missed(means, frames), _offset(means, tensors, frames)
            found.append(cls(letters, frames.turns(letters), means, *biases))
            if found[-1].bias(1 / math.e) <= _NEGLIGIBLE:
                break
        return found

    @property
    def name(self) -> str:
        return f"windows of {self.means[0].ndim}"

    def measured(self, counts: Counts) -> Estimate:
        """The fidelity, from counts in each basis. Its error covers the shots and the draw."""
        groups = min(_GROUPS, len(counts))
        products = np.ones(1 + groups)  # from all bases, and then without each group
        for first, means in enumerate(self.means):
            window = range(first, first + means.ndim)
            subsets = mps.bits_of(range(2**means.ndim), means.ndim)
            parities = transform(counts.marginal(window).frequencies(), "X" * means.ndim)
            words = np.where(subsets, self.letters[:, None, window], IDENTITY)
            operators, places = np.unique(
                words @ 4 ** np.arange(means.ndim)[::-1], return_inverse=True
            )
            cells = (np.arange(len(counts))[:, None] % groups * len(operators) + places).ravel()
            sums, uses = (
                _jackknifed(
                    np.bincount(cells, weights, groups * len(operators)).reshape(groups, -1)
                )
                for weights in (parities.ravel() * len(subsets) ** 0.5, None)
            )
            ideal = means.ravel()[operators] * (uses > 0)
            products *= _factor(ideal, sums / np.maximum(uses, 1), operators, first)
        return Estimate(float(products[0]), float(products[1:].std() * (groups - 1) ** 0.5))

    def bias(self, fidelity: float) -> float:
        """What ``missed`` and ``offset`` amount to at this fidelity."""
        return abs(fidelity) * (self.missed * abs(math.log(abs(fidelity) or 1)) + self.offset)


def _jackknifed(by_group: np.ndarray) -> np.ndarray:
    return by_group.sum(axis=0) - np.vstack([0 * by_group[:1], by_group])


def _means(tensors: mps.Tensors, frames: Frames, size: int) -> Iterator[np.ndarray]:
    """For each window, ⟨P⟩ with an axis for each qubit's letter."""
    for first, states in enumerate(mps.window_states(tensors, size)):
        table = (states.conj().T @ states).reshape([2] * 2 * size)
        for done, operators in enumerate(frames.operators[first : first + size]):
            table = np.tensordot(table, operators, ((0, size - done), (1, 2)))
        yield table.real


def _offset(means: list[np.ndarray], tensors: mps.Tensors, frames: Frames) -> float:
    errors = [0.0]
    for truncated in (mps.compressed(tensors, bond)[0] for bond in _TRUNCATIONS):
        if (exact := abs(mps.overlap(tensors, truncated)) ** 2) >= _LEAST_KEPT:
            product, others = 1.0, _means(truncated, frames, means[0].ndim)
            for first, (ideal, other) in enumerate(zip(means, others, strict=True)):
                product *= _factor(ideal.ravel(), other.ravel(), np.arange(ideal.size), first)
            errors.append(abs(product / exact - 1))
    return float(max(errors))


def _factor(ideal: np.ndarray, seen: np.ndarray, operators: np.ndarray, first: int) -> Any:
    """f of a window, over that of its overlap with the one before, which lacks its last qubit."""
    terms = np.array([ideal * seen, ideal**2])
    shared = np.divide(*terms[..., operators % 4 == IDENTITY].sum(axis=-1)) if first else 1.0
    return np.divide(*terms.sum(axis=-1)) / shared


def _missed(means: list[np.ndarray], frames: Frames) -> float:
    """Depolarising a qubit shrinks the operators that act on it, and their weight is known.

    The entangled qubits count most, since the gates and so most errors are theirs.
    """
    exact = (2 + frames.mixedness) / 4
    seen = np.zeros_like(exact)
    for first, window in enumerate(means):
        for sign, part in ((1, window), (-1, window[..., IDENTITY]))[: 1 + (first > 0)]:
            for axis in range(part.ndim):
                untouched = (part.take(IDENTITY, axis) ** 2).sum() / (part**2).sum()
                seen[first + axis] += sign * (1 - untouched)
    weights = frames.mixedness**0.5 + 1e-3
    return float(weights @ abs(seen - exact) / (weights @ exact))
