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
from aae.encoding.result import Encoding
from aae.entropy.agreement import SvdRegisters
from aae.entropy.exact import absorbing, oriented
from aae.entropy.qsvd import Decomposition
from aae.entropy.readout import Readout
from aae.plan import Qsvd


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
    found: Decomposition,
    encoding: Encoding,
    registers: SvdRegisters,
    qsvd: Qsvd,
    shape: tuple[int, ...],
    infidelity: float,
) -> Factors:
    """For returns of this ``shape``. ``infidelity`` is the encoding's, as it moves the weights."""
    if read.weights is None:
        return Factors()
    order = np.argsort(-np.array(read.weights), kind="stable")
    weights, stocks, count = np.array(read.weights)[order], shape[0], min(shape)
    directions = 2 ** (registers.stock + registers.time) - 1  # among which an error is shared
    spectrum, largest = np.pad(weights, (0, count))[:count], slice(absorbing(stocks))
    spectrum /= spectrum.sum()
    factors = Factors(spectrum.tolist(), absorption_ratio=float(spectrum[largest].sum()))
    if read.covariance is not None:
        tilt = 4 * max(infidelity, 0) / directions * (np.diag(weights) - np.outer(weights, weights))
        covariance = np.pad(np.array(read.covariance)[np.ix_(order, order)] + tilt, (0, count))
        factors = replace(
            factors,
            spectrum_stderr=(covariance.diagonal()[:count].clip(0) ** 0.5).tolist(),
            absorption_stderr=float(max(covariance[largest, largest].sum(), 0) ** 0.5),
        )
    gates = found.model.bound(found.angles)
    if gates[: len(encoding.gates)] != encoding.gates:  # an earlier release's run joined the two
        return factors
    outcomes = np.flatnonzero(registers.disagreement == 0)[order] >> registers.time
    unitary = _stock_unitary(gates[len(encoding.gates) :], registers.stock)
    vectors = unitary[outcomes, :stocks].conj()
    leading = vectors[0] * np.exp(-0.5j * np.angle(vectors[0] @ vectors[0]))  # the nearest to real
    factors = replace(factors, loadings=oriented(leading.real).tolist())
    if not (found.noise or (found.curve and not qsvd.exact_gradients)):
        return factors
    misaligned = (read.unexplained or 0) if read.extrapolated else 1 - read.agreeing
    variance = (max(infidelity, 0) + max(found.noise, misaligned)) / directions
    stderr = _loadings_stderr(weights, np.abs(vectors) ** 2, variance)
    return replace(factors, loadings_stderr=stderr.tolist())


def _stock_unitary(gates: Sequence[Gate], qubits: int) -> np.ndarray:
    own = circuit_of(gate for gate in gates if max(gate.qubits) < qubits)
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
