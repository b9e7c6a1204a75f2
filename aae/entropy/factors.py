"""The factors behind a window's entropy, as its circuits give them.

The spectrum is the readout's. The loadings are in the qSVD's angles: its unitary on the stock
register takes the leading factor to the most frequent outcome, so its inverse gives that factor.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cirq
import numpy as np

from aae.circuits.gates import Gate, circuit_of
from aae.entropy.agreement import SvdRegisters
from aae.entropy.exact import absorbing, oriented
from aae.entropy.readout import Readout


@dataclass(frozen=True)
class Factors:
    """Each is None if there was no readout, and each standard error if nothing was measured."""

    spectrum: list[float] | None = None
    spectrum_stderr: list[float] | None = None
    absorption_ratio: float | None = None
    absorption_stderr: float | None = None
    loadings: list[float] | None = None
    loadings_stderr: list[float] | None = None


def factors_of(
    read: Readout,
    qsvd: Sequence[Gate] | None,
    registers: SvdRegisters,
    shape: tuple[int, ...],
    state_error: float | None,
) -> Factors:
    """From a readout and the gates of its ``qsvd``, if known, for returns of this ``shape``.

    ``state_error`` is the infidelity between the data and the state that the qSVD's angles stand
    for, or None if those angles are not from counts.
    """
    if read.weights is None:
        return Factors()
    stocks, count = shape[0], min(shape)
    order = np.argsort(-np.array(read.weights), kind="stable")
    weights = np.array(read.weights)[order]
    spectrum = np.pad(weights, (0, count))[:count]
    spectrum /= spectrum.sum()
    largest = slice(absorbing(stocks))
    found = Factors(spectrum.tolist(), absorption_ratio=float(spectrum[largest].sum()))
    if read.stderr and read.covariance is not None:
        covariance = np.pad(np.array(read.covariance)[np.ix_(order, order)], (0, count))
        found = replace(
            found,
            spectrum_stderr=(covariance.diagonal()[:count].clip(0) ** 0.5).tolist(),
            absorption_stderr=float(max(covariance[largest, largest].sum(), 0) ** 0.5),
        )
    if qsvd is None:
        return found
    outcomes = np.flatnonzero(registers.disagreement == 0)[order] >> registers.time
    vectors = _stock_unitary(qsvd, registers.stock)[outcomes, :stocks].conj()
    leading = vectors[0] * np.exp(-0.5j * np.angle(vectors[0] @ vectors[0]))  # the nearest to real
    found = replace(found, loadings=oriented(leading.real).tolist())
    if state_error is None:
        return found
    variance = state_error / (2 ** (registers.stock + registers.time) - 1)
    stderr = _loadings_stderr(weights, np.abs(vectors) ** 2, variance)
    return replace(found, loadings_stderr=stderr.tolist())


def _stock_unitary(qsvd: Sequence[Gate], qubits: int) -> np.ndarray:
    own = circuit_of(gate for gate in qsvd if max(gate.qubits) < qubits)
    return own.unitary(cirq.LineQubit.range(qubits))


def _loadings_stderr(weights: np.ndarray, squares: np.ndarray, variance: float) -> np.ndarray:
    """To first order, if each amplitude has an error of this ``variance``.

    The leading factor then turns towards factor j by an angle whose variance is that times
    (λ₁ + λⱼ) / (λ₁ − λⱼ)². The ``squares`` of the factors' loadings leave the rest to weights of 0.
    """
    first, others = weights[0], weights[1:]
    towards = (first + others) / np.maximum(first - others, 1e-9) ** 2
    rest = (1 - squares.sum(axis=0)).clip(0) / first
    return np.minimum(variance * (towards @ squares[1:] + rest), 1) ** 0.5
