"""A circuit for a state whose weight lies in few entries: direct synthesis, with a fitted core."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aae.circuits.connectivity import restricted, two_qubit_depth, two_qubit_gates
from aae.circuits.sparse.elimination import Synthesis, synthesise
from aae.config.ranges import MAX_QUBITS
from aae.fit.objectives.minimize_gates import FewestGates
from aae.fit.problems.problem import TIGHTEST, GateLimits
from aae.fit.request import FitRequest, Fitted
from aae.fit.vector.state import fit_state
from aae.targets.prepared import PreparedState
from aae_backends.sampler import Edges

_CORE_SHARE = 0.25  # of the request's work; the core is small, and has few of the gates


def entries_needed(values: np.ndarray, fidelity: float) -> int:
    """How many of the descending ``values`` hold ``fidelity``; one too many if all fall short."""
    return int(np.searchsorted(np.cumsum(abs(values) ** 2), fidelity - TIGHTEST)) + 1


def fit_sparse(bits: np.ndarray, values: np.ndarray, edges: Edges, request: FitRequest) -> Fitted:
    """The fewest of the descending entries that reach the fidelity, or the most that fit."""

    def of_largest(count: int) -> tuple[Synthesis, int]:
        return synthesise(bits[:count], values[:count], edges, request.rng), count

    needed = min(len(values), entries_needed(values, request.fidelity))
    found, count = of_largest(needed)
    # To drop some of several equal entries may break a pattern that they form.
    if needed < len(values) and np.isclose(abs(values[needed - 1]), abs(values[-1])):
        whole = of_largest(len(values))
        found, count = min((found, count), whole, key=lambda each: two_qubit_gates(each[0].gates))
    if not request.limits.allow_gates(found.gates):
        (found, count), too_many = of_largest(1), needed
        while count + 1 < too_many:
            middle = of_largest((count + too_many) // 2)
            if request.limits.allow_gates(middle[0].gates):
                found, count = middle
            else:
                too_many = middle[1]
    kept = min(1.0, float((abs(values[:count]) ** 2).sum()))
    gates = (*_head(found, edges, min(1.0, request.fidelity / kept), request), *found.tail)
    # The tail is right at the entries alone. Whatever a fitted core leaves elsewhere may double
    # with each further qubit, and a state too large to follow can be neither scored nor sampled.
    qubits = bits.shape[1]
    is_known = qubits <= MAX_QUBITS or PreparedState(gates, qubits).is_sparse
    return Fitted(gates if is_known else tuple(found.gates), [])


def _head(found: Synthesis, edges: Edges, fidelity: float, request: FitRequest) -> list:
    """The gates of the core: fitted, unless synthesis took under two CNOTs a qubit."""
    gates = two_qubit_gates(found.head)
    if (
        gates < 2 * len(found.places) - 2
        or request.limits.depth < two_qubit_depth(found.gates) + gates
    ):
        return found.head
    seconds = _CORE_SHARE * request.seconds
    inner = replace(
        request, fidelity=fidelity, limits=GateLimits(), objective=FewestGates(), seconds=seconds
    )
    fitted = fit_state(found.core, restricted(edges, found.places), inner, found.places)
    return min(found.head, list(fitted.gates), key=two_qubit_gates)
