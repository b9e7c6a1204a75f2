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
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy
from scipy import sparse

from aae_backends.caching import per_circuit
from aae_backends.counts import Counts, outcomes_of
from aae_backends.sampler import Request
from aae_backends.translation.gates import Gate
from aae_backends.translation.listed import ListedCircuit
from aae_backends.translation.template import Slot, Template, template_of

MOST_VARIANTS = 64  # four of each pair of Paulis
LEAST_SHOTS = 128  # of a variant, since some devices bill at least 100
SHOT_UNIT = 32  # one IBM job can mix circuits whose shots have such a common divisor
_symbol = cache(sympy.Symbol)  # SymPy's own cache holds only 1,000
_BITS = 4  # of a random number, which picks at most one of the 16 pairs of Paulis

Parity = frozenset[int]  # the random bits whose sum, modulo 2, it is
_EVEN: Parity = frozenset()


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
        template = template_of(request)
        variants = _variants(request)
        request = self.outline(request)
        rows = len(request.values)

        def draw(kinds: int) -> np.ndarray:
            """For each row a number below ``kinds``, spread evenly over each binding's variants."""
            even = np.arange(variants) + rng.integers(kinds, size=(rows // variants, 1))
            return (rng.permuted(even % kinds, axis=1) if variants > 1 else even).ravel()

        framed = _framed(request.circuit, template, request.register, self)
        # The last frame flips each outcome in half of the variants, which evens out misreading.
        flips = [draw(2) if variants > 1 else np.zeros(rows, int) for _ in template.measured]
        values = framed.angles(template.angles(request), [*flips, *map(draw, framed.draws)])
        masks = outcomes_of(np.transpose(flips))
        twirled = replace(request, circuit=framed.circuit, symbols=framed.symbols, values=values)
        twirled = replace(twirled, suppress_errors=True, is_twirled=True)
        twirled = twirled.noted(variants=variants, flips=masks)
        return twirled, lambda counts: counts.pooled(variants, masks)


def _variants(request: Request) -> int:
    """One, or an even number, so that each qubit is read flipped in exactly half."""
    return max(1, min(MOST_VARIANTS, request.shots // LEAST_SHOTS) // 2 * 2)


class _Framed(NamedTuple):
    """The circuit that all variants share, with a symbol for every angle, and how to fill those.

    The random numbers of a variant are a flip for each measured qubit, and then one below each of
    ``draws``. Each angle hangs on the parity of a few of their bits, which ``parities`` picks. A
    rotation of the original circuit is reversed by an odd parity, and a Pauli is π times it.
    """

    circuit: cirq.FrozenCircuit
    symbols: tuple[str, ...]
    draws: tuple[int, ...]
    parities: sparse.csr_array
    rotations: list[int]  # the places of the original rotations among the angles
    columns: list[int]  # of those, in a table of the template's slots and then ``constants``
    constants: list[float]

    def angles(self, slots: np.ndarray, drawn: Sequence[np.ndarray]) -> np.ndarray:
        bits = np.array(drawn, np.int8)[:, None] >> np.arange(_BITS, dtype=np.int8)[:, None] & 1
        odd = self.parities @ bits.reshape(-1, len(slots)) & 1  # a row for each angle
        table = np.vstack([slots.T, np.tile(self.constants, (len(slots), 1)).T])
        angles = odd * pi
        angles[self.rotations] = table[self.columns] * (1 - 2 * odd[self.rotations])
        return angles.T


@per_circuit
def _framed(
    original: cirq.FrozenCircuit, template: Template, register: tuple[cirq.Qid, ...], twirl: Twirl
) -> _Framed:
    draws, gates, symbols, parities = list[int](), [], list[str](), []
    rotations, columns, constants = [], [], list[float]()

    def draw(kinds: int) -> list[Parity]:
        draws.append(kinds)
        first = _BITS * (len(template.measured) + len(draws) - 1)
        return [frozenset([first + bit]) for bit in reversed(range(kinds.bit_length() - 1))]

    for (name, wires, angle), parity in _under_frames(template, draw, twirl):
        if parity is None:
            gates.append(Gate(name, wires))
            continue
        if angle is not None:
            is_slot = isinstance(angle, Slot)
            rotations.append(len(symbols))
            columns.append(angle.column if is_slot else len(template.expressions) + len(constants))
            constants += [] if is_slot else [angle]
        parities.append(parity)
        symbols.append(f"a{len(symbols)}")
        gates.append(Gate(name, wires, _symbol(symbols[-1])))
    bits = [bit for parity in parities for bit in parity]
    table = sparse.csr_array(
        (np.ones(len(bits), np.int8), bits, np.cumsum([0, *map(len, parities)])),
        shape=(len(parities), _BITS * (len(template.measured) + len(draws))),
    )
    circuit = ListedCircuit(gates, register)
    return _Framed(circuit, tuple(symbols), tuple(draws), table, rotations, columns, constants)


def _under_frames(
    template: Template, draw: Callable[[int], list[Parity]], twirl: Twirl
) -> Iterator[tuple[Gate, Parity | None]]:
    """The gates under frames XˣZᶻ, each with the parity that its angle hangs on, if it has one.

    ``draw`` gives the bits of a new random number, the highest first. A Pauli comes as a rotation
    without an angle.
    """
    x, z = [_EVEN] * template.width, [_EVEN] * template.width

    def reframed(wire: int, to_x: Parity = _EVEN, to_z: Parity = _EVEN) -> Iterator[Any]:
        yield Gate("rx", (wire,)), x[wire] ^ to_x
        yield Gate("rz", (wire,)), z[wire] ^ to_z
        x[wire], z[wire] = to_x, to_z

    for wire in range(template.width) if twirl.rotations else ():
        yield from reframed(wire, *draw(4))
    for gate in template.gates:
        name, a, b = gate.name, gate.qubits[0], gate.qubits[-1]
        if a != b:
            # The other entanglers are no Clifford gates, but commute with equal Paulis.
            pair = draw(16) if name in ("cx", "cz") else 2 * draw(4)
            yield from (*reframed(a, *pair[:2]), *reframed(b, *pair[2:]))
        if name == "cx":
            x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
        elif name == "cz":
            z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
        elif name == "h":
            x[a], z[a] = z[a], x[a]
        # A frame that anticommutes with a rotation's axis reverses the turn.
        yield gate, {"rx": z[a], "ry": x[a] ^ z[a], "rz": x[a], "zz": _EVEN}.get(name)
        if a != b and not twirl.rotations:
            yield from (*reframed(a), *reframed(b))
    flips = {wire: frozenset([_BITS * place]) for place, wire in enumerate(template.measured)}
    for wire in range(template.width):
        yield from reframed(wire, flips.get(wire, _EVEN))
