"""The best circuit that the search finds for a vector."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from aae.circuits.connectivity import line, restricted
from aae.circuits.gates import moved
from aae.circuits.product_qubits import split_vector
from aae.circuits.synthesis import exact_cost, exact_gates
from aae.fit.circuit.blocks import Blocks
from aae.fit.circuit.entanglers import Entangler
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import TIGHTEST, Candidate, FitProblem, loss_to_reach
from aae.fit.request import FitRequest, Fitted
from aae.fit.search.stages import Search, Start
from aae.fit.vector.order import chain_entropy, chain_order
from aae.fit.vector.staircase import staircases
from aae_backends.native.exact import infidelity_goal
from aae_backends.sampler import Edges

PRODUCT_SHARE = 0.02  # of the allowed infidelity
# The quick fit's nominal work, which follows the time that exact synthesis takes to compile.
_QUICK_SECONDS, _QUICK_SECONDS_PER_AMPLITUDE, _QUICK_UP_TO = 0.04, 7e-4, 2**12
_ORDERED_UP_TO = 16  # qubits; beyond, the choice of an order would take longer than the fit
_BETTER_ORDER = 0.97  # times a chain's entropy; a smaller gain is lost in the luck of a new search
_WORK_PER_EDGE = 0.25  # the share of the work that each edge beyond a chain's earns, up to 1
_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a quick fit


def one_thread() -> Any:
    """A context for linear algebra on one thread. A threaded sum would depend on the core count."""
    return _thread_pools().limit(limits=1)


def searched(
    problem_in: Callable[[Entangler], FitProblem],
    request: FitRequest,
    wires: Sequence[int],
    networks: Sequence[Start] = (),
    start: Blocks | None = None,
) -> tuple[Candidate, list[float]]:
    """What the request's objective finds for any problem, and the loss as the circuit grew.

    ``problem_in`` poses the problem for a kind of two-qubit gate, and its qubit i is on
    ``wires[i]``. ``networks`` and ``start`` are as for ``Search``.
    """
    size = min(2 ** len(wires), _QUICK_UP_TO)
    work = request.seconds or _QUICK_SECONDS + _QUICK_SECONDS_PER_AMPLITUDE * size
    searches: list[Search] = []

    def search_in(entangler: Entangler) -> Search:
        search = Search(problem_in(entangler), request.limits, work, request.rng, networks, wires)
        search.report, search.is_quick = request.report, not request.seconds
        search.start = start
        searches.append(search)
        return search

    return request.objective.find(search_in), searches[0].curve


def fit_state(
    target: np.ndarray,
    edges: Edges,
    request: FitRequest,
    wires: Sequence[int] | None = None,
    earlier: Fitted | None = None,
) -> Fitted:
    """The circuit for 2ⁿ amplitudes, with qubit i on ``wires[i]`` if those are given.

    ``earlier`` is a fit on some of these edges, from which the search may go on.
    """
    wires = wires or range(len(target).bit_length() - 1)
    with one_thread():
        allowed = max(PRODUCT_SHARE * (1 - request.fidelity), TIGHTEST / 10)
        split = split_vector(target, edges, allowed)
        core = _Core(split.core, restricted(edges, split.places), [wires[q] for q in split.places])
        request = replace(request, fidelity=min(1.0, request.fidelity / split.kept))
        found = _chain_first(core, request, earlier)
        is_met = found.core and found.core.loss <= loss_to_reach(1 - request.fidelity)[0]
        if not is_met and request.objective.needs_target and core.ceiling <= request.limits.gates:
            exact = moved(exact_gates(core.state, core.edges), core.wires)
            found = replace(found, gates=exact) if request.limits.allow_gates(exact) else found
    return replace(found, gates=(*moved(split.gates, wires), *found.gates))


@dataclass(frozen=True, eq=False)
class _Core:
    """A ``state`` of entangled qubits, the ``edges`` among them, and the wire of each."""

    state: np.ndarray
    edges: Edges
    wires: list[int]

    @property
    def ceiling(self) -> int:
        return exact_cost(len(self.wires), self.edges)

    def reordered(self, order: Sequence[int]) -> _Core:
        """The same, with its qubit ``order[i]`` numbered i."""
        state = self.state.reshape([2] * len(order)).transpose(order).ravel()
        return _Core(state, restricted(self.edges, order), [self.wires[q] for q in order])

    def fit(self, request: FitRequest, start: Blocks | None = None) -> Fitted:
        qubits, (target_loss, precision) = len(self.wires), loss_to_reach(1 - request.fidelity)

        def problem_in(entangler: Entangler) -> FitProblem:
            is_complex = bool(np.iscomplexobj(self.state)) or entangler.needs_phases
            return DenseProblem(
                goal=infidelity_goal(self.state, is_complex, precision),
                qubits=qubits,
                is_complex=is_complex,
                edges=self.edges,
                target_loss=target_loss,
                entangler=entangler,
            )

        limits = replace(request.limits, gates=min(request.limits.gates, self.ceiling))
        start = start if start is not None and limits.allow(start) else None
        has_line = set(line(qubits)) <= set(self.edges)
        networks = staircases(self.state, target_loss) if has_line and start is None else []
        request = replace(request, limits=limits)
        found, curve = searched(problem_in, request, self.wires, networks, start)
        return Fitted(tuple(found.blocks.gates(self.wires)), curve, self.wires, found)


def _chain_first(core: _Core, request: FitRequest, earlier: Fitted | None) -> Fitted:
    """The fit of a chain through the qubits in a good order, shortened with the other edges.

    A search that has all edges from the start spreads its gates too thinly, and ends with more.
    """
    qubits = len(core.wires)
    if request.objective.uses_calibration or core.edges == line(qubits):
        return core.fit(request)
    is_quick, state = not request.seconds, core.state
    order = chain_order(state, core.edges, is_quick) if qubits <= _ORDERED_UP_TO else None
    if earlier is not None and sorted(earlier.wires) != sorted(core.wires):
        earlier = None
    if earlier is not None:
        own = [core.wires.index(wire) for wire in earlier.wires]
        to_beat = _BETTER_ORDER * chain_entropy(state, own) if order else 0.0
        is_better = order and chain_entropy(state, order) < to_beat
        order, earlier = (order, None) if is_better else (own, earlier)
    if order is None:
        return core.fit(request)
    core = core.reordered(order)
    chain = earlier or replace(core, edges=line(qubits)).fit(request)
    share = min(1.0, _WORK_PER_EDGE * (len(core.edges) - qubits + 1))
    if chain.core is None or not (share or earlier):
        return chain
    seconds = max(share, _WORK_PER_EDGE) * request.seconds
    return replace(
        core.fit(replace(request, seconds=seconds), chain.core.blocks), curve=chain.curve
    )
