"""The best circuit for any target, by those of three routes that suit its amplitudes.

A state with few entries is synthesised directly. One whose entangled qubits are few is fitted on
their state vector, and one of low rank as a matrix product state. Each result is then simulated.
A correlation matrix has a route of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from aae.circuits.connectivity import edges_of, line, restricted, two_qubit_depth, two_qubit_gates
from aae.circuits.product_qubits import split_tensors
from aae.circuits.routing import Neighbours, routed
from aae.circuits.simulation import Simulation
from aae.config.ranges import MAX_QUBITS
from aae.fit.mps.state import fit_tensors, staircase
from aae.fit.problems.problem import TIGHTEST, GateLimits
from aae.fit.request import FitRequest, Fitted
from aae.fit.search.walks import BREAKS_LIMITS, MEETS_TARGET, MISSES_TARGET, Rank
from aae.fit.vector.factors import fit_factors
from aae.fit.vector.sparse import entries_needed, fit_sparse
from aae.fit.vector.state import PRODUCT_SHARE, fit_state, one_thread
from aae.targets.correlations import Purification
from aae.targets.target import Target
from aae_backends import mps
from aae_backends.sampler import Edges

MOST_ENTRIES = 1024  # that are synthesised, or one for each qubit if that is more
MAX_BOND = 64  # of the target, as the fit sees it
_FEW_ENTRIES = 64  # up to which synthesis is tried before any fit
_FEW_BITS = 1024  # entries × qubits, beyond which a line takes several times the gates of all pairs
_MOST_IDLE_LINKS = 4  # product qubits that a line may keep as links, at two or more gates each
_SPARSE_SHARE = 1 / 8  # of all amplitudes, above which a state does not count as sparse
_SCATTERED_SHARE = 1 / 64  # below it, a fit of a wide vector takes minutes and seldom wins
_WORTH_SYNTHESIS = 0.1  # the weight of those entries from which it may beat a fit that fell short
_GATES_PER_ENTRY = 2  # about the fewest that synthesis takes
_VECTOR_FIT_UP_TO = 12  # entangled qubits, whose state vector is fitted whatever its rank
_VECTOR_FIT_OFF_A_LINE_UP_TO = 16  # likewise on any other graph, since tensors use only a line
_LOW_RANK = 8  # the bond that a staircase can carry
_TRUNCATION_SHARE = 0.003  # of the allowed infidelity, which the fit's tensors may leave out
_LARGER_PRODUCT_SHARE = 0.2  # of it, for a function with a jump, whose fine bits fade slowly
_SMALL_CORE_WORK = 0.5  # a wide target's few entangled qubits are smooth, and take few gates
_LOOSEST = 1e-3  # the least loss that is assumed to be within any limits
_TOO_LONG = 1.3  # times the gates of synthesis; a search would not shorten a staircase by more
_RIVAL_WORK = 0.1  # the share of the work for a wide fit, where synthesis has met the target
_TRIES = 3  # of a fit that misses by what truncation or routing added


def fit_target(target: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The circuit for a target, on ``edges``, that is best by the request's objective."""
    return request.objective.fit(partial(by_routes, target, edges), target, request)


def by_routes(target: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The best of the fits on the line, on the ring and on ``edges``, each from the one before.

    The first two are just what a user of those graphs gets, so more edges never cost more gates.
    """
    found: list[Fitted] = []
    with one_thread():
        if isinstance(target, Purification) and (apart := fit_factors(target, edges, request)):
            return apart
        graphs = [*_poorer_graphs(target, edges, request), edges]
        for done, graph in enumerate(graphs):
            report = partial(_report_part, request.report, done, len(graphs))
            fitted = _on_graph(target, graph, replace(request, report=report), *found)
            found = [best_of(target, request, [*found, fitted])]
    return found[0]


def _report_part(report: Callable[[float], None], done: int, parts: int, share: float) -> None:
    report((done + share) / parts)


def _poorer_graphs(target: Target, edges: Edges, request: FitRequest) -> list[Edges]:
    """Those of the line and the ring that lie within ``edges``, and may give as short a circuit."""
    qubits, neighbours = target.qubits, Neighbours(edges, target.qubits)
    graphs = dict.fromkeys(edges_of(name, qubits) for name in ("line", "ring"))
    within = [g for g in graphs if len(g) < len(edges) and all(neighbours.joins(*e) for e in g)]
    if request.objective.uses_calibration:  # each coupler has an error of its own
        return []
    if not within or qubits <= _VECTOR_FIT_OFF_A_LINE_UP_TO:
        return within
    *_, needed, is_sparse = _entries(target, request)
    if is_sparse and needed <= max(_FEW_ENTRIES, qubits):
        return [] if neighbours.is_complete and needed * qubits > _FEW_BITS else within
    whole, allowed = target.tensors(MAX_BOND), PRODUCT_SHARE * (1 - request.fidelity)
    on_line, on_edges = (split_tensors(whole, g, allowed).places for g in (within[0], edges))
    is_far_longer = len(on_line) > len(on_edges) + _MOST_IDLE_LINKS
    is_for_synthesis = is_sparse and neighbours.is_complete and qubits > MAX_QUBITS
    return [] if is_far_longer or is_for_synthesis else within


def _entries(target: Target, request: FitRequest) -> tuple[np.ndarray, np.ndarray, int, bool]:
    """The largest entries' bits and values, how many are needed, and whether those are sparse."""
    bits, values = target.largest(max(MOST_ENTRIES, target.qubits))
    needed = entries_needed(values, request.fidelity)
    is_sparse = needed <= min(len(values), _SPARSE_SHARE * 2 ** min(target.qubits, 62))
    return bits, values, needed, is_sparse


def _on_graph(
    target: Target, edges: Edges, request: FitRequest, earlier: Fitted | None = None
) -> Fitted:
    """The best circuit that any route finds. ``earlier`` is a fit on some of the edges."""
    qubits, (bits, values, needed, is_sparse) = target.qubits, _entries(target, request)
    if is_sparse and needed <= max(_FEW_ENTRIES, qubits):
        return against(target, edges, request, fit_sparse(bits, values, edges, request), earlier)
    found = _fitted(target, edges, request, None, earlier)
    if not found:
        if is_sparse:
            return fit_sparse(bits, values, edges, request)
        return fit_state(target.dense(), edges, request, earlier=earlier)
    best = best_of(target, request, found)
    is_long = is_sparse and two_qubit_gates(best.gates) > _GATES_PER_ENTRY * needed
    is_peaked = qubits > MAX_QUBITS and entries_needed(values, _WORTH_SYNTHESIS) <= len(values)
    if is_long or (is_peaked and rank(target, request, best)[0] != MEETS_TARGET):
        return best_of(target, request, [best, fit_sparse(bits, values, edges, request)])
    return best


def against(
    target: Target, edges: Edges, request: FitRequest, direct: Fitted, earlier: Fitted | None = None
) -> Fitted:
    """``direct``, which no search found, or a fit that is better."""
    gates, meets = two_qubit_gates(direct.gates), not rank(target, request, direct)[0]
    joined = len({qubit for gate in direct.gates if gate.qubits[1:] for qubit in gate.qubits})
    if meets and request.objective.needs_target:
        if gates < max(1, joined if target.qubits <= _VECTOR_FIT_UP_TO else 2 * joined - 2):
            return direct
        if joined > MAX_QUBITS and not request.seconds:  # no fit of so many qubits is quick
            return direct
        request = replace(request, limits=replace(request.limits, gates=gates))
        if target.qubits > _VECTOR_FIT_UP_TO:
            request = replace(request, seconds=_RIVAL_WORK * request.seconds)
    return best_of(target, request, [direct, *_fitted(target, edges, request, gates, earlier)])


def _fitted(
    target: Target, edges: Edges, request: FitRequest, rival: int | None, earlier: Fitted | None
) -> list[Fitted]:
    """Fits of the whole target; none if its rank is high and another route remains.

    ``rival`` is the number of gates that synthesis took, if it has been tried.
    """
    if target.qubits <= _VECTOR_FIT_UP_TO:
        return [fit_state(target.dense(), edges, request, earlier=earlier)]
    whole, allowed = target.tensors(MAX_BOND), max(1 - request.fidelity, TIGHTEST)
    reachable = _reachable(whole, allowed, request)
    whole = mps.compressed(whole, cutoff=_TRUNCATION_SHARE * reachable / target.qubits / 10)[0]
    for share in (PRODUCT_SHARE, _LARGER_PRODUCT_SHARE):
        split = split_tensors(whole, edges, share * reachable)
        if not _VECTOR_FIT_UP_TO < len(split.places) <= 2 * _VECTOR_FIT_UP_TO:
            break
    product, places, core, kept = split.gates, split.places, split.core, split.kept
    inner = restricted(edges, places)
    *_, needed, is_sparse = _entries(target, request)
    is_scattered = is_sparse and needed / _SCATTERED_SHARE <= 2 ** len(places)
    suits_vector = inner != line(len(places)) and not (rival or is_scattered)
    is_small = len(places) <= (_VECTOR_FIT_OFF_A_LINE_UP_TO if suits_vector else _VECTOR_FIT_UP_TO)
    if is_small and target.qubits > MAX_QUBITS:
        request = replace(request, seconds=_SMALL_CORE_WORK * request.seconds)
    if not is_small:
        if earlier is not None and earlier.wires == places and rival is None:
            return [earlier]  # tensors would be fitted on the same line again
        is_low_rank = mps.compressed(core, _LOW_RANK)[1] <= reachable / 2
        if not is_low_rank and (target.qubits <= MAX_QUBITS or is_sparse or rival is not None):
            return []
        if rival is not None and not staircase(
            core, reachable, request.rng, int(_TOO_LONG * rival)
        ):
            return []
        core = mps.compressed(core, cutoff=_TRUNCATION_SHARE * reachable / len(places))[0]
    asked = replace(request, fidelity=min(1.0, request.fidelity / kept))
    found: list[Fitted] = []
    for _ in range(_TRIES):
        if is_small:
            fits = [fit_state(mps.to_dense(core), inner, asked, places, earlier)]
        else:
            fits = fit_tensors(core, places, asked, reachable)
        raw = best_of(target, asked, [replace(fit, gates=(*product, *fit.gates)) for fit in fits])
        found.insert(0, replace(raw, gates=routed(raw.gates, edges, target.qubits)))
        kind, *_, loss = rank(target, request, found[0])
        if kind == BREAKS_LIMITS:
            asked = replace(asked, limits=_shrunk(request.limits, raw, found[0]))
        elif kind == MISSES_TARGET and loss < (1 + 30 * _TRUNCATION_SHARE) * allowed:
            asked = replace(asked, fidelity=min(1.0, asked.fidelity + 3 * (loss - allowed)))
        else:
            break
    if kind == BREAKS_LIMITS:
        nothing = replace(asked, limits=GateLimits(0))
        found.append(Fitted((*product, *fit_tensors(core, places, nothing, 1.0)[0].gates), []))
    return found


def _reachable(tensors: mps.Tensors, allowed: float, request: FitRequest) -> float:
    """``allowed``, or a power of ten above it at which a staircase already breaks the limits.

    The fit need not know the target any more finely than that.
    """
    loss, limits = _LOOSEST, request.limits
    while loss > allowed and limits != GateLimits():
        edges = line(len(tensors))
        core = split_tensors(tensors, edges, PRODUCT_SHARE * loss).core
        if staircase(core, loss, request.rng, min(limits.gates, 2 * limits.depth)) is None:
            return loss
        loss /= 10
    return allowed


def _shrunk(limits: GateLimits, raw: Fitted, whole: Fitted) -> GateLimits:
    """The limits that leave room for routing as it went from ``raw`` to ``whole``."""
    gates = limits.gates * two_qubit_gates(raw.gates) // two_qubit_gates(whole.gates)
    return GateLimits(
        gates, limits.depth * two_qubit_depth(raw.gates) // two_qubit_depth(whole.gates)
    )


def best_of(target: Target, request: FitRequest, found: list[Fitted]) -> Fitted:
    return min(found, key=lambda each: rank(target, request, each)) if found[1:] else found[0]


def rank(target: Target, request: FitRequest, fitted: Fitted) -> Rank:
    """As a walk ranks its circuits, by the simulated fidelity, or else by that of the search."""
    fidelity = Simulation(fitted.gates, target).fidelity
    if fidelity is None:
        fidelity = 0.0 if fitted.core is None else 1 - fitted.core.loss
    if not request.limits.allow_gates(fitted.gates):
        return BREAKS_LIMITS, 1 - fidelity
    if fidelity < request.fidelity - 10 * TIGHTEST and request.objective.needs_target:
        return MISSES_TARGET, 1 - fidelity
    return MEETS_TARGET, *request.objective.cost(fitted.gates, fidelity), 1 - fidelity
