"""Direct fidelity estimation (Flammia and Liu, 2011), with the Pauli operators grouped by basis.

⟨ψ|ρ|ψ⟩ = Σ_P ⟨P⟩_ψ ⟨P⟩_ρ / 2ⁿ over all Pauli operators P. One basis, a word in X, Y and Z,
measures the 2ⁿ operators that have either its letter or the identity on each qubit. Sharing each
operator's term among the bases that measure it gives every outcome a score, and the mean score of
the shots is the fidelity. The scores depend on the data alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from aae.circuits.bases import TURNS, probabilities, transform
from aae_backends.counts import Counts
from aae_backends.errors import DeviceError

MAX_BASES = 128  # so that a real state of five qubits gets all of its 122
_SAVING = 0.75  # about the share of even shots that weighted ones need
_ROWS_FOR_EACH_BASIS = 4  # on average; finer shares of the shots gain little
_BETWEEN_BASES = 0.01  # the variance, on a noisy device, of the means of drawn bases
_FEWEST_DRAWN, _MOST_DRAWN = 32, 1024  # bases: enough to show their variance, and few to bill
_STEP = 1e-6  # of a readout error, for its slope


@dataclass(frozen=True, eq=False)
class Design:
    """The bases that measure a fidelity, and what each outcome adds to it.

    ``scores`` has a row for each basis and a column for each outcome.

    ``is_sample`` says that the bases were drawn at random, which adds to the estimate's error.
    """

    bases: tuple[str, ...]
    scores: np.ndarray
    is_sample: bool

    name = "direct"

    @property
    def turns(self) -> np.ndarray:
        """The angles of the Rz and the Ry before each qubit is read: (bases, qubits, 2)."""
        return np.array([[TURNS[letter] for letter in basis] for basis in self.bases])

    def on(self, counts: Counts) -> tuple[np.ndarray, np.ndarray]:
        """The scores of the counts' outcomes, and a 1 for each that passes any post-selection."""
        has_ancilla = 2 ** len(counts.qubits) > self.scores.shape[1]
        keep = np.array([0.0, 1.0] if has_ancilla else [1.0])
        return np.kron(self.scores, keep), np.tile(keep, self.scores.shape[1])

    def estimate(self, counts: Counts) -> Estimate:
        return estimate(self, counts)


@dataclass(frozen=True)
class Estimate:
    """A measured number and its standard error."""

    value: float
    stderr: float


def design_for(target: np.ndarray, rng: np.random.Generator, max_bases: int = MAX_BASES) -> Design:
    """Every basis that is needed if there are at most ``max_bases``, and else a sample of them."""
    qubits = len(target).bit_length() - 1
    is_real = not np.iscomplexobj(target)
    if ((3**qubits + 1) // 2 if is_real else 3**qubits) > max_bases:
        return _drawn_design(target, max_bases, rng)
    return _design_of(target, pauli_bases(qubits, is_real))


def pauli_bases(qubits: int, is_real: bool) -> list[str]:
    """All that are needed: an operator with an odd number of Y has the mean 0 in a real state."""
    words = map("".join, product("ZXY", repeat=qubits))
    return [word for word in words if not (is_real and word.count("Y") % 2)]


def design_to_reach(
    target: np.ndarray, stderr: float, least_shots: int, rng: np.random.Generator
) -> tuple[Design, int]:
    """A design and the shots for each of its rows, which give about this standard error.

    A basis that measures more of the data's weight gets more shots, by standing in several rows.
    """
    design, least = design_for(target, rng), max(least_shots, 2)
    variance = _variance(target, design)
    if design.is_sample:  # the draw has weighed the bases already, and adds a variance of its own
        rows = int(np.clip(3 * _BETWEEN_BASES / stderr**2, _FEWEST_DRAWN, _MOST_DRAWN))
        left = max(stderr**2 - _BETWEEN_BASES / rows, stderr**2 / 3)
        return _drawn_design(target, rows, rng), max(least, math.ceil(variance / left / rows))
    bases = list(design.bases)
    operators, weights = operators_in(bases), _means(target, bases) ** 2
    uses = np.bincount(operators.ravel()).astype(float)
    while len(bases) < min(
        _ROWS_FOR_EACH_BASIS * len(operators), _SAVING * variance / stderr**2 / least
    ):
        best = int((weights / (uses * (uses + 1))[operators]).sum(axis=1).argmax())
        uses[operators[best]] += 1
        bases.append(bases[best])
    design = _design_of(target, bases)
    return design, max(least, math.ceil(_variance(target, design) / stderr**2 / len(bases)))


def _variance(target: np.ndarray, design: Design) -> float:
    """The most that one shot's score varies, between ideal and uniform outcomes."""
    ideal = np.array([probabilities(target, basis) for basis in design.bases])
    scores = design.scores
    mixtures = (share * ideal + (1 - share) / len(target) for share in (0.3, 0.65, 1.0))
    return max(((q * scores**2).sum(1) - (q * scores).sum(1) ** 2).mean() for q in mixtures)


def _design_of(target: np.ndarray, bases: Sequence[str]) -> Design:
    """Each operator's term is shared evenly among the rows that measure it."""
    operators = operators_in(bases)
    terms = _means(target, bases) / np.bincount(operators.ravel())[operators]
    return Design(tuple(bases), parities(terms * len(bases) / len(target)), False)


def operators_in(bases: Sequence[str]) -> np.ndarray:
    """The operator that each basis measures on each subset of the qubits, as IXYZ in base 4."""
    letters = np.array([["IXYZ".index(letter) for letter in basis[::-1]] for basis in bases])
    places = np.arange(letters.shape[1])
    return (letters * 4**places) @ (np.arange(2 ** len(places)) >> places[:, None] & 1)


def _means(target: np.ndarray, bases: Sequence[str]) -> np.ndarray:
    """The target's mean of each operator that ``operators_in`` gives for these bases."""
    return parities(np.array([probabilities(target, basis) for basis in bases]))


def _drawn_design(target: np.ndarray, rows: int, rng: np.random.Generator) -> Design:
    bases = tuple(_drawn(target, rng) for _ in range(rows))
    means = _means(target, bases)
    identities = len(bases[0]) - np.bitwise_count(np.arange(len(target))).astype(int)
    terms = means / 3.0**identities  # so many bases measure each operator
    terms /= (terms * means).sum(axis=1, keepdims=True)  # by 2ⁿ times the basis's probability
    return Design(bases, parities(terms), True)


def parities(rows: np.ndarray) -> np.ndarray:
    """Σ_x (−1)^(x·s) row[x] for each subset s of the qubits."""
    size = rows.shape[-1]
    return transform(rows, "X" * (size.bit_length() - 1)) * size**0.5


def _drawn(target: np.ndarray, rng: np.random.Generator) -> str:
    """Draw an operator with the probability ⟨P⟩²/2ⁿ, and a random letter for each identity.

    As P = XᵃZᵇ up to a phase, a is the XOR of two independent outcomes, and b follows from it.
    """
    size = len(target)
    flips = np.bitwise_xor.reduce(rng.choice(size, 2, p=np.abs(target) ** 2))
    weights = np.abs(parities(target[np.arange(size) ^ flips].conj() * target)) ** 2
    signs = rng.choice(size, p=weights / weights.sum())
    places = range(size.bit_length() - 2, -1, -1)
    letters = ("IZXY"[2 * (flips >> place & 1) + (signs >> place & 1)] for place in places)
    return "".join("XYZ"[rng.integers(3)] if letter == "I" else letter for letter in letters)


def estimate(design: Design, counts: Counts) -> Estimate:
    """The fidelity, from a row of counts for each basis. Any ancilla is post-selected on 1.

    The standard error covers the shots, the draw of the bases, and under readout mitigation the
    shots behind each readout error.
    """
    scores, accepted = design.on(counts)

    def ratio(counts: Counts) -> tuple[float, float]:
        frequencies = counts.frequencies()
        share = float((frequencies @ accepted).mean())
        if share <= 0:
            raise DeviceError("No shot passed the post-selection. Raise compare.shots.")
        return float((frequencies * scores).sum(axis=1).mean()) / share, share

    value, share = ratio(counts)
    residuals = (scores - value * accepted) / share
    if design.is_sample:
        variance = (counts.frequencies() * residuals).sum(axis=1).var(ddof=1)
    else:
        variance = counts.variance_of_mean(residuals).mean()
    variance /= len(counts)
    for error, nudged in _nudged_readout_errors(counts):
        slope = (ratio(nudged)[0] - value) / _STEP
        variance += slope**2 * max(error * (1 - error), 0) / counts.calibration_shots
    return Estimate(value, float(variance**0.5))


def _nudged_readout_errors(counts: Counts) -> Iterator[tuple[float, Counts]]:
    """Each calibrated readout error, and the counts as corrected for a slightly larger one."""
    if counts.correction is None:
        return
    for qubit, true in product(range(len(counts.correction)), (0, 1)):
        confusion = np.linalg.inv(counts.correction)
        error = confusion[qubit, 1 - true, true]
        confusion[qubit, 1 - true, true] += _STEP
        confusion[qubit, true, true] -= _STEP
        yield error, replace(counts, correction=np.linalg.inv(confusion))
