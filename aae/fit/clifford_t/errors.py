"""What it costs in fidelity to fix a circuit's angles, one after another, at other values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg
import sympy

from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import loss_to_reach
from aae_backends.native import exact
from aae_backends.native.descent import Stop, descend
from aae_backends.native.program import compile_gates

_STEP = 1e-5  # radians; finite differences then give the Hessian to about five digits
# Times the allowed infidelity, it is added to the Hessian, so that no large move looks free. A
# tenth of it served as well, and five times as much took 8% more T gates.
_DAMPING = 0.3
_GRADIENTS, _STALL = 60, 0.003  # of a refit, which starts from a Newton step and so needs few


class Angles(NamedTuple):
    """The flat angles of some blocks, which of them are still free, and the infidelity."""

    values: np.ndarray
    is_free: np.ndarray
    loss: float


class Response(NamedTuple):
    """Moving some angles by δ adds δᵀ · ``metric`` · δ, if the free ones move by ``follow`` · δ."""

    metric: np.ndarray
    follow: np.ndarray


class IndependentErrors:
    """The model for a circuit of any size: an error δ costs δ²/4, and nothing makes up for it."""

    def response(self, angles: Angles, moved: list[int]) -> Response:
        return Response(np.eye(len(moved)) / 4, np.zeros((len(angles.values), len(moved))))

    def fixed(self, angles: Angles, moved: list[int], change: np.ndarray) -> Angles:
        """The angles after those at the places ``moved`` have changed for good."""
        metric, follow = self.response(angles, moved)
        values, is_free = angles.values + follow @ change, angles.is_free.copy()
        values[moved], is_free[moved] = angles.values[moved] + change, False
        return Angles(values, is_free, angles.loss + change @ metric @ change)


class SimulatedErrors(IndependentErrors):
    """The infidelity with a state vector, after the free angles have made up for the fixed ones."""

    def __init__(self, blocks: Blocks, target: np.ndarray, allowed: float) -> None:
        names = tuple(f"a{place}" for place in range(blocks.angles.size))
        symbols, gates = map(sympy.Symbol, names), []
        for qubits in [range(blocks.qubits), *map(tuple, blocks.pairs.tolist())]:
            gates += [("cz", qubits, None)] if isinstance(qubits, tuple) else []
            axes = ("ry", "rz")[: 1 + blocks.is_complex]
            gates += [(axis, (qubit,), next(symbols)) for qubit in qubits for axis in axes]
        self._code = compile_gates(gates, blocks.qubits, names).code
        precision = loss_to_reach(allowed / len(names))[1]
        self._goal = exact.infidelity_goal(target, blocks.is_complex, precision)

        precise = exact.infidelity_goal(target, blocks.is_complex, np.float64)
        shifts = _STEP * np.eye(len(names) + 1, len(names))  # the last is none
        slopes = [exact.gradient(precise, self._code, blocks.angles.ravel() + s)[1] for s in shifts]
        hessian = (np.array(slopes[:-1]) - slopes[-1]) / _STEP
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        self._hessian = (vectors * (abs(values) + _DAMPING * allowed)) @ vectors.T

    def stiffness(self, angles: Angles) -> np.ndarray:
        """The ``metric`` of each free angle, if it alone is moved."""
        free, found = np.flatnonzero(angles.is_free), np.zeros(len(angles.values))
        found[free] = 0.5 / np.diag(np.linalg.inv(self._hessian[np.ix_(free, free)]))
        return found

    def response(self, angles: Angles, moved: list[int]) -> Response:
        free = np.setdiff1d(np.flatnonzero(angles.is_free), moved)
        coupling, follow = self._hessian[:, moved], np.zeros((len(angles.values), len(moved)))
        if len(free) and moved:
            factor = scipy.linalg.cho_factor(self._hessian[np.ix_(free, free)])
            follow[free] = -scipy.linalg.cho_solve(factor, coupling[free])
        return Response((coupling[moved] + coupling.T @ follow) / 2, follow)

    def fixed(self, angles: Angles, moved: list[int], change: np.ndarray) -> Angles:
        values, is_free, _ = super().fixed(angles, moved, change)
        code = self._code._replace(
            offsets=exact.bind(self._code, values * ~is_free),
            factors=self._code.factors * is_free[self._code.columns],
        )
        values, loss, _ = descend(self._goal, code, values, Stop(_GRADIENTS, 0.0, _STALL))
        return Angles(values, is_free, loss)
