"""A loader under a control: |0⟩|0…0⟩ stays, and |1⟩|0…0⟩ becomes |1⟩|data⟩.

The search is for gates on the data's qubits whose inverse brings both |0…0⟩ and the data into
one qubit beside the control. The control then need only choose that qubit's state, in one CNOT.
That takes about 1.5 times the gates of the plain loader.
"""

from __future__ import annotations

from cmath import phase
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile
from math import atan2

import numpy as np

from aae.circuits.connectivity import is_complete, line, restricted
from aae.circuits.control import keeps_control, routed_around_control, with_each_rotation_controlled
from aae.circuits.gates import Gate, elementary, moved
from aae.circuits.simulation import Simulation
from aae.circuits.sparse.elimination import synthesise
from aae.circuits.synthesis import exact_cost, with_cnots
from aae.config.ranges import MAX_QUBITS
from aae.fit.circuit.entanglers import Entangler
from aae.fit.mps.state import staircase
from aae.fit.objectives.minimize_gates import FewestGates
from aae.fit.problems.dense import UndoingProblem
from aae.fit.problems.problem import FitProblem, GateLimits, loss_to_reach
from aae.fit.request import FitRequest, Fitted
from aae.fit.routes import MAX_BOND, MOST_ENTRIES, best_of, rank
from aae.fit.search.walks import BREAKS_LIMITS, MEETS_TARGET
from aae.fit.shortening import fit_plain
from aae.fit.vector.sparse import entries_needed
from aae.fit.vector.state import one_thread, searched
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae_backends import mps
from aae_backends.native.exact import diagonal_goal, state_of
from aae_backends.sampler import Edges

_ALWAYS_SEARCHED_UP_TO = 12  # qubits of data, as in the plain fit
_STAIRCASE_BOND = 8  # the most that a staircase carries
_HEAD_SHARE = 0.1  # of a staircase's infidelity and work, for the few qubits beside the control
_STAIRCASES = 8  # the most that are built, each tighter or looser than the one before
_TIGHTER, _LOOSER, _LOOSEST = 0.6, 3.0, 1e-3  # factors on its infidelity, and where limits start


def fit_controlled(data: Target, target: Target, edges: Edges, request: FitRequest) -> Fitted:
    """A circuit for ``target``, the data's ``superposition``: H on the control, and the loader."""
    qubits, found = data.qubits, [Fitted((), [])]

    def best() -> Fitted:
        whole = [replace(each, gates=_placed(each, edges, qubits + 1)) for each in found]
        return best_of(target, request, whole)

    def is_met() -> bool:
        return rank(target, request, best())[0] == MEETS_TARGET

    with one_thread():
        is_small = qubits <= _ALWAYS_SEARCHED_UP_TO
        bits, values = data.largest(max(MOST_ENTRIES, qubits))
        needed = entries_needed(values, request.fidelity)
        if is_sparse := isinstance(data, SparseVector) or (needed <= qubits and not is_small):
            found += _synthesised(bits[:needed], values[:needed], edges, request.rng)
            if not is_small and is_met():
                return best()
        tensors = [] if is_small else target.tensors(MAX_BOND)
        allowed = max(1 - request.fidelity, _LOOSEST * (request.limits != GateLimits()))
        if tensors and mps.compressed(tensors, _STAIRCASE_BOND)[1] <= allowed:
            found += _staircases(target, tensors, edges, request)
        elif is_small or (qubits <= MAX_QUBITS and not is_sparse):
            branches = np.array([np.eye(1, 2**qubits)[0], data.dense()])
            found.append(_fit_branches(branches, edges, request))
        if not is_met():
            found.append(_from_plain_loader(data, edges, request))
        return best()


def _placed(fitted: Fitted, edges: Edges, qubits: int) -> tuple[Gate, ...]:
    return Gate("h", (0,)), *routed_around_control(fitted.gates, edges, qubits)


def _fit_branches(branches: np.ndarray, edges: Edges, request: FitRequest) -> Fitted:
    """Gates that prepare the unit state ``branches[c]`` where the control is c."""
    qubits, is_complex = branches.shape[1].bit_length() - 1, np.iscomplexobj(branches)
    wires = range(1, qubits + 1)
    first = min(max(edge) for edge in edges if 0 in edge)
    # The loss is the weight that the inverse leaves on any qubit but ``first``.
    is_lost = np.repeat(np.arange(2**qubits) & ~(1 << qubits - first) > 0, 2)
    allowed = 1 - request.fidelity
    target_loss, precision = loss_to_reach(allowed - allowed**2)  # the branches may lose unevenly

    def problem_in(inner: Edges, entangler: Entangler) -> FitProblem:
        has_phases = is_complex or entangler.needs_phases
        return UndoingProblem(
            goal=diagonal_goal(branches.T.ravel() / 2**0.5, is_lost, has_phases, precision),
            qubits=qubits,
            idle_qubits=1,
            is_complex=has_phases,
            edges=inner,
            target_loss=target_loss,
            entangler=entangler,
        )

    inner, head = restricted(edges, wires), 1 + (is_complex or request.objective.uses_calibration)
    gates = min(request.limits.gates - head, 2 * exact_cost(qubits, inner) + 2)
    limits = GateLimits(max(0, gates), max(0, request.limits.depth - head))
    request, start = replace(request, limits=limits), None
    if set(line(qubits)) < set(inner) and not request.objective.uses_calibration:
        start = searched(partial(problem_in, line(qubits)), request, wires)[0].blocks
    found, curve = searched(partial(problem_in, inner), request, wires, start=start)
    body = elementary(found.blocks.gates(range(qubits)))
    images = [state_of([Gate("x", (first - 1,))] * bit + body, qubits) for bit in (0, 1)]
    zero, one = branches @ np.conj(images).T
    choice = _choice(zero, one, first)
    return Fitted(tuple(with_cnots([*choice, *found.blocks.gates(wires)])), curve)


def _choice(zero: np.ndarray, one: np.ndarray, qubit: int) -> list[Gate]:
    """Gates that give a qubit the direction ``zero`` or ``one``, by the control, with its phase."""

    def turns(*steps: tuple[str, float]) -> list[Gate]:
        return [Gate(axis, (qubit,), float(angle)) for axis, angle in steps]

    if not np.iscomplexobj(zero):
        to_zero, to_one = atan2(*zero[::-1]), atan2(*one[::-1])
        before, after = turns(("ry", to_zero - to_one), ("ry", to_zero + to_one))
        return [before, Gate("cz", (0, qubit)), after]
    # Rz(α) Ry(θ) Rz(β) takes |0⟩ to any state. Between CNOTs, half of it is turned around.
    last = _angles_of(zero)
    alpha, theta, beta = _angles_of(np.array([zero.conj(), [-zero[1], zero[0]]]) @ one)
    read = Gate("cx", (0, qubit))
    return [
        *(*turns(("rz", (beta - alpha) / 2)), read),
        *(*turns(("rz", -(alpha + beta) / 2), ("ry", -theta / 2)), read),
        *turns(("ry", theta / 2), ("rz", alpha + last[2]), ("ry", last[1]), ("rz", last[0])),
    ]


def _angles_of(state: np.ndarray) -> tuple[float, float, float]:
    """The (α, θ, β) for which Rz(α) Ry(θ) Rz(β) takes |0⟩ to the state, with its phase."""
    top, bottom = map(phase, state)
    return bottom - top, 2 * atan2(*abs(state[::-1])), -bottom - top


def _staircases(
    target: Target, tensors: mps.Tensors, edges: Edges, request: FitRequest
) -> Iterator[Fitted]:
    """Staircases that begin at the control, until one meets the target or the limits prevent it."""
    qubits, aim, was_too_long = len(tensors), 1 - request.fidelity, False
    mirrored = mps.compressed([tensor.T for tensor in tensors[::-1]])[0]
    for _ in range(_STAIRCASES):
        kind: float = BREAKS_LIMITS
        stairs = staircase(mirrored, (1 - _HEAD_SHARE) * aim, request.rng, request.limits.gates)
        if stairs is not None:
            head, tail = _split_at_control(moved(stairs, reversed(range(qubits))))
            width = max(2, 1 + max(max(gate.qubits) for gate in head))
            branches = state_of(head, width).reshape(2, -1)
            branches /= np.linalg.norm(branches, axis=1, keepdims=True) + 1e-300
            seconds = _HEAD_SHARE * request.seconds
            inner = FitRequest(
                1 - _HEAD_SHARE * aim, GateLimits(), FewestGates(), seconds, request.rng
            )
            yield (found := Fitted((*_fit_branches(branches, line(width), inner).gates, *tail), []))
            kind = rank(target, request, Fitted(_placed(found, edges, qubits), []))[0]
        was_too_long |= kind == BREAKS_LIMITS
        aim = max(_LOOSER * aim, _LOOSEST) if kind == BREAKS_LIMITS else _TIGHTER * aim
        if kind == MEETS_TARGET or aim > 0.5 or (was_too_long and kind != BREAKS_LIMITS):
            return


def _split_at_control(gates: tuple[Gate, ...]) -> tuple[list[Gate], list[Gate]]:
    """The gates on which the control's last depends, and the others, which can follow them."""
    reached, head, tail = {0}, list[Gate](), list[Gate]()
    for gate in reversed(gates):
        if is_before := not reached.isdisjoint(gate.qubits):
            reached.update(gate.qubits)
        (head if is_before else tail).append(gate)
    return head[::-1], tail[::-1]


def _synthesised(
    bits: np.ndarray, values: np.ndarray, edges: Edges, rng: np.random.Generator
) -> Iterator[Fitted]:
    """Sparse synthesis of the superposition, from the control, if its gates only read that."""
    bits = np.pad(bits, ((1, 0), (1, 0)))
    bits[1:, 0], qubits = 1, bits.shape[1]
    if not is_complete(edges, qubits):  # no path is to lead through the control
        edges = (next(edge for edge in edges if 0 in edge), *(e for e in edges if 0 not in e))
    gates = synthesise(bits, np.append(np.linalg.norm(values), values), edges, rng, 0).gates
    own = list(takewhile(lambda gate: gate.qubits == (0,), gates))
    if all(map(keeps_control, rest := gates[len(own) :])):
        off, on = state_of(own, 1)
        neighbour = max(next(iter(edges)))
        yield Fitted((*with_each_rotation_controlled(_phase(on / off, neighbour - 1)), *rest), [])


def _phase(factor: complex, qubit: int) -> list[Gate]:
    """A rotation that gives a qubit's |0⟩ the phase of ``factor``, or none. Ry(2π) is −1."""
    turn = float(np.angle(factor))
    axis = "rz" if abs(np.sin(turn)) > 1e-12 else "ry"
    return [Gate(axis, (qubit,), -2 * turn)] if abs(turn) > 1e-12 else []


def _from_plain_loader(data: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The last resort, which works for any data and is many times as long."""
    inner = restricted(edges, range(1, data.qubits + 1))
    plain = fit_plain(data, inner, replace(request, objective=FewestGates(), seconds=0.0))
    gates = list(plain.gates)
    if (simulation := Simulation(gates, data)).fidelity is not None:
        gates = _phase(simulation.overlaps[0].conjugate(), 0) + gates
    return Fitted(tuple(with_each_rotation_controlled(gates)), plain.curve)
