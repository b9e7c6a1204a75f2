"""Direct fidelity estimation at any width: unbiased, with a variance that entanglement raises.

As in ``fidelity``, a basis is drawn by the weight ⟨P⟩²/2ⁿ of the Pauli operators P that it
measures, and each operator's term is shared among its bases. Two things keep the variance low on
many qubits. Each qubit's Z is turned along its Bloch vector. And where P has the identity, the
letter ℓ takes the share β(ℓ) that the qubit has of it in the other operators, in place of ⅓. A
product state is then measured in one basis, and its score is 1 for one outcome and 0 for the rest.

In a basis b whose ideal distribution is p, the outcome x scores Σ_y p(y) Π (β ± 1)/2 over the
probability of drawing b. The product is over the qubits, with + where x and y agree.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aae.estimation.fidelity import Estimate
from aae.estimation.wide.frames import IDENTITY, Frames, choices, turned
from aae_backends import mps
from aae_backends.counts import Counts, outcomes_of

_DRAWING_BOND = 8  # of the state that bases are drawn from; the work grows as its sixth power
_DENSE_UP_TO = 24  # qubits
_CELLS = 2**17  # numbers held at once
_AGREE = np.array([[1.0, -1.0], [-1.0, 1.0]])


@dataclass(frozen=True, eq=False)
class Direct:
    """Bases that were drawn for a state, a row for each.

    Attributes:
        turns: The angles of the Rz and the Ry before each qubit is read: (rows, qubits, 2).
        shares: β of each qubit's letter: (rows, qubits).
        chances: The probability with which each basis was drawn.
    """

    tensors: mps.Tensors
    turns: np.ndarray
    shares: np.ndarray
    chances: np.ndarray

    name = "direct"
    between_bases = 0.03  # the variance of their means on a noisy device, which no pilot shows

    @classmethod
    def drawn(
        cls, tensors: mps.Tensors, rows: int, rng: np.random.Generator, power: float = 1.0
    ) -> Direct:
        """Drawn by a simpler state's weights, and for what that lacks by the shares alone.

        A ``power`` below 1 reads nearly pure qubits off their axis more often. Where they are few,
        that spares the rare bases whose scores are huge.
        """
        frames, (simpler, lost) = Frames.of(tensors), mps.compressed(tensors, _DRAWING_BOND)
        shares = np.outer(frames.mixedness**power, [1, 1, -1]) + [0, 0, 2]
        shares, independent = shares / shares.sum(axis=1, keepdims=True), min(0.5, 2 * lost)
        letters = _operators(simpler, frames, rows, rng)
        is_free = (letters == IDENTITY) | (rng.random((rows, 1)) < independent)
        letters = np.where(is_free, choices(np.tile(shares, (rows, 1, 1)), rng), letters)
        turns, own = frames.turns(letters), shares[np.arange(len(tensors)), letters]
        weights = [_weight(turned(simpler, t), beta) for t, beta in zip(turns, own, strict=True)]
        chances = (1 - independent) * np.array(weights) + independent * own.prod(axis=1)
        return cls(tensors, turns, own, chances)

    def measured(self, counts: Counts) -> Estimate:
        """The fidelity, from counts in each basis. Its error covers the shots and the draw."""
        means = []
        for row in range(len(counts)):
            _, bits, tallies = counts[row : row + 1].bits()
            means.append(tallies @ self._scores(row, bits, counts.correction) / counts.shots)
        return Estimate(float(np.mean(means)), float(np.std(means, ddof=1) / len(means) ** 0.5))

    def bias(self, fidelity: float) -> float:
        return 0.0

    def _scores(self, row: int, bits: np.ndarray, correction: np.ndarray | None) -> np.ndarray:
        tensors, factors = turned(self.tensors, self.turns[row]), _factors(self.shares[row])
        if correction is not None:
            factors = correction.swapaxes(1, 2) @ factors
        qubits, work = len(tensors), len(bits) * sum(len(tensor) ** 3 for tensor in tensors)
        if qubits <= _DENSE_UP_TO and 4 * qubits * 2**qubits < work:
            table = abs(mps.to_dense(tensors)) ** 2
            for factor in factors:  # each moves the first bit to the end
                table = table.reshape(2, -1).T @ factor.T
            return table.ravel()[outcomes_of(bits)] / self.chances[row]
        pieces = 1 + len(bits) * max(map(len, tensors)) ** 2 // _CELLS
        sums = [_sums(tensors, factors, each) for each in np.array_split(bits, pieces) if len(each)]
        return np.concatenate(sums) / self.chances[row]


def _operators(
    tensors: mps.Tensors, frames: Frames, rows: int, rng: np.random.Generator
) -> np.ndarray:
    """Operators drawn letter by letter with the probability ⟨P⟩²/2ⁿ."""
    left, letters = np.ones((rows, 1, 1)), []
    for tensor, own in zip(tensors, frames.operators, strict=True):
        options = np.einsum(
            "asc,rab,pst,btd->rpcd", tensor.conj(), left, own, tensor, optimize=True
        )
        letters.append(choices((abs(options) ** 2).sum(axis=(2, 3)), rng))
        left = options[np.arange(rows), letters[-1]]
        left = left / np.linalg.norm(left, axis=(1, 2), keepdims=True)
    return np.transpose(letters)


def _factors(shares: np.ndarray) -> np.ndarray:
    """(β ± 1)/2 for each qubit, outcome bit x and ideal bit y."""
    return (shares[:, None, None] + _AGREE) / 2


def _weight(tensors: mps.Tensors, shares: np.ndarray) -> float:
    """The probability that the state's own draw gives this basis: the mean of its ideal sums."""
    joined = np.ones((1, 1))
    for tensor, factor in zip(tensors, _factors(shares), strict=True):
        transfer = np.einsum("asc,bsd->sabcd", tensor.conj(), tensor).reshape(2, len(joined), -1)
        mixed = np.tensordot(factor, joined @ transfer, 1)
        joined = np.tensordot(transfer, mixed, ((0, 1), (0, 1)))
    return float(joined[0, 0].real)


def _sums(tensors: mps.Tensors, factors: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Σ_y p(y) Π factors[x, y], for each row x of bits."""
    joined = np.ones((len(bits), 1, 1))
    for tensor, factor, column in zip(tensors, factors, bits.T, strict=True):
        left, _, right = tensor.shape
        half = (joined.reshape(-1, left) @ tensor.reshape(left, -1)).reshape(-1, left, 2, right)
        half *= factor[column][:, None, :, None]
        joined = tensor.reshape(-1, right).conj().T @ half.reshape(len(bits), -1, right)
    return joined[:, 0, 0].real
