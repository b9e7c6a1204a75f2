"""Exact states and adjoint gradients, for fitting and for scoring."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from aae_backends.native.batch import bind
from aae_backends.native.jit import kernel
from aae_backends.native.program import Code, compile_gates
from aae_backends.native.steps import MIN_SIZE, aligned_zeros, backward, forward, half_angles


class Goal(NamedTuple):
    """Minimise ψᵀMψ, where ψ is the circuit applied to ``start``.

    M projects away from the rows of ``span`` if there are any, and is otherwise the diagonal
    matrix of ``weights``. All three are in the engine's real layout, and their type sets the
    precision.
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


def diagonal_goal(
    start: np.ndarray, weights: np.ndarray, is_complex: bool, dtype: Any = np.float32
) -> Goal:
    """The mean of ``weights[outcome]``, starting from the state ``start``."""
    layout = real_layout(start, is_complex, dtype)
    doubled = real_layout(np.repeat(weights, 1 + is_complex), False, dtype)
    return Goal(layout, np.empty((0, len(layout)), dtype), doubled)


@kernel
def evaluate(goal: Goal, steps: np.ndarray, trig: np.ndarray, state: Any, costate: Any) -> float:
    """Leave ψ in ``state`` and Mψ in ``costate``, and return ψᵀMψ."""
    for i in range(len(state)):
        state[i] = goal.start[i]
    forward(state, steps, trig)
    value = 0.0
    if len(goal.span) == 0:
        for i in range(len(state)):
            costate[i] = goal.weights[i] * state[i]
            value += costate[i] * state[i]
        return value
    for i in range(len(state)):
        costate[i] = state[i]
    for row in goal.span:
        overlap = 0.0
        for i in range(len(state)):
            overlap += row[i] * state[i]
        for i in range(len(state)):
            costate[i] -= overlap * row[i]
    # The residual's norm keeps its relative precision near 0, where 1 − overlap² would lose it.
    for i in range(len(state)):
        value += costate[i] * costate[i]
    return value


@kernel
def value_and_slopes(goal: Goal, code: Code, values: np.ndarray, state: Any, costate: Any) -> Any:
    """The goal's value and its gradient. ``state`` and ``costate`` are scratch space."""
    trig = half_angles(bind(code, values))
    value = evaluate(goal, code.steps, trig, state, costate)
    slopes = backward(state, costate, code.steps, trig)
    gradient = np.zeros(len(values))
    for term in range(len(code.slots)):
        gradient[code.columns[term]] += code.factors[term] * slopes[code.slots[term]]
    return value, gradient


def gradient(goal: Goal, code: Code, values: np.ndarray) -> tuple[float, np.ndarray]:
    """The goal's value, and its exact gradient by the values."""
    state, costate = (aligned_zeros(len(goal.start), goal.start) for _ in range(2))
    return value_and_slopes(goal, code, np.ascontiguousarray(values), state, costate)


def state_of(gates: Iterable[Any], qubits: int) -> np.ndarray:
    """The state that elementary gates on qubit numbers prepare, in double precision."""
    program = compile_gates(gates, qubits)
    state = aligned_zeros(max(program.size, MIN_SIZE), program.code.offsets)
    state[0] = 1
    forward(state, program.code.steps, half_angles(program.code.offsets))
    flat = state[: program.size]
    return flat.view(complex) if program.is_complex else flat
