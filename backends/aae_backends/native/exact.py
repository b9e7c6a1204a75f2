"""Exact states and adjoint gradients, for fitting and for scoring."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from aae_backends.native import tiles
from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, aligned_zeros, fill, has_bit, load, store, total
from aae_backends.native.program import Code, compile_gates
from aae_backends.native.steps import MIN_SIZE, backward, bind, copy, forward, half_angles


class Goal(NamedTuple):
    """Minimise ψᵀMψ, where ψ is the circuit applied to ``start``.

    M projects away from the rows of ``span`` if there are any, and is otherwise the diagonal
    matrix of ``weights``. With both, it projects away from the moduli in ``span`` with the phases
    of ψ. All three are in the engine's real layout, and their type sets the precision.
    """

    start: np.ndarray
    span: np.ndarray
    weights: np.ndarray


def real_layout(vector: np.ndarray, is_complex: bool, dtype: Any = np.float32) -> np.ndarray:
    """Amplitudes as the kernels hold them: padded, with real and imaginary parts alternating."""
    flat = np.ascontiguousarray(vector, complex).view(float) if is_complex else np.real(vector)
    return np.pad(flat.astype(dtype), (0, max(0, MIN_SIZE - len(flat))))


def infidelity_goal(target: np.ndarray, is_complex: bool, dtype: Any = np.float32) -> Goal:
    """1 − |⟨target|ψ⟩|², starting from |0⟩."""
    rows = [target, 1j * target] if is_complex else [target]
    span = np.array([real_layout(row, is_complex, dtype) for row in rows])
    start = np.zeros_like(span[0])
    start[0] = 1
    return Goal(start, span, np.empty(0, dtype))


def moduli_goal(moduli: np.ndarray, dtype: Any = np.float32) -> Goal:
    """1 − (Σ mⱼ |ψⱼ|)² for a complex circuit, starting from |0⟩. The phases are free."""
    start, span, _ = infidelity_goal(moduli, True, dtype)
    return Goal(start, span[:1], span[0])


def diagonal_goal(
    start: np.ndarray, weights: np.ndarray, is_complex: bool, dtype: Any = np.float32
) -> Goal:
    """The mean of ``weights[outcome]``, starting from the state ``start``."""
    layout = real_layout(start, is_complex, dtype)
    doubled = real_layout(np.repeat(weights, 1 + is_complex), False, dtype)
    return Goal(layout, np.empty((0, len(layout)), dtype), doubled)


@kernel
def _apply_goal(goal: Goal, state: np.ndarray, costate: np.ndarray) -> float:
    """Leave Mψ in ``costate``, and return ψᵀMψ."""
    if len(goal.span) == 0:
        for i in range(0, len(state), LANES):
            store(costate, i, load(goal.weights, i) * load(state, i))
        return _long_dot(costate, state)
    if len(goal.weights):
        return _apply_moduli(goal.weights, state, costate)
    copy(state, costate)
    for k in range(len(goal.span)):
        overlap = fill(state, _long_dot(goal.span[k], state))
        for i in range(0, len(state), LANES):
            store(costate, i, load(costate, i) - overlap * load(goal.span, k * len(state) + i))
    # The residual's norm keeps its relative precision near 0, where 1 − overlap² would lose it.
    return _long_dot(costate, costate)


@inline
def _apply_moduli(moduli: np.ndarray, state: np.ndarray, costate: np.ndarray) -> float:
    """The moduli stand at the real parts' places. An amplitude of 0 counts as positive."""
    overlap = 0.0
    for i in range(0, len(state), 2):
        costate[i] = np.sqrt(state[i] * state[i] + state[i + 1] * state[i + 1])
        overlap += moduli[i] * costate[i]
    for i in range(0, len(state), 2):
        size, wanted = costate[i], overlap * moduli[i]
        left = 1 - wanted / size if size > 0 else 0.0
        costate[i], costate[i + 1] = left * state[i] if size > 0 else -wanted, left * state[i + 1]
    return _long_dot(costate, costate)


@inline
def _long_dot(u: np.ndarray, v: np.ndarray) -> float:
    """Summed in double precision, but for short runs."""
    result = 0.0
    for i in range(0, len(u), MIN_SIZE):
        run = fill(u, 0)
        for j in range(i, i + MIN_SIZE, LANES):
            run = run + load(u, j) * load(v, j)
        result += total(run)
    return result


@kernel
def _by_values(code: Code, slopes: np.ndarray, count: int) -> np.ndarray:
    """The slopes by the values, from those by the steps' angles."""
    gradient = aligned_zeros(count, slopes)
    for term in range(len(code.slots)):
        gradient[code.columns[term]] += code.factors[term] * slopes[code.slots[term]]
    return gradient


@kernel
def value_and_slopes(goal: Goal, code: Code, values: np.ndarray, state: Any, costate: Any) -> Any:
    """The goal's value and its gradient, on one thread. The last two are scratch space."""
    trig = half_angles(bind(code, values))
    copy(goal.start, state)
    forward(state, code.steps, trig, 0, len(code.steps), 0, 0)
    value = _apply_goal(goal, state, costate)
    slopes = aligned_zeros(len(code.offsets), trig)
    backward(state, costate, code.steps, trig, slopes, 0, 0)
    return value, _by_values(code, slopes, len(values))


@kernel
def _untiled_gradient(goal: Goal, code: Code, values: np.ndarray) -> Any:
    size = len(goal.start)
    state, costate = aligned_zeros(size, goal.start), aligned_zeros(size, goal.start)
    return value_and_slopes(goal, code, values, state, costate)


def gradient(goal: Goal, code: Code, values: np.ndarray) -> tuple[float, np.ndarray]:
    """The goal's value, and its exact gradient by the values. A large state uses every thread."""
    values, size = np.ascontiguousarray(values), len(goal.start)
    if size < tiles.TILED_FROM:
        return _untiled_gradient(goal, code, values)
    state, costate = aligned_zeros(size, goal.start), aligned_zeros(size, goal.start)
    angles, runs = bind(code, values), tiles.runs_of(code.steps, size)
    state[:] = goal.start
    tiles.apply(state, code.steps, angles, runs)
    value = _apply_goal(goal, state, costate)
    slopes = tiles.undo(state, costate, code.steps, angles, runs)
    return value, _by_values(code, slopes, len(values))


@kernel
def outcomes_before(goal: Goal, code: Code, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The probabilities of 00, 01, 10 and 11 on a step's bits, before each of ascending steps."""
    state, trig = aligned_zeros(len(goal.start), goal.start), half_angles(bind(code, values))
    copy(goal.start, state)
    steps, shares, done, one = code.steps, aligned_zeros((len(rows), 4), trig), 0, fill(state, 1)
    for k in range(len(rows)):
        row = rows[k]
        forward(state, steps, trig, done, row, 0, 0)
        a, b, done = steps[row, 0], steps[row, 1], row
        lanes_a, lanes_b = has_bit(state, a), has_bit(state, b)
        on_a = on_b = on_both = fill(state, 0)
        for i in range(0, len(state), LANES):
            squares, is_b = load(state, i) * load(state, i), one if i & b else lanes_b
            with_a = squares * (one if i & a else lanes_a)
            on_a, on_b, on_both = on_a + with_a, on_b + squares * is_b, on_both + with_a * is_b
        both = total(on_both)
        shares[k, 0] = 1 - total(on_a + on_b) + both
        shares[k, 1], shares[k, 2], shares[k, 3] = total(on_b) - both, total(on_a) - both, both
    return shares


def state_of(gates: Iterable[Any], qubits: int) -> np.ndarray:
    """The state that elementary gates on qubit numbers prepare, in double precision."""
    program = compile_gates(gates, qubits)
    state = aligned_zeros(max(program.size, MIN_SIZE), program.code.offsets)
    state[0] = 1
    steps, angles = program.code.steps, program.code.offsets
    tiles.apply(state, steps, angles, tiles.runs_of(steps, len(state)))
    flat = state[: program.size]
    return flat.view(complex) if program.is_complex else flat
