"""The best circuit that the search finds for a vector."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from aae.circuits.connectivity import is_connected, line, restricted, two_qubit_depth
from aae.circuits.gates import moved
from aae.circuits.synthesis import exact_cost, exact_gates
from aae.fit.circuit.entanglers import Entangler
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import TIGHTEST, Candidate, FitProblem, loss_to_reach
from aae.fit.request import FitRequest, Fitted
from aae.fit.search.stages import Search, Start
from aae.fit.vector.staircase import staircases
from aae_backends.native.exact import infidelity_goal
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

PRODUCT_SHARE = 0.02  # of the allowed infidelity
# The quick fit's nominal work, which follows the time that exact synthesis takes to compile.
_QUICK_SECONDS, _QUICK_SECONDS_PER_AMPLITUDE, _QUICK_UP_TO = 0.04, 7e-4, 2**12
_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a quick fit


def one_thread() -> Any:
    """A context for linear algebra on one thread. A threaded sum would depend on the core count."""
    return _thread_pools().limit(limits=1)


def _split_off_product_qubits(target: np.ndarray, edges: Edges, allowance: float) -> tuple:
    """Split off qubits that are all but unentangled, such as the fine bits of a smooth function.

    Returns their gates, the other qubits, those qubits' state, and the fidelity that is kept.
    """
    places = list(range(len(target).bit_length() - 1))
    gates: list[Gate] = []
    kept = 1.0
    for qubit in places[::-1]:
        rest = [other for other in places if other != qubit]
        if not rest or not is_connected(restricted(edges, rest), len(rest)):
            continue
        halves = np.moveaxis(target.reshape(2 ** places.index(qubit), 2, -1), 1, 0).reshape(2, -1)
        weights, states = np.linalg.eigh(halves @ halves.conj().T)
        if 1 - kept * weights[1] <= allowance:
            gates += moved(exact_gates(states[:, 1], ()), [qubit])
            target = states[:, 1].conj() @ halves / weights[1] ** 0.5
            places, kept = rest, kept * min(1.0, weights[1])
    return gates, places, target, kept


def searched(
    problem_in: Callable[[Entangler], FitProblem],
    request: FitRequest,
    wires: Sequence[int],
    networks: Sequence[Start] = (),
    amplitudes: int | None = None,
) -> tuple[Candidate, list[float]]:
    """What the request's objective finds for any problem, and the loss as the circuit grew.

    ``problem_in`` poses the problem for a kind of two-qubit gate, and its qubit i is on
    ``wires[i]``. The quick fit's work follows the data's ``amplitudes``, by default the problem's.
    """
    size = min(amplitudes or 2 ** len(wires), _QUICK_UP_TO)
    work = request.seconds or _QUICK_SECONDS + _QUICK_SECONDS_PER_AMPLITUDE * size
    searches: list[Search] = []

    def search_in(entangler: Entangler) -> Search:
        search = Search(problem_in(entangler), request.limits, work, request.rng, networks, wires)
        search.report, search.is_quick = request.report, not request.seconds
        searches.append(search)
        return search

    return request.objective.find(search_in), searches[0].curve


def fit_state(
    target: np.ndarray, edges: Edges, request: FitRequest, wires: Sequence[int] | None = None
) -> Fitted:
    """The circuit for 2ⁿ amplitudes, with qubit i on ``wires[i]`` if those are given."""
    fidelity, limits, objective = request.fidelity, request.limits, request.objective
    wires = wires or range(len(target).bit_length() - 1)
    allowance = max(PRODUCT_SHARE * (1 - fidelity), TIGHTEST / 10)
    with one_thread():
        product_gates, places, core, kept = _split_off_product_qubits(target, edges, allowance)
        edges, places = restricted(edges, places), [wires[place] for place in places]
        ceiling = exact_cost(len(places), edges)
        target_loss, precision = loss_to_reach(max(0.0, 1 - fidelity / kept))
        bounded = replace(limits, gates=min(limits.gates, ceiling))
        has_line = set(line(len(places))) <= set(edges)

        def problem_in(entangler: Entangler) -> FitProblem:
            is_complex = bool(np.iscomplexobj(core)) or entangler.needs_phases
            return DenseProblem(
                goal=infidelity_goal(core, is_complex, precision),
                qubits=len(places),
                is_complex=is_complex,
                edges=edges,
                target_loss=target_loss,
                entangler=entangler,
            )

        networks = staircases(core, target_loss) if has_line else []
        found, curve = searched(
            problem_in, replace(request, limits=bounded), places, networks, len(target)
        )
        gates: Sequence[Gate] = found.blocks.gates(places)
        if found.loss > target_loss and objective.needs_target and ceiling <= limits.gates:
            exact = moved(exact_gates(core, edges), places)
            gates = exact if two_qubit_depth(exact) <= limits.depth else gates
    return Fitted((*moved(product_gates, wires), *gates), curve)
