"""The maximum mean discrepancy between measured and wanted distributions, basis by basis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from aae.circuits.bases import probabilities
from aae.config.ranges import Checked
from aae.costs.distributions import Measured, TargetDistribution
from aae.costs.kernels import Identity, Kernel
from aae.costs.least_squares import Matching
from aae.costs.objective import Cost, Divergence, InBases, Objective, Witness
from aae.targets.target import Target
from aae_backends.counts import Counts
from aae_backends.errors import InputError

TABLES_UP_TO = 10  # qubits; for so few, a table of all outcomes beats even a sparse vector's sums
MOST_JACOBIAN_QUBITS = 12  # a Jacobian has a column for every outcome
_DRAWS = 2048  # from a sparse target, to estimate the constant pᵀKp


def is_pointwise(target: Target) -> bool:
    """Whether its probabilities are evaluated at the sampled outcomes alone, with no table."""
    return target.amplitudes is None and target.qubits > TABLES_UP_TO


def discrepancy(
    apply: Callable[[np.ndarray], np.ndarray],
    counts: Counts,
    wanted: np.ndarray,
    diagonal: np.ndarray | float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The MMD (q − p)ᵀK(q − p) of Eq. 12, without bias, and its derivative 2K(q − p) by q."""
    difference = counts.frequencies() - wanted
    gap = apply(difference)
    return (difference * gap).sum(axis=-1) - counts.self_pairs(apply, diagonal), 2 * gap


def sparse_discrepancy(
    kernel: Kernel, counts: Counts, wanted: TargetDistribution, scale: float = 1.0
) -> tuple[np.ndarray, Witness]:
    """``discrepancy`` less the constant pᵀKp, from the sampled outcomes alone, times ``scale``."""
    measured = Measured.each_of(counts)

    def loss(q: Measured) -> float:
        own = q.frequencies @ kernel.at(q, q.outcomes)
        cross = q.frequencies @ kernel.at(wanted, q.outcomes)
        return own - (1 - own) / max(counts.shots - 1, 1) - 2 * cross

    def witness(trials: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        distinct, places = np.unique(outcomes, return_inverse=True)
        gap = -kernel.at(wanted, distinct)[places]
        for trial, q in enumerate(measured):
            gap[trials == trial] += kernel.at(q, outcomes[trials == trial])
        return 2 * scale * gap

    return scale * np.array([loss(q) for q in measured]), witness


def mmd_in(basis: str, target: Target, kernel: Kernel) -> Divergence:
    """The MMD from the target's distribution in one basis."""
    if is_pointwise(target):
        wanted = TargetDistribution(target, basis)
        constant = kernel.at(wanted, wanted.sample(_DRAWS, np.random.default_rng(0))).mean()

        def divergence(counts: Counts) -> tuple[np.ndarray, Witness]:
            losses, witness = sparse_discrepancy(kernel, counts, wanted)
            return losses + constant, witness

        return divergence
    table = probabilities(target.dense(), basis)
    return lambda counts: discrepancy(kernel.apply, counts, table)


def basis_weights(weights: Sequence[float] | None, bases: Sequence[str]) -> np.ndarray:
    """Shares that add up to 1."""
    if weights is not None and np.size(weights) != len(bases):
        raise InputError(
            f"cost.weights has {np.size(weights)} entries for the {len(bases)} bases "
            f"{', '.join(bases)}. Give one for each, or choose the bases with training.bases."
        )
    shares = np.ones(len(bases)) if weights is None else np.array(weights, float, ndmin=1)
    return shares / shares.sum()


@dataclass(frozen=True)
class Mmd(Checked, Cost):
    """The paper's cost (Eq. 17): the MMD's mean over the bases, under optional ``weights``."""

    kernel: Kernel = Identity()
    weights: tuple[float, ...] | None = None

    def judge(self, target: Target, bases: Sequence[str]) -> Objective:
        weights = basis_weights(self.weights, bases)
        return InBases(bases, [mmd_in(basis, target, self.kernel) for basis in bases], weights)

    def least_squares(self, target: Target, bases: Sequence[str], noisy: bool) -> Matching:
        if self.weights is not None or target.qubits > MOST_JACOBIAN_QUBITS:
            raise InputError(
                f"optimizer=gauss_newton takes up to {MOST_JACOBIAN_QUBITS} qubits, and weighs the "
                "outcomes itself, without cost.weights. Use optimizer=adam."
            )
        return Matching(target, tuple(bases), self.kernel, noisy)


class JudgedByMmd(Checked, Cost):
    """A cost whose own loss is too biased or too noisy to rank trials by."""

    def judge(self, target: Target, bases: Sequence[str]) -> Objective:
        return Mmd().judge(target, bases)
