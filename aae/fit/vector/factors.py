"""The fit of a correlation matrix C = V Λ Vᵀ, in which the weights Λ and the factors V are apart.

A fidelity is a poor guide to the entropy, since it hardly sees the small weights of a crash. So
the circuit first prepares Σ √λₖ |k⟩|k⟩ exactly, which takes few gates and fixes the entropy. Only
the turn of the first register from |k⟩ to the k-th factor is approximate. The second register is
left in its Schmidt basis, so undoing that turn is the whole qSVD.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, takewhile

import numpy as np

from aae.circuits.connectivity import (
    is_connected,
    line,
    restricted,
    two_qubit_depth,
    two_qubit_gates,
)
from aae.circuits.copying import copying
from aae.circuits.routing import routed
from aae.fit.circuit.entanglers import Entangler
from aae.fit.problems.dense import UndoingProblem
from aae.fit.problems.problem import FitProblem, GateLimits, loss_to_reach
from aae.fit.request import FitRequest, Fitted
from aae.fit.vector.state import fit_state, searched
from aae.targets.correlations import Purification
from aae_backends.native.exact import diagonal_goal, state_of
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

WEIGHTS_INFIDELITY = 1e-9  # moves the entropy by less than a ten-thousandth of a nat
# Of the leading factor's error, since its loadings are reported. It costs about half a gate.
_LEADING_WEIGHT = 10.0
_WEIGHTS_WORK = 0.2  # the share of the search for the weights, which have few qubits


def fit_factors(target: Purification, edges: Edges, request: FitRequest) -> Fitted | None:
    """A circuit for the target's correlations; None if the limits leave no room for its weights."""
    first, second = (side.bit_length() - 1 for side in target.matrix.shape)
    factors, roots, _ = np.linalg.svd(target.matrix, full_matrices=False)
    weights = _weights(roots, first, second, edges, request)
    limits = request.limits
    left = GateLimits(
        limits.gates - two_qubit_gates(weights), limits.depth - two_qubit_depth(weights)
    )
    if min(left.gates, left.depth) < 0:
        return None
    within = restricted(edges, range(first))
    within = within if is_connected(within, first) else line(first)
    turn = _turn(factors, roots, within, replace(request, limits=left))
    gates = (*weights, *routed(turn.gates, edges, first + second))
    if not limits.allow_gates(gates):
        return None
    return Fitted(gates, turn.curve, aim=target.nearest_to(state_of(gates, target.qubits)))


def turn_of(gates: Sequence[Gate], first: int) -> list[Gate]:
    """The last gates of such a circuit, which turn the register of the ``first`` qubits."""
    ending = [*takewhile(lambda gate: max(gate.qubits) < first, reversed(gates))]
    return [*dropwhile(lambda gate: gate.angle is None, reversed(ending))]


def _weights(
    roots: np.ndarray, first: int, second: int, edges: Edges, request: FitRequest
) -> tuple[Gate, ...]:
    """The gates that prepare Σ √λₖ |k⟩|k⟩."""
    copy = copying(first, second, edges)
    exact = replace(
        request,
        fidelity=max(1 - WEIGHTS_INFIDELITY, request.fidelity),
        limits=GateLimits(),
        seconds=_WEIGHTS_WORK * request.seconds,
        report=lambda share: None,
    )
    amplitudes = roots[np.argsort(copy.origins)]
    loaded = fit_state(amplitudes, restricted(edges, copy.sources), exact, copy.sources)
    return (*loaded.gates, *copy.gates)


def _turn(factors: np.ndarray, roots: np.ndarray, edges: Edges, request: FitRequest) -> Fitted:
    """The U for which ρ = U Λ Uᵀ is near C, by the loss 1 − tr √C √ρ.

    That is Σ √λⱼ (√λⱼ − √λₖ) ⟨k|Uᵀ|vⱼ⟩². It ignores a factor's sign, and costs little where
    factors of about equal weight mix. Uhlmann's fidelity is at least (tr √C √ρ)².
    """
    first, second = (side.bit_length() - 1 for side in factors.shape)
    by_outcome = np.zeros(2**first)
    by_outcome[:: 2 ** (first - second)] = roots
    start = factors * (roots / roots.sum()) ** 0.5
    penalty = roots.sum() * (roots - by_outcome[:, None])
    penalty[:, 0] *= _LEADING_WEIGHT
    target_loss, precision = loss_to_reach(1 - request.fidelity**0.5)

    def problem_in(entangler: Entangler) -> FitProblem:
        return UndoingProblem(
            goal=diagonal_goal(start.ravel(), penalty.ravel(), False, precision),
            qubits=first,
            idle_qubits=second,
            is_complex=False,
            edges=edges,
            target_loss=target_loss,
        )

    # Each gate brings two angles, and twice as many as the factors have freedom always suffice.
    limits = replace(request.limits, gates=min(request.limits.gates, factors.size))
    asked = replace(request, limits=limits)
    found, curve = searched(problem_in, asked, range(first))
    return Fitted(tuple(found.blocks.gates(range(first))), curve)
