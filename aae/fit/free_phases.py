"""``match=probabilities``: a circuit whose amplitudes have the data's moduli, with any phases.

Complex rotations give twice the angles for each CNOT, and no more is asked of them.
"""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from aae.circuits.connectivity import line, restricted, two_qubit_gates
from aae.circuits.probabilities import has_listed_entries
from aae.circuits.product_qubits import split_vector
from aae.circuits.simulation import Simulation
from aae.config.ranges import MAX_QUBITS
from aae.fit.circuit.entanglers import Entangler
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import TIGHTEST, FitProblem, loss_to_reach
from aae.fit.request import FitRequest, Fitted
from aae.fit.routes import rank
from aae.fit.search.walks import MEETS_TARGET
from aae.fit.shortening import fit_plain
from aae.fit.vector.staircase import staircases
from aae.fit.vector.state import PRODUCT_SHARE, one_thread, searched
from aae.targets.dense import dense_vector
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae_backends.native.exact import moduli_goal
from aae_backends.sampler import Edges

_SEARCHED_UP_TO = 14  # entangled qubits; beyond, one growth on the state vector takes minutes
_HOPELESS = 2  # a fit that grows to so many times a rival's gates is not pruned to fewer
_SMALL = 8  # gates, which are added to that since a small circuit grows in pairs


def fit_probabilities(data: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The best of the fits with free phases, with no phases, and with the data's own.

    The last draws the random numbers of the plain fit, which is therefore never the shorter.
    """
    if not has_listed_entries(data):
        return fit_plain(data, edges, request)
    plain, moduli = replace(request, rng=deepcopy(request.rng)), _moduli(data, None)

    def ranked(fitted: Fitted) -> tuple[float, ...]:
        return rank(fitted.aim or data, request, fitted)

    def within(fitted: Fitted, asked: FitRequest, gates: int) -> FitRequest:
        if ranked(fitted)[0] != MEETS_TARGET or not request.objective.needs_target:
            return asked
        return replace(asked, limits=replace(asked.limits, gates=min(asked.limits.gates, gates)))

    with one_thread():
        best = _aimed(fit_plain(data if data.is_one_signed else moduli, edges, request), data)
        if data.qubits <= MAX_QUBITS and (gates := two_qubit_gates(best.gates)):
            found = _with_free_phases(moduli.dense(), edges, within(best, request, gates))
            best = min([best, *(_aimed(each, data) for each in found)], key=ranked)
        if not data.is_one_signed and (gates := two_qubit_gates(best.gates)):
            plain = within(best, plain, _HOPELESS * gates + _SMALL)
            best = min(best, _aimed(fit_plain(data, edges, plain), data), key=ranked)
    return best


def _with_free_phases(moduli: np.ndarray, edges: Edges, request: FitRequest) -> list[Fitted]:
    """The search's circuit, unless too many qubits are entangled."""
    split = split_vector(moduli, edges, max(PRODUCT_SHARE * (1 - request.fidelity), TIGHTEST / 10))
    if (qubits := len(split.places)) > _SEARCHED_UP_TO:
        return []
    core, inner = abs(split.core), restricted(edges, split.places)
    target_loss, precision = loss_to_reach(max(0.0, 1 - request.fidelity / split.kept))

    def problem_in(graph: Edges, entangler: Entangler) -> FitProblem:
        return DenseProblem(
            goal=moduli_goal(core, precision),
            qubits=qubits,
            is_complex=True,
            edges=graph,
            target_loss=target_loss,
            entangler=entangler,
        )

    has_line, start = set(line(qubits)) <= set(inner), None
    if has_line and not request.objective.uses_calibration:
        networks = staircases(core, target_loss)
        found, curve = searched(partial(problem_in, line(qubits)), request, split.places, networks)
        start = found.blocks
    if start is None or inner != line(qubits):
        found, curve = searched(partial(problem_in, inner), request, split.places, start=start)
    return [Fitted((*split.gates, *found.blocks.gates(split.places)), curve)]


def _aimed(fitted: Fitted, data: Target) -> Fitted:
    """With the data in the phases of the circuit's state, where their fidelity is the classical."""
    simulation = Simulation(fitted.gates, data)
    if simulation.fidelity is None:
        return fitted
    if isinstance(data, SparseVector):
        return replace(fitted, aim=_moduli(data, simulation.amplitudes(data.indices.tolist())))
    return replace(fitted, aim=_moduli(data, simulation.branches()[:, 0]))


def _moduli(data: Target, phases_of: np.ndarray | None) -> Target:
    """The data's moduli, with the phases of some amplitudes or with none."""
    values = abs(data.values if isinstance(data, SparseVector) else data.dense())
    if phases_of is not None:
        values = values * np.sign(np.where(phases_of == 0, 1, phases_of))
    if isinstance(data, SparseVector):
        return SparseVector(data.indices, values, data.qubits)
    return dense_vector(values)
