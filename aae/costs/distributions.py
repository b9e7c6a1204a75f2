"""Outcome distributions that are evaluated point by point, with no array of length 2ⁿ."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aae.targets.target import Target
from aae_backends.counts import Counts
from aae_backends.errors import InputError

_CELLS = 2**17  # outcomes × terms held at once
_MOST_PAIRED = 1024  # entries, where the work is quadratic in their number


class OutcomeDistribution(ABC):
    """A distribution over the outcomes of some qubits."""

    qubits: int

    @abstractmethod
    def at(self, outcomes: np.ndarray) -> np.ndarray:
        """The probability p(x) of each outcome x."""

    @abstractmethod
    def blurred(self, outcomes: np.ndarray, decay: float) -> np.ndarray:
        """Σ_y p(y) decay^(bits in which x and y differ), for each outcome x."""


def _sums(
    factors: Callable[[np.ndarray], np.ndarray], outcomes: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """Σ_k factors(x)[k] terms[k] for each outcome x, a few outcomes at a time."""
    chunks = np.array_split(outcomes, 1 + len(outcomes) * len(terms) // _CELLS)
    return np.concatenate([np.einsum("xk,k->x", factors(x[:, None]), terms) for x in chunks])


def _parity(bits: np.ndarray) -> np.ndarray:
    """(−1)^(number of ones)."""
    return 1 - 2 * (np.bitwise_count(bits) & 1).view(np.int8)


def _power(base: float, bits: np.ndarray) -> np.ndarray:
    """base^(number of ones)."""
    return (base ** np.arange(64))[np.bitwise_count(bits)]


@dataclass(frozen=True, eq=False)
class Measured(OutcomeDistribution):
    """The frequencies of the ascending ``outcomes`` that occurred."""

    outcomes: np.ndarray
    frequencies: np.ndarray
    qubits: int

    @classmethod
    def each_of(cls, counts: Counts) -> list[Measured]:
        """One for each binding."""
        if counts.correction is not None:
            raise InputError(
                "Readout mitigation needs a table of all outcomes, and the data is sparse. "
                "Set mitigate_readout=false, or pass the data as an array."
            )
        rows, outcomes, tallies = counts.entries()
        order = np.lexsort((outcomes, rows))
        return [
            cls(outcomes[own], tallies[own] / counts.shots, len(counts.qubits))
            for own in np.split(order, np.cumsum(np.bincount(rows))[:-1])
        ]

    def at(self, outcomes: np.ndarray) -> np.ndarray:
        places = np.searchsorted(self.outcomes[:-1], outcomes)
        return self.frequencies[places] * (self.outcomes[places] == outcomes)

    def blurred(self, outcomes: np.ndarray, decay: float) -> np.ndarray:
        return _sums(lambda x: _power(decay, x ^ self.outcomes), outcomes, self.frequencies)


@dataclass(frozen=True, eq=False)
class TargetDistribution(OutcomeDistribution):
    """The outcomes of a target of few non-zero entries, when it is measured in ``basis``."""

    target: Target
    basis: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", self.target.qubits)

    def _mask(self, letters: str) -> int:
        return int("".join("01"[letter in letters] for letter in self.basis), 2)

    @cached_property
    def _values(self) -> np.ndarray:
        """After S† on each qubit in Y, which can then be treated as one in X."""
        if "Y" not in self.basis:
            return self.target.nonzero()[1]
        turns = np.bitwise_count(self.target.nonzero()[0] & self._mask("Y")) % 4
        return self.target.nonzero()[1] * np.array([1, -1j, -1, 1j])[turns]

    def at(self, outcomes: np.ndarray) -> np.ndarray:
        """|Σ_j d_j ⟨x|H|j⟩|², in O(K) for each outcome."""
        indices, plain, turned = self.target.nonzero()[0], self._mask("Z"), self._mask("XY")

        def hadamard(x: np.ndarray) -> np.ndarray:
            return _parity(x & turned & indices) * (x & plain == indices & plain)

        return np.abs(_sums(hadamard, outcomes, self._values)) ** 2 / 2 ** turned.bit_count()

    def blurred(self, outcomes: np.ndarray, decay: float) -> np.ndarray:
        """⟨d|⊗(|x⟩⟨x| + decay |¬x⟩⟨¬x|)|d⟩, in O(K²) for each outcome."""
        plain, turned = self._mask("Z"), self._mask("XY")
        first, flipped, products = self._pairs
        ones = np.bitwise_count(flipped)
        terms = products * ((1 - decay) / 2) ** ones
        terms *= ((1 + decay) / 2) ** (turned.bit_count() - ones)

        def factors(x: np.ndarray) -> np.ndarray:
            signs = _parity(x & flipped)
            return signs * _power(decay, (x ^ first) & plain) if plain else signs

        return _sums(factors, outcomes, terms)

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """j, j ⊕ k and the weight of each pair of indices j ≤ k that agree on the qubits in Z."""
        indices, values = self.target.nonzero()[0], self._values
        if len(indices) > _MOST_PAIRED:
            raise InputError(
                f"The Hamming kernel and the shadow cost take at most {_MOST_PAIRED} sparse "
                f"entries, and there are {len(indices)}. Use cost=mmd with kernel=identity."
            )
        plain = indices & self._mask("Z")
        j, k = np.nonzero(np.triu(plain[:, None] == plain))
        return (
            indices[j],
            indices[j] ^ indices[k],
            (values[j].conj() * values[k]).real * (1 + (j < k)),
        )

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draw in Z, then turn one qubit at a time and redraw its bit given the others."""
        cumulative = np.cumsum(np.abs(self.target.nonzero()[1]) ** 2)
        evenly = (np.arange(size) + rng.random()) / size
        outcomes = self.target.nonzero()[0][np.searchsorted(cumulative[:-1], evenly)]
        for qubit, letter in enumerate(self.basis):
            if letter != "Z":
                so_far = TargetDistribution(
                    self.target, self.basis[: qubit + 1].ljust(self.qubits, "Z")
                )
                other = outcomes ^ (1 << (self.qubits - 1 - qubit))
                stay, move = so_far.at(outcomes), so_far.at(other)
                outcomes = np.where(rng.random(size) * (stay + move) < move, other, outcomes)
        return outcomes
