"""A local cost: the MMD of the outcomes of a few neighbouring qubits at a time.

No outcome of many qubits is seen twice, so the MMD of whole outcomes vanishes with 2⁻ⁿ. That of a
window does not (Cerezo et al., 2021), but it cannot see correlations longer than the window.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aae.circuits.bases import transform
from aae.config.ranges import Checked
from aae.costs.mmd import discrepancy
from aae.costs.objective import Cost, Divergence, InBases, Objective, Witness
from aae.targets.target import Target
from aae_backends import mps
from aae_backends.counts import Counts
from aae_backends.errors import InputError

_WIDEST = 10  # qubits of a window


def marginals_of(tensors: mps.Tensors, basis: str, size: int) -> np.ndarray:
    """A right-canonical state's probabilities on each ``size`` neighbours: (windows, outcomes)."""
    turned = [
        transform(t.swapaxes(1, 2), b).swapaxes(1, 2) for t, b in zip(tensors, basis, strict=True)
    ]
    return np.array([(abs(rows) ** 2).sum(axis=0) for rows in mps.window_states(turned, size)])


def _divergence(wanted: np.ndarray, size: int) -> Divergence:
    def divergence(counts: Counts) -> tuple[np.ndarray, Witness]:
        losses, tables = [], []
        for first, table in enumerate(wanted):
            seen = counts.marginal(range(first, first + size))
            loss, slopes = discrepancy(np.asarray, seen, table)
            losses.append(loss)
            tables.append(seen.per_shot(slopes))

        def witness(trials: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
            from_last = enumerate(reversed(tables))
            return np.mean([t[trials, outcomes >> k & 2**size - 1] for k, t in from_last], axis=0)

        return np.mean(losses, axis=0), witness

    return divergence


@dataclass(frozen=True)
class Marginals(Checked, Cost):
    """The mean, over the bases and over every ``window`` successive qubits, of Σ(q − p)²."""

    window: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window > _WIDEST:
            raise InputError(f"window may be at most {_WIDEST}. For more, use cost=mmd.")

    def judge(self, target: Target, bases: Sequence[str]) -> Objective:
        size, tensors = min(self.window, target.qubits), target.tensors(mps.MAX_BOND)
        return InBases(bases, [_divergence(marginals_of(tensors, b, size), size) for b in bases])
