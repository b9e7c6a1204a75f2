"""Measurement outcomes of one circuit under many bindings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from aae_backends.errors import InputError
from aae_backends.mps import bits_of, indices_of

INT64_UP_TO = 62  # measured qubits; an outcome of more is a Python integer
_MAX_DENSE_CELLS = 2**28  # 2 GB of counts


def fits_dense(width: int, shots: int) -> bool:
    """Whether a full row of 2**width counts is no larger than a list of the shots."""
    return 2**width <= max(64, 4 * shots)


@dataclass(frozen=True, eq=False)
class Counts:
    """A row of counts per binding. ``qubits[0]`` is the most significant bit of an outcome.

    ``correction`` is set by readout mitigation: per qubit, the inverse of the 2×2 matrix
    P(read | true). It changes ``frequencies`` and ``per_shot``; the counts stay as measured.
    """

    _table: Any  # ndarray or CSR array, (bindings, 2**n), or a column for each of ``_outcomes``
    qubits: tuple[Any, ...]
    shots: int
    correction: np.ndarray | None = None
    calibration_shots: int = 0  # behind each readout error in ``correction``
    _outcomes: np.ndarray | None = None  # past INT64_UP_TO qubits, the bits of those that occurred

    @classmethod
    def from_dense(cls, table: np.ndarray, qubits: Sequence[Any]) -> Counts:
        """Counts from integers of shape (bindings, 2**n)."""
        return cls(table, tuple(qubits), int(table[0].sum()))

    @classmethod
    def from_shots(cls, outcomes: np.ndarray, qubits: Sequence[Any]) -> Counts:
        """Counts from one integer outcome per shot, shape (bindings, shots)."""
        bindings, shots = outcomes.shape
        rows = np.repeat(np.arange(bindings), shots)
        return cls._from_entries(rows, outcomes.ravel(), np.ones_like(rows), bindings, qubits)

    @classmethod
    def from_bits(cls, bits: np.ndarray, qubits: Sequence[Any]) -> Counts:
        """Counts from the bits of each shot, shape (bindings, shots, n)."""
        bindings, shots, width = bits.shape
        rows = np.repeat(np.arange(bindings), shots)
        return cls._from_bits(rows, bits.reshape(-1, width), np.ones_like(rows), bindings, qubits)

    @classmethod
    def from_dicts(cls, tallies: Sequence[Mapping[int, int]], qubits: Sequence[Any]) -> Counts:
        """Counts from one ``{outcome: count}`` per binding."""
        rows = np.repeat(np.arange(len(tallies)), [len(tally) for tally in tallies])
        bits = bits_of((outcome for tally in tallies for outcome in tally), len(qubits))
        counts = np.array([count for tally in tallies for count in tally.values()], np.int64)
        return cls._from_bits(rows, bits, counts, len(tallies), qubits)

    @classmethod
    def _from_bits(
        cls,
        rows: np.ndarray,
        bits: np.ndarray,
        counts: np.ndarray,
        bindings: int,
        qubits: Sequence[Any],
    ) -> Counts:
        if len(qubits) <= INT64_UP_TO:
            return cls._from_entries(rows, outcomes_of(bits), counts, bindings, qubits)
        packed = np.ascontiguousarray(np.packbits(bits, axis=1))
        _, first, columns = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
        table = sparse.csr_array((counts, (rows, columns)), shape=(bindings, len(first)))
        shots = int(counts.sum()) // bindings
        return cls(table, tuple(qubits), shots, _outcomes=bits[first].astype(np.uint8))

    def _joined(self, parts: Sequence[Counts], firsts: Sequence[int], bindings: int) -> Counts:
        """The sum of wide parts, with the rows of each moved down by its entry of ``firsts``."""
        rows, bits, counts = map(np.concatenate, zip(*(part.bits() for part in parts), strict=True))
        rows += np.repeat(firsts, [part._table.nnz for part in parts])
        joined = self._from_bits(rows, bits, counts, bindings, self.qubits)
        return replace(joined, correction=self.correction, calibration_shots=self.calibration_shots)

    @classmethod
    def _from_entries(
        cls,
        rows: np.ndarray,
        outcomes: np.ndarray,
        counts: np.ndarray,
        bindings: int,
        qubits: Sequence[Any],
    ) -> Counts:
        shots = int(counts.sum()) // bindings
        table = sparse.csr_array((counts, (rows, outcomes)), shape=(bindings, 2 ** len(qubits)))
        return cls(
            table.toarray() if fits_dense(len(qubits), shots) else table, tuple(qubits), shots
        )

    @classmethod
    def concatenate(cls, parts: Sequence[Counts]) -> Counts:
        """The bindings of several parts, which have the same qubits and shots, in order."""
        if len(parts) == 1:
            return parts[0]
        if parts[0]._outcomes is not None:
            *firsts, bindings = np.cumsum([0, *map(len, parts)]).tolist()
            return parts[0]._joined(parts, firsts, bindings)
        if any(part.is_sparse for part in parts):
            table = sparse.vstack([sparse.csr_array(part._table) for part in parts], format="csr")
        else:
            table = np.concatenate([part._table for part in parts])
        return replace(parts[0], _table=table)

    def __len__(self) -> int:
        return self._table.shape[0]

    def __getitem__(self, bindings: slice | np.ndarray) -> Counts:
        return replace(self, _table=self._table[bindings])

    def __add__(self, other: Counts) -> Counts:
        """Pool further shots of the same bindings."""
        if self._outcomes is not None:
            return self._joined([self, other], [0, 0], len(self))
        return replace(self, _table=self._table + other._table, shots=self.shots + other.shots)

    def pooled(self, size: int, flips: np.ndarray) -> Counts:
        """Each ``size`` successive bindings as one, after XOR of each one's outcomes with its flip.

        Every qubit must be flipped in half of them, so that it is misread alike from 0 and 1.
        """
        if size == 1:
            return self
        rows, bits, counts = self.bits()
        bits = bits ^ bits_of(flips, len(self.qubits))[rows]
        pooled = self._from_bits(rows // size, bits, counts, len(self) // size, self.qubits)
        if self.correction is None:
            return pooled
        confusion = np.linalg.inv(self.correction)
        symmetric = np.linalg.inv((confusion + confusion[:, ::-1, ::-1]) / 2)
        return replace(pooled, correction=symmetric, calibration_shots=self.calibration_shots)

    def marginal(self, places: Sequence[int]) -> Counts:
        """The counts of a few of the measured qubits, which are named by their ``places``."""
        (rows, bits, counts), chosen = self.bits(), list(places)
        cells = (rows << len(chosen)) + outcomes_of(bits[:, chosen])
        table = np.bincount(cells, counts, len(self) << len(chosen)).astype(counts.dtype)
        return Counts(
            table.reshape(len(self), -1),
            tuple(self.qubits[place] for place in chosen),
            self.shots,
            None if self.correction is None else self.correction[chosen],
            self.calibration_shots,
        )

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self._table, np.ndarray)

    def dense(self) -> np.ndarray:
        """The measured counts: integers of shape (bindings, 2**n)."""
        if not self.is_sparse:
            return self._table
        if len(self) * 2 ** len(self.qubits) > _MAX_DENSE_CELLS:
            raise InputError(
                f"{len(self)} bindings of {len(self.qubits)} qubits are too many for a dense "
                "table. Use entries() or marginal(), or measure fewer qubits."
            )
        return self._table.toarray()

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The non-zero counts as three arrays: binding, outcome, count.

        The outcomes are int64, or past 62 qubits Python integers in an array of objects.
        """
        table = sparse.coo_array(self._table)
        outcomes = table.col.astype(np.int64)
        if self._outcomes is not None:
            outcomes = outcomes_of(self._outcomes[outcomes])
        return table.row.astype(np.int64), outcomes, table.data

    def bits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As ``entries``, with each outcome as a row of bits."""
        return self._bits

    @cached_property
    def _bits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        table = sparse.coo_array(self._table)
        if self._outcomes is None:
            octets = table.col.astype(">u8").view(np.uint8).reshape(-1, 8)
            bits = np.unpackbits(octets, axis=1)[:, -len(self.qubits) :]
        else:
            bits = self._outcomes[table.col]
        return table.row.astype(np.int64), bits, table.data

    def frequencies(self) -> np.ndarray:
        """Unbiased outcome probabilities. After mitigation some may be slightly negative."""
        return on_each_bit(self.correction, self.dense() / self.shots)

    def variances(self) -> np.ndarray:
        """An unbiased estimate of the shot noise's variance in each of ``frequencies``."""
        squares = None if self.correction is None else self.correction**2
        mean_square = on_each_bit(squares, self.dense() / self.shots)
        return (mean_square - self.frequencies() ** 2) / max(self.shots - 1, 1)

    def excess_variances(self) -> np.ndarray:
        """What ``variances`` gain where the frequencies are rebuilt from a cut circuit's."""
        return np.zeros((len(self), 1))

    def variance_of_mean(self, values: np.ndarray) -> np.ndarray:
        """For each binding, the shot noise's variance in the mean of ``values[..., outcome]``."""
        raw, own = self.dense() / self.shots, self.per_shot(values)
        spread = (raw * own**2).sum(axis=-1) - (raw * own).sum(axis=-1) ** 2
        return np.maximum(spread, 0) / max(self.shots - 1, 1)

    def squared_noise(
        self, diagonal: Any = 1.0, apply: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each binding, the mean and the variance of eᵀMe, where e is the frequencies' noise.

        ``apply`` multiplies rows by M, if it has more than its ``diagonal``. Here the outcomes'
        noises are nearly independent, so the rest does not count.
        """
        terms = diagonal * self.variances()
        return terms.sum(axis=-1), 2 * (terms**2).sum(axis=-1)

    def self_pairs(self, apply: Callable[[np.ndarray], np.ndarray], diagonal: Any) -> np.ndarray:
        """What pairing each shot with itself adds to qᵀKq, for a kernel K with this diagonal."""
        measured = self.frequencies()
        return (measured * (diagonal - apply(measured))).sum(axis=-1) / max(self.shots - 1, 1)

    def resampled(self, rng: np.random.Generator) -> Counts:
        """The counts that as many further shots might give: one draw of a bootstrap."""
        return replace(self, _table=rng.multinomial(self.shots, self.dense() / self.shots))

    def per_shot(self, values: np.ndarray) -> np.ndarray:
        """What a shot that read each outcome contributes to the mean of ``values[..., outcome]``.

        Without mitigation these are the values themselves.
        """
        if self.correction is None:
            return values
        return on_each_bit(self.correction.transpose(0, 2, 1), values)


def outcomes_of(bits: np.ndarray) -> np.ndarray:
    """The outcome that each row of bits spells, the first bit being the most significant."""
    if bits.shape[1] > INT64_UP_TO:
        return np.array(indices_of(bits), object)
    return bits @ (1 << np.arange(bits.shape[1], dtype=np.int64)[::-1])


def on_each_bit(matrices: np.ndarray | None, rows: np.ndarray) -> np.ndarray:
    """Rows over all outcomes, with a 2×2 matrix applied to each bit."""
    if matrices is None:
        return rows
    result = rows
    for bit, matrix in enumerate(matrices):
        result = matrix @ result.reshape(-1, 2, 2 ** (len(matrices) - 1 - bit))
    return result.reshape(rows.shape)
