"""Randomised compiling (Wallman and Emerson, 2016) of a request.

A circuit runs as several random variants that are all equal on a flawless device. Each carries a
Pauli operator, its *frame*, through the gates, and draws a new one before every two-qubit gate.
A gate's coherent error then has another sign in each variant, and the pooled counts see it only
as a much smaller random one. The Paulis join the neighbouring one-qubit gates, and add no pulses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import pi
from typing import Any

import cirq
import numpy as np
import sympy

from aae_backends.caching import per_circuit
from aae_backends.counts import Counts, outcomes_of
from aae_backends.sampler import Request
from aae_backends.translation.gates import ROTATIONS, Gate
from aae_backends.translation.listed import ListedCircuit
from aae_backends.translation.template import Template, template_of

MOST_VARIANTS = 64  # four of each pair of Paulis
LEAST_SHOTS = 128  # of a variant, since some devices bill at least 100
SHOT_UNIT = 32  # one IBM job can mix circuits whose shots have such a common divisor
_symbol = cache(sympy.Symbol)  # SymPy's own cache holds only 1,000


@dataclass(frozen=True)
class Twirl:
    """A way to twirl requests. A binding's shots are rounded down to share them among its variants.

    With ``rotations``, frames also span the one-qubit gates, and average their errors out too.
    Without, those errors stay as they are, so that training can find and undo them.
    """

    rotations: bool = False

    def outline(self, request: Request) -> Request:
        """A request that costs what the twirled one does."""
        variants = _variants(request)
        values = np.repeat(request.values, variants, axis=0)
        shots = request.shots // variants
        return replace(request, values=values, shots=shots - shots % SHOT_UNIT * (variants > 1))

    def apply(
        self, request: Request, rng: np.random.Generator
    ) -> tuple[Request, Callable[[Counts], Counts]]:
        """The request for all variants, and the function that pools its counts."""
        template, variants, request = (
            template_of(request),
            _variants(request),
            self.outline(request),
        )
        rows = len(request.values)

        def draw(kinds: int) -> np.ndarray:
            """For each row a number below ``kinds``, spread evenly over each binding's variants."""
            even = np.arange(variants) + rng.integers(kinds, size=(rows // variants, 1))
            return rng.permuted(even % kinds, axis=1).ravel()

        flips = np.zeros((template.width, rows), int)  # of the outcome, which evens out misreading
        for wire in template.measured if variants > 1 else ():
            flips[wire] = draw(2)
        gates = _framed(template.filled(list(template.angles(request).T)), draw, flips, self)
        angles = [np.broadcast_to(gate.angle, rows) for gate in gates if gate.angle is not None]
        circuit, symbols = _circuit(request.circuit, template, request.register, self)
        masks = outcomes_of(flips[list(template.measured)].T)
        twirled = replace(request, circuit=circuit, symbols=symbols, values=np.column_stack(angles))
        twirled = replace(twirled, suppress_errors=True, is_twirled=True)
        return twirled, lambda counts: counts.pooled(variants, masks)


def _variants(request: Request) -> int:
    """One, or an even number, so that each qubit is read flipped in exactly half."""
    return max(1, min(MOST_VARIANTS, request.shots // LEAST_SHOTS) // 2 * 2)


@per_circuit
def _circuit(
    original: cirq.FrozenCircuit, template: Template, register: tuple[cirq.Qid, ...], twirl: Twirl
) -> tuple[cirq.FrozenCircuit, tuple[str, ...]]:
    """The circuit that all variants share, with a symbol for every angle."""
    gates = template.filled([0.0] * len(template.expressions))
    symbols, framed = list[str](), []
    for gate in _framed(gates, lambda kinds: 0, np.zeros(template.width, int), twirl):
        if gate.angle is not None:
            symbols.append(f"a{len(symbols)}")
            gate = gate._replace(angle=_symbol(symbols[-1]))
        framed.append(gate)
    return ListedCircuit(framed, register), tuple(symbols)


def _framed(
    gates: Sequence[Gate], draw: Callable[[int], Any], flips: np.ndarray, twirl: Twirl
) -> Iterator[Gate]:
    """The gates under frames XˣZᶻ, each drawn as the number 2x + z. The last is X^``flips``."""
    x: list[Any] = [0] * len(flips)
    z: list[Any] = [0] * len(flips)

    def reframed(wire: int, pauli: Any) -> Iterator[Gate]:
        yield Gate("rx", (wire,), pi * (x[wire] ^ (pauli >> 1)))
        yield Gate("rz", (wire,), pi * (z[wire] ^ (pauli & 1)))
        x[wire], z[wire] = pauli >> 1, pauli & 1

    for wire in range(len(flips)) if twirl.rotations else ():
        yield from reframed(wire, draw(4))
    for name, wires, angle in gates:
        a, b = wires[0], wires[-1]
        if a != b:
            # The other entanglers are no Clifford gates, but commute with equal Paulis.
            pair = draw(16) if name in ("cx", "cz") else 5 * draw(4)
            yield from (*reframed(a, pair >> 2), *reframed(b, pair & 3))
        if name == "cx":
            x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
        elif name == "cz":
            z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
        elif name == "h":
            x[a], z[a] = z[a], x[a]
        elif name in ROTATIONS:  # a frame that anticommutes with the axis reverses the turn
            angle = angle * (1 - 2 * {"rx": z[a], "ry": x[a] ^ z[a], "rz": x[a]}[name])
        yield Gate(name, wires, angle)
        if a != b and not twirl.rotations:
            yield from (*reframed(a, 0), *reframed(b, 0))
    for wire, flip in enumerate(flips):
        yield from reframed(wire, 2 * flip)
