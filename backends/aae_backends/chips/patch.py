"""The physical qubits that a circuit gets, and two-qubit gates in their native entangler."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from aae_backends.chips.gatesets import CZ_FROM, GateSet
from aae_backends.sampler import Edges
from aae_backends.translation.entanglers import ENTANGLERS, as_rotation, elementary
from aae_backends.translation.gates import Gate


@dataclass(frozen=True)
class Patch:
    """Wire i is the physical qubit ``sites[i]``. Each edge has the native gate's direction.

    ``partial_edges`` are the pairs (a, b), a < b, that run ``zz`` by any angle as one gate.
    """

    sites: tuple[int, ...]
    edges: Edges
    gates: GateSet
    partial_edges: Edges = ()

    @property
    def coupling(self) -> Edges:
        return tuple(sorted({(min(edge), max(edge)) for edge in self.edges}))


def folded(angle: Any) -> tuple[Any, Any, Any]:
    """A ZZ rotation as one of 0 to π/2, the range that vendors calibrate.

    Gives that angle, an rx of 0 or π for one qubit before and after it, which reverses its sign,
    and an rz of a multiple of π for both qubits. ``angle`` may be an array.
    """
    whole = pi * np.ceil(angle / pi - 0.5)
    return np.minimum(abs(angle - whole), pi / 2), pi * (angle < whole), whole


def with_native_entanglers(
    gates: Iterable[Gate], patch: Patch, fold: Callable[[Any], tuple[Any, Any, Any]] = folded
) -> Iterator[Gate]:
    """Gates that fit the coupling, with each two-qubit gate spelt in native ones.

    Nothing is cancelled or merged. ``fold`` does for the angles in use what ``folded`` does.
    """
    for gate in gates:
        if len(gate.qubits) == 1:
            yield as_rotation(gate)
            continue
        pair = gate.qubits if gate.qubits in patch.edges else gate.qubits[::-1]
        if gate.name == "zz" and tuple(sorted(pair)) in patch.partial_edges:
            angle, flip, turn = fold(gate.angle)
            reversal = Gate("rx", pair[:1], flip)
            yield from (reversal, Gate("zz", pair, angle), reversal)
            yield from (Gate("rz", (wire,), turn) for wire in pair)
        elif gate.name.startswith("sqrt_iswap") and patch.gates.entangler == "sqrt_iswap":
            inversion = [Gate("z", pair[:1])] if gate.name == "sqrt_iswap_inv" else []
            yield from (*inversion, Gate("sqrt_iswap", pair), *inversion)
        elif gate.name in ENTANGLERS:
            yield from with_native_entanglers(elementary([gate]), patch)
        else:
            change = [Gate("h", gate.qubits[1:])] if gate.name == "cx" else []
            yield from change
            for name, ends, angle in CZ_FROM[patch.gates.entangler]:
                yield Gate(name, tuple(pair[end] for end in ends), angle)
            yield from change
