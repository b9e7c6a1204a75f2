"""``minimize=t``: a Clifford+T circuit without ancillas, with few T gates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import pi

import numpy as np

from aae.circuits.gates import Gate
from aae.circuits.routing import routed
from aae.circuits.simulation import Simulation
from aae.fit.circuit.blocks import Blocks
from aae.fit.circuit.conversion import blocks_of
from aae.fit.clifford_t.errors import IndependentErrors, SimulatedErrors
from aae.fit.clifford_t.rounding import is_multiple, with_fewer_rotations, words_for
from aae.fit.clifford_t.words import MOST_T_GATES, Word
from aae.fit.objectives.minimize_gates import FewestGates
from aae.fit.request import FitContext, FitObjective, FitRequest, Fitted
from aae.fit.vector.state import one_thread
from aae.targets.circuit_state import known_gates
from aae.targets.target import Target
from aae_backends.sampler import Edges
from aae_backends.translation.gridsynth import rz_word

# Of the allowed infidelity, the fit gets this share and the words the rest. Halving the rest adds
# one T gate to each word of about six, while less for the fit adds up to a third more words.
_FIT_SHARE = 0.75
_TIGHTEST = 1e-11  # the infidelity that stands for "exact", which few states have in these gates
_BEYOND_LIMITS = 1.1  # where the limits keep a fit from its target, the words add a tenth
# A refit after each word takes time in proportion to rotations² × amplitudes, and solving for it
# to rotations⁴. At these sizes each takes about a minute.
_MOST_REFIT_WORK, _MOST_REFITTED = 2**30, 600
_EXACT_ANGLE = 1e-9  # radians, which rounding alone accounts for
_AROUND_RZ = {"rx": ("h", "h"), "ry": ("zsh", "hs"), "rz": ("", "")}  # gates, a letter each
_AIMS = 1, 0.95, 0.85, 0.7, 0.5, 0.25, 0.1  # shares of the words' infidelity, until a circuit holds


def objective(context: FitContext) -> FitObjective:
    return FewestTGates(edges=context.edges)


@dataclass(frozen=True)
class FewestTGates(FewestGates):
    """The circuit of fewest CNOTs, which has the fewest rotations, with those as words."""

    edges: Edges = ()

    def fit(
        self, route: Callable[[FitRequest], Fitted], target: Target, request: FitRequest
    ) -> Fitted:
        allowed = max(1 - request.fidelity, _TIGHTEST)
        fitted = route(replace(request, fidelity=1 - _FIT_SHARE * allowed))
        given = _exactly(routed(known_gates(target) or (), self.edges, target.qubits))
        target = fitted.aim or target
        loss = _loss(fitted.gates, target, _FIT_SHARE * allowed)
        allowed = allowed if loss < allowed else _BEYOND_LIMITS * loss
        with one_thread():
            for gates in _ever_nearer(fitted.gates, target, loss, allowed):
                if _loss(gates, target, 0.0) <= allowed:
                    break
        if given and request.limits.allow_gates(given):
            gates = min(given, gates, key=lambda each: [gate.name for gate in each].count("t"))
        return replace(fitted, gates=gates)


def _exactly(gates: Sequence[Gate]) -> tuple[Gate, ...]:
    """Elementary gates as Clifford and T gates; none unless each angle is a multiple of π/4."""
    if not is_multiple(np.array([gate.angle or 0.0 for gate in gates]), pi / 4).all():
        return ()
    return tuple(
        Gate(each, on)
        for name, on, angle in gates
        for each in ((name,) if angle is None else _word(name, angle, _EXACT_ANGLE))
    )


def _loss(gates: Sequence[Gate], target: Target, if_unknown: float) -> float:
    fidelity = Simulation(gates, target).fidelity
    return if_unknown if fidelity is None else 1 - fidelity


def _ever_nearer(
    gates: Sequence[Gate], target: Target, loss: float, allowed: float
) -> Iterator[tuple[Gate, ...]]:
    """Clifford+T circuits for gates of the infidelity ``loss``, the first aimed at ``allowed``."""
    qubits, room = target.qubits, allowed - loss
    plain = blocks = blocks_of(gates, qubits)
    rotations, errors = len(blocks.angles), IndependentErrors()
    if room / rotations > 2.0**-MOST_T_GATES:
        if rotations <= _MOST_REFITTED and rotations**2 << qubits <= _MOST_REFIT_WORK:
            if not (target.is_complex or blocks.angles[:, 1].any()):  # six times as quick
                blocks = replace(blocks, angles=blocks.angles[:, :1].copy())
            blocks = with_fewer_rotations(blocks, target.dense(), allowed)
            blocks = blocks_of(fewer := blocks.gates(range(qubits)), qubits)
            errors, loss = SimulatedErrors(blocks, target.dense(), allowed), _loss(fewer, target, 0)
        for aim in _AIMS:
            yield _written(blocks, words_for(blocks, errors, loss, loss + aim * (allowed - loss)))
    # An error ε in each of N rotations costs at most (Nε)², and as a rule under Nε².
    turns = max(1, int((~is_multiple(plain.angles, pi / 4)).sum()))
    rows = plain.angles.tolist()
    for halvings in range(turns.bit_length() + 3):
        error = 2 * (room / turns / 2**halvings) ** 0.5
        yield _written(plain, [_word("ry", y, error) + _word("rz", z, error) for y, z in rows])


def _word(axis: str, angle: float, error: float) -> Word:
    """One rotation by gridsynth, as Rz between Clifford gates."""
    turn, (before, after) = rz_word(angle, error), _AROUND_RZ[axis]
    return (*before, *turn, *after) if turn else ()


def _written(blocks: Blocks, words: list[Word]) -> tuple[Gate, ...]:
    gates = []
    for row, (qubit, word) in enumerate(zip(blocks.wires.tolist(), words, strict=True)):
        position, side = divmod(row - blocks.qubits, 2)
        if position >= 0 and not side:
            gates.append(Gate("cz", tuple(blocks.pairs[position].tolist())))
        gates += [Gate(name, (qubit,)) for name in word]
    return tuple(gates)
