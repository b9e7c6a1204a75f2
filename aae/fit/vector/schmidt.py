"""The fit of the qSVD's two unitaries, grown and pruned like an encoding."""

from __future__ import annotations

import numpy as np

from aae.fit.objectives.minimize_gates import FewestGates
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import GateLimits, loss_to_reach
from aae.fit.search.stages import Search
from aae_backends.native.exact import diagonal_goal
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

_QUICK_SECONDS = 0.1  # of nominal work, at effort 0


def fit_schmidt(
    state: np.ndarray,
    penalty: np.ndarray,
    edges: Edges,
    tolerance: float,
    max_gates: int,
    seconds: float,
    rng: np.random.Generator,
) -> tuple[list[Gate], float]:
    """Gates on ``edges`` that bring the mean penalty of the outcomes down, and that mean."""
    qubits, is_complex = len(state).bit_length() - 1, bool(np.iscomplexobj(state))
    target_loss, precision = loss_to_reach(tolerance)
    goal = diagonal_goal(state, penalty, is_complex, precision)
    problem = DenseProblem(
        goal=goal, qubits=qubits, is_complex=is_complex, edges=edges, target_loss=target_loss
    )
    search = Search(problem, GateLimits(max_gates), seconds or _QUICK_SECONDS, rng)
    found = FewestGates(any_depth=True).find(lambda entangler: search)
    return found.blocks.gates(range(qubits)), found.loss
