"""The qSVD's cost: how far the outcomes of the two registers disagree."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aae.costs.least_squares import DISTORTION, Distance, LeastSquares, Linearisation
from aae.costs.objective import Assessment, Objective, Setting
from aae.runtime.quiet_tensorflow import tf
from aae.targets.arrays import padded_shape
from aae_backends.counts import Counts

_SOFTENING = 0.1  # of a mean outcome's probability; bounds the weight of an outcome that is rare
_AGREEMENT_WEIGHT = 3.0  # the other residuals are as content with the outcomes in a wrong order


@dataclass(frozen=True)
class SvdRegisters:
    """How many qubits hold the stock and the time, in that order, and then the sign ancilla.

    ``rank`` is the most Schmidt weights that a matrix of returns of this shape can have.
    """

    stock: int
    time: int
    ancillas: int = 0
    rank: int | None = None

    @classmethod
    def of(cls, shape: Sequence[int], ancillas: int = 0) -> SvdRegisters:
        """For a stocks × times matrix, before it is padded. Centring its rows costs one rank."""
        stock, time = (length.bit_length() - 1 for length in padded_shape(shape))
        return cls(stock, time, ancillas, min(shape[0], shape[1] - 1))

    @property
    def widths(self) -> tuple[int, int, int]:
        return self.stock, self.time, self.ancillas

    @property
    def qubits(self) -> int:
        return sum(self.widths)

    @cached_property
    def disagreement(self) -> np.ndarray:
        """Σ(1 − Z_q Z_q′)/2, plus (1 − Z)/2 for each unpaired qubit, for each outcome of the data.

        The unpaired qubits are the last ones of the larger register.
        """
        width = max(self.stock, self.time)
        stocks = np.arange(2**self.stock) << (width - self.stock)
        times = np.arange(2**self.time) << (width - self.time)
        return np.bitwise_count(stocks[:, None] ^ times).ravel().astype(float)

    def post_selected(self, values: np.ndarray) -> np.ndarray:
        """Values on the data's outcomes, as values on all outcomes: 0 where the ancilla reads 0."""
        return np.kron(values, [0, 1]) if self.ancillas else values


@dataclass(frozen=True)
class Agreement(Objective):
    """The qSVD's cost (Eq. 39): the mean number of qubits in which the registers differ."""

    registers: SvdRegisters

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        return [Setting.of("Z" * self.registers.qubits)]

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        registers, measured = self.registers, counts[0].frequencies()
        penalty = registers.post_selected(registers.disagreement)
        accepted = registers.post_selected(np.ones_like(registers.disagreement))
        kept = np.maximum((measured * accepted).sum(axis=1, keepdims=True), 1e-3)
        losses = (measured * penalty).sum(axis=1, keepdims=True) / kept
        return Assessment(tf.convert_to_tensor(losses), [penalty / kept], np.ones(1))


@dataclass(frozen=True, eq=False)
class SchmidtForm(LeastSquares):
    """``Agreement`` as residuals, joined by two more that keep the sign of a misalignment.

    An outcome in which the registers disagree is the square of a small amplitude, which gives
    Gauss–Newton little to go on. But in the Schmidt form, each outcome of one register leaves the
    other in a single basis state, whose outcomes in X are all equally likely. Any departure from
    that is linear in the misalignment. None of this needs the Schmidt weights.
    """

    registers: SvdRegisters

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", self.registers.qubits)

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        stock, time, ancillas = self.registers.widths
        return [Setting.of(a * stock + b * time + "Z" * ancillas) for a, b in ("ZZ", "ZX", "XZ")]

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Linearisation:
        registers = self.registers
        measured = [each.frequencies() for each in counts]
        accepted = registers.post_selected(np.ones_like(registers.disagreement))
        kept = max(float((measured[0] @ accepted)[0]), 1e-3)
        soft = _SOFTENING * kept / accepted.sum()
        penalty = registers.post_selected(registers.disagreement) / kept
        error = float((measured[0] @ penalty)[0])
        weights = _AGREEMENT_WEIGHT * penalty / (np.maximum(measured[0], 0) / 2 + soft)
        curvatures: list[Any] = [functools.partial(np.multiply, weights)]
        losses, variance = [error], 0.0
        for axis, q, each in zip((-2, -3), measured[1:], counts[1:], strict=True):
            uneven = functools.partial(self._uneven, axis=axis)
            weights = accepted / kept / (np.maximum(q - uneven(q) / 2, 0) + soft)
            curvatures.append(lambda rows, w=weights, f=uneven: f(w * f(rows)))
            diagonal = weights * (1 - 2.0 ** -registers.widths[axis + 3])
            noise, spread = each.squared_noise(diagonal, curvatures[-1])
            losses.append(float((uneven(q) ** 2 * weights).sum() - noise[0]) / 4)
            variance += float(spread[0]) / 16
        fault = (losses[1] + losses[2]) / 2 - DISTORTION * error**2 / 2
        excess = float((counts[0].excess_variances() * penalty**2).sum())
        stderr = (max(error, 0) / (kept * counts[0].shots) + excess) ** 0.5
        return Linearisation(
            np.array([losses]),
            [weigh(q) for weigh, q in zip(curvatures, measured, strict=True)],
            np.full(3, 1 / 3),
            curvatures,
            Distance(error, stderr, fault, variance**0.5 / 2),
        )

    def _uneven(self, rows: np.ndarray, axis: int) -> np.ndarray:
        """The rows less their mean over one register."""
        table = rows.reshape(len(rows), *(2**width for width in self.registers.widths))
        return (table - table.mean(axis=axis, keepdims=True)).reshape(rows.shape)
