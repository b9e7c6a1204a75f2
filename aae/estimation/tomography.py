"""The pure state that a circuit prepares, from one round of counts in every Pauli basis.

Least squares give the density matrix. Decoherence lowers its largest eigenvalue and hardly
turns the eigenvector, which is therefore the state that the circuit's angles stand for. What turns
it most is noise on single qubits at the end, which the counts show, and which is undone first.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.linalg import hadamard
from scipy.sparse.linalg import LinearOperator, cg

from aae.costs.objective import Setting
from aae.estimation.fidelity import Estimate, operators_in, pauli_bases
from aae.runtime.deferred import cirq, sympy
from aae_backends.counts import Counts

if TYPE_CHECKING:
    from aae.circuits.gates import Gate

MOST_QUBITS = 8  # which take 3,281 bases; each further qubit triples them
_DRAWS = 8  # of the bootstrap; each has an error in every amplitude, so few are needed
_ITERATIONS = 3  # of conjugate gradients from equal weights, which give nearly all of the gain
_SOFTENING = 0.3  # of a mean outcome's probability; bounds the weight of an outcome that is rare
_HALF_PAULIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]]) / 2
_DECAYS = -0.05, 0.2  # of one qubit at the end; beyond these, the fit has seen shot noise
# Rz and then Rx, after which a measurement of Z is one of this letter. Real circuits are made of
# Ry, and a fault of that gate must not turn the bases along with the state.
_TURNS = {"X": (np.pi / 2, np.pi / 2), "Y": (0.0, np.pi / 2), "Z": (0.0, 0.0)}
_REAL_GATES = {"ry", "h", "x", "z", "cx", "cz"}


class Tomogram(NamedTuple):
    """A measured state, its weight in the density matrix, and its infidelity from shot noise."""

    state: np.ndarray
    weight: float
    noise: float

    def infidelity(self, target: np.ndarray) -> Estimate:
        """The prepared state's infidelity, without the part that shot noise adds on average."""
        raw = 1 - abs(np.vdot(target, self.state)) ** 2
        value = min(1.0, (raw - self.noise) / max(1 - self.noise, 0.5))
        directions = max(len(target) - 1, 1) * (1 + np.iscomplexobj(self.state))
        each = self.noise / directions
        variance = 4 * max(value, 0) * each + 2 * directions * each**2 * (1 + 1 / _DRAWS)
        return Estimate(float(value), float(variance**0.5))

    def stored(self) -> list[Any]:
        """The tomogram as plain values, which ``restored`` reads."""
        parts = [self.state.real, self.state.imag][: 1 + np.iscomplexobj(self.state)]
        return [np.array(parts).tolist(), self.weight, self.noise]

    @classmethod
    def restored(cls, stored: list[Any]) -> Tomogram:
        real, *imaginary = map(np.array, stored[0])
        return cls(real + 1j * imaginary[0] if imaginary else real, *stored[1:])


@dataclass(frozen=True)
class Tomography:
    """The measurement of so many qubits. A real state needs only half of the bases."""

    qubits: int
    is_real: bool

    @classmethod
    def of(cls, gates: Iterable[Gate], qubits: int, is_complex: bool) -> Tomography:
        """The tomography of these gates' state, which is held against real or complex data."""
        return cls(qubits, not is_complex and all(gate.name in _REAL_GATES for gate in gates))

    @property
    def setting(self) -> Setting:
        """One circuit for all the bases, with a row of angles for each."""
        return _layout(self)[0]

    def shots_for(self, total: float) -> int:
        """The shots in each basis, for about ``total`` in all."""
        from aae_backends.wrappers.twirling import SHOT_UNIT  # which loads Cirq

        return SHOT_UNIT * max(1, round(total / len(_layout(self)[1]) / SHOT_UNIT))

    def read(self, counts: Counts, post_selected: bool = False) -> Tomogram:
        """The state behind a row for each basis. ``post_selected`` keeps a last bit of 1 only."""
        rng, gains = np.random.default_rng(0), 1.0
        tables = [c.frequencies() for c in (counts, *map(counts.resampled, [rng] * _DRAWS))]
        weight, rough = self._dominant(self._fitted(tables[0], 1.0, 0))
        # An outcome that is rare in this state has little noise, and so counts for more.
        expected = self._frequencies(self._means_of(rough)) * min(weight, 1)
        precisions = 1 / (expected + (1 - min(weight, 1) + _SOFTENING) / len(rough))
        means = [self._fitted(table, precisions, _ITERATIONS) for table in tables]
        for _ in range(2):  # the state has taken up a part of the decay, which the second finds
            gains = gains * self._local_gains(gains * means[0])
        found = [self._dominant(gains * each) for each in means]
        states = np.array([state[1::2] if post_selected else state for _, state in found])
        states /= np.linalg.norm(states, axis=1, keepdims=True) + 1e-300
        noise = 1 - np.mean(abs(states[1:] @ states[0].conj()) ** 2)
        return Tomogram(states[0], weight, max(float(noise), 1e-12))

    def _frequencies(self, means: np.ndarray) -> np.ndarray:
        """Each basis's frequencies, given the mean of every Pauli operator."""
        return means[_layout(self)[1]] @ _signs(self.qubits) / 2**self.qubits

    def _fitted(self, frequencies: np.ndarray, precisions: Any, iterations: int) -> np.ndarray:
        """The means by weighted least squares, from a start that is exact for equal weights."""
        operators, size = _layout(self)[1].ravel(), 4**self.qubits
        uses = np.bincount(operators, minlength=size).clip(1)

        def sums(rows: np.ndarray) -> np.ndarray:
            return np.bincount(operators, (rows @ _signs(self.qubits)).ravel(), size)

        def operator(apply: Callable[[np.ndarray], np.ndarray]) -> LinearOperator:
            return LinearOperator((size, size), apply, dtype=float)

        normal = operator(lambda means: sums(precisions * self._frequencies(means)))
        known, even = sums(precisions * frequencies), sums(frequencies) / uses
        return cg(
            normal, known, even, rtol=1e-9, maxiter=iterations, M=operator(lambda r: r / uses)
        )[0]

    def _means_of(self, state: np.ndarray) -> np.ndarray:
        n = self.qubits
        pure = np.outer(state.conj(), state).reshape([2] * 2 * n)
        pure = pure.transpose(np.arange(2 * n).reshape(2, n).T.ravel())
        for _ in range(n):
            pure = pure.reshape(4, -1).T @ (2 * _HALF_PAULIS).T
        return pure.real.ravel()

    def _local_gains(self, means: np.ndarray) -> np.ndarray:
        """The factors that make up for operators on more qubits having decayed further."""
        pure, n = self._means_of(self._dominant(means)[1]), self.qubits
        sizes = np.count_nonzero(np.indices([4] * n), axis=0).ravel() - 3 * n / 4
        terms = np.column_stack([pure, -pure * sizes])
        kept, lost = np.linalg.lstsq(terms[1:], means[1:])[0]
        return np.exp(np.clip(lost / max(kept, 0.1), *_DECAYS) * sizes)

    def _dominant(self, means: np.ndarray) -> tuple[float, np.ndarray]:
        """The density matrix's largest eigenvalue and its eigenvector."""
        n, matrix = self.qubits, means
        for _ in range(n):  # each turns the first qubit's letter into its row and column, last
            matrix = matrix.reshape(4, -1).T @ _HALF_PAULIS
        rows_first = [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]
        matrix = matrix.reshape([2] * 2 * n).transpose(rows_first).reshape(2**n, -1)
        weights, vectors = np.linalg.eigh(matrix.real if self.is_real else matrix)
        return float(weights[-1]), vectors[:, -1]


@functools.cache
def _signs(qubits: int) -> np.ndarray:
    """Each outcome's parity on each subset of the qubits."""
    return hadamard(2**qubits, float)


@functools.cache
def _layout(tomography: Tomography) -> tuple[Setting, np.ndarray]:
    """The setting, and the Pauli operator that each basis measures on each subset of qubits."""
    bases = pauli_bases(tomography.qubits, tomography.is_real)
    turns = np.array([[_TURNS[letter] for letter in basis] for basis in bases])
    gates, values = [], {}
    for qubit in range(tomography.qubits):
        for column, (axis, gate) in enumerate((("z", cirq.rz), ("x", cirq.rx))):
            values[f"basis_{axis}{qubit}"] = turns[:, qubit, column]
            gates.append(gate(sympy.Symbol(f"basis_{axis}{qubit}"))(cirq.LineQubit(qubit)))
    return Setting("tomography", cirq.FrozenCircuit(gates), values), operators_in(bases)
