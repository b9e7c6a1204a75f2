"""The best circuit for any target, by those of three routes that suit its amplitudes.

A state with few entries is synthesised directly. One whose entangled qubits are few is fitted on
their state vector, and one of low rank as a matrix product state. Each result is then simulated.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from aae.circuits.connectivity import line, restricted, two_qubit_depth, two_qubit_gates
from aae.circuits.routing import routed
from aae.circuits.simulation import Simulation
from aae.config.ranges import MAX_QUBITS
from aae.fit.mps.state import fit_tensors, split_off_product_qubits, staircase
from aae.fit.problems.problem import TIGHTEST, GateLimits
from aae.fit.request import FitRequest, Fitted
from aae.fit.search.walks import BREAKS_LIMITS, MEETS_TARGET, MISSES_TARGET, Rank
from aae.fit.vector.sparse import entries_needed, fit_sparse
from aae.fit.vector.state import PRODUCT_SHARE, fit_state, one_thread
from aae.targets.target import Target
from aae_backends import mps
from aae_backends.sampler import Edges

MOST_ENTRIES = 1024  # that are synthesised, or one for each qubit if that is more
MAX_BOND = 64  # of the target, as the fit sees it
_FEW_ENTRIES = 64  # up to which synthesis is tried before any fit
_SPARSE_SHARE = 1 / 8  # of all amplitudes, above which a state does not count as sparse
_WORTH_SYNTHESIS = 0.1  # the weight of those entries from which it may beat a fit that fell short
_GATES_PER_ENTRY = 2  # about the fewest that synthesis takes
_VECTOR_FIT_UP_TO = 12  # entangled qubits, whose state vector is fitted whatever its rank
_VECTOR_FIT_OFF_A_LINE_UP_TO = 16  # likewise on any other graph, since tensors use only a line
_LOW_RANK = 8  # the bond that a staircase can carry
_TRUNCATION_SHARE = 0.003  # of the allowed infidelity, which the fit's tensors may leave out
_LARGER_PRODUCT_SHARE = 0.2  # of it, for a function with a jump, whose fine bits fade slowly
_SMALL_CORE_WORK = 0.5  # a wide target's few entangled qubits are smooth, and take few gates
_LOOSEST = 1e-3  # the least loss that is assumed to be within any limits
_RIVALRY = 1.3  # a quick staircase that is longer than synthesis by this factor is not improved
_RIVAL_WORK = 0.1  # the share of the work for a wide fit, where synthesis has met the target
_TRIES = 3  # of a fit that misses by what truncation or routing added


def fit_target(target: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The circuit for a target, on ``edges``, that is best by the request's objective."""
    return request.objective.fit(partial(_by_routes, target, edges), target, request)


def _by_routes(target: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The best circuit for a target that any route finds."""
    with one_thread():
        qubits = target.qubits
        bits, values = target.largest(max(MOST_ENTRIES, qubits))
        needed = entries_needed(values, request.fidelity)
        is_sparse = needed <= min(len(values), _SPARSE_SHARE * 2 ** min(qubits, 62))
        if is_sparse and needed <= max(_FEW_ENTRIES, qubits):
            return _against_synthesis(
                target, edges, request, fit_sparse(bits, values, edges, request)
            )
        found = _fitted(target, edges, request, None)
        if not found:
            if is_sparse:
                return fit_sparse(bits, values, edges, request)
            return fit_state(target.dense(), edges, request)
        best = _best(target, request, found)
        is_long = is_sparse and two_qubit_gates(best.gates) > _GATES_PER_ENTRY * needed
        is_peaked = qubits > MAX_QUBITS and entries_needed(values, _WORTH_SYNTHESIS) <= len(values)
        if is_long or (is_peaked and _rank(target, request, best)[0] != MEETS_TARGET):
            return _best(target, request, [best, fit_sparse(bits, values, edges, request)])
        return best


def _against_synthesis(target: Target, edges: Edges, request: FitRequest, direct: Fitted) -> Fitted:
    """``direct``, or a fit that is better."""
    gates, meets = two_qubit_gates(direct.gates), not _rank(target, request, direct)[0]
    joined = len({qubit for gate in direct.gates if gate.qubits[1:] for qubit in gate.qubits})
    if meets and request.objective.needs_target:
        if gates < max(1, joined if target.qubits <= _VECTOR_FIT_UP_TO else 2 * joined - 2):
            return direct
        if joined > MAX_QUBITS and not request.seconds:  # no fit of so many qubits is quick
            return direct
        request = replace(request, limits=replace(request.limits, gates=gates))
        if target.qubits > _VECTOR_FIT_UP_TO:
            request = replace(request, seconds=_RIVAL_WORK * request.seconds)
    return _best(target, request, [direct, *_fitted(target, edges, request, gates)])


def _fitted(target: Target, edges: Edges, request: FitRequest, rival: int | None) -> list[Fitted]:
    """Fits of the whole target; none if its rank is high and another route remains.

    ``rival`` is the number of gates that synthesis took, if it has been tried.
    """
    if target.qubits <= _VECTOR_FIT_UP_TO:
        return [fit_state(target.dense(), edges, request)]
    whole, allowed = target.tensors(MAX_BOND), max(1 - request.fidelity, TIGHTEST)
    reachable = _reachable(whole, allowed, request)
    whole = mps.compressed(whole, cutoff=_TRUNCATION_SHARE * reachable / target.qubits / 10)[0]
    for share in (PRODUCT_SHARE, _LARGER_PRODUCT_SHARE):
        product, places, core, kept = split_off_product_qubits(whole, edges, share * reachable)
        if not _VECTOR_FIT_UP_TO < len(places) <= 2 * _VECTOR_FIT_UP_TO:
            break
    inner = restricted(edges, places)
    is_small = len(places) <= (
        _VECTOR_FIT_UP_TO if inner == line(len(places)) or rival else _VECTOR_FIT_OFF_A_LINE_UP_TO
    )
    if is_small and target.qubits > MAX_QUBITS:
        request = replace(request, seconds=_SMALL_CORE_WORK * request.seconds)
    if not is_small:
        is_low_rank = mps.compressed(core, _LOW_RANK)[1] <= reachable / 2
        if not is_low_rank and (rival is not None or target.qubits <= MAX_QUBITS):
            return []
        if rival is not None and not staircase(core, reachable, request.rng, int(_RIVALRY * rival)):
            return []
        core = mps.compressed(core, cutoff=_TRUNCATION_SHARE * reachable / len(places))[0]
    asked = replace(request, fidelity=min(1.0, request.fidelity / kept))
    found: list[Fitted] = []
    for _ in range(_TRIES):
        if is_small:
            fits = [fit_state(mps.to_dense(core), inner, asked, places)]
        else:
            fits = fit_tensors(core, places, asked, reachable)
        raw = _best(target, asked, [replace(fit, gates=(*product, *fit.gates)) for fit in fits])
        found.insert(0, replace(raw, gates=routed(raw.gates, edges, target.qubits)))
        kind, *_, loss = _rank(target, request, found[0])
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
        core = split_off_product_qubits(tensors, edges, PRODUCT_SHARE * loss)[2]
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


def _best(target: Target, request: FitRequest, found: list[Fitted]) -> Fitted:
    return min(found, key=lambda each: _rank(target, request, each)) if found[1:] else found[0]


def _rank(target: Target, request: FitRequest, fitted: Fitted) -> Rank:
    """As a walk ranks its circuits, by the simulated fidelity."""
    fidelity = Simulation(fitted.gates, target).fidelity or 0.0
    if not request.limits.allow_gates(fitted.gates):
        return BREAKS_LIMITS, 1 - fidelity
    if fidelity < request.fidelity - 10 * TIGHTEST and request.objective.needs_target:
        return MISSES_TARGET, 1 - fidelity
    return MEETS_TARGET, *request.objective.cost(fitted.gates, fidelity), 1 - fidelity
