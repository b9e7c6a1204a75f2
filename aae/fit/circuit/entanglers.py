"""The two-qubit gates in which a circuit can be fitted.

Each is made of CZ and Ry, so one engine serves them all. Two CZs around Ry(α)⊗Ry(β) are
exp(−i(α Y⊗Z + β Z⊗Y)/2). Up to one-qubit gates, that is √iSWAP at α = β = π/4, and a ZZ rotation
by β at α = 0.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi

from aae_backends.translation.gates import Gate


@dataclass(frozen=True)
class Entangler:
    """A two-qubit gate: one CZ, or two around the Ry angles ``inner``, of which None is free.

    Attributes:
        gates: Writes the gate out, given its qubits and its inner angles.
        inverter: Two gates cancel if Ry by this angle, on both qubits, follows each.
    """

    gates: Callable[[int, int, Sequence[float]], list[Gate]]
    inner: tuple[float | None, ...] = ()
    inverter: float = 0.0

    @property
    def czs(self) -> int:
        return 2 if self.inner else 1

    @property
    def needs_phases(self) -> bool:
        """Whether real data too gets Rz. Unlike CZ, such a gate then has a quarter more freedom."""
        return bool(self.inner)

    @property
    def cancelling(self) -> int:
        """The fewest gates that can do nothing: one with a free angle, which is then 0, or two."""
        return 1 if None in self.inner else 2


def _cz(a: int, b: int, inner: Sequence[float]) -> list[Gate]:
    return [Gate("cz", (a, b))]


def _in_frame(frame: list[Gate], gates: list[Gate]) -> list[Gate]:
    return [*frame, *gates, *(gate._replace(angle=-gate.angle) for gate in reversed(frame))]


def _sqrt_iswap(a: int, b: int, inner: Sequence[float]) -> list[Gate]:
    """The frame turns Y⊗Z and Z⊗Y into −X⊗X and −Y⊗Y."""
    frame = [Gate("rz", (a,), pi / 2), Gate("rx", (a,), pi / 2), Gate("ry", (b,), pi / 2)]
    return _in_frame(frame, [Gate("sqrt_iswap", (a, b))])


def _zz(a: int, b: int, inner: Sequence[float]) -> list[Gate]:
    """Devices take angles up to π/2, and each further π is Z on both qubits."""
    turns = round(inner[1] / pi)
    flips = [Gate("rz", (qubit,), pi) for qubit in (a, b) if turns % 2]
    return _in_frame(
        [Gate("rx", (b,), pi / 2)], [Gate("zz", (a, b), inner[1] - turns * pi), *flips]
    )


CNOT = Entangler(_cz)
SQRT_ISWAP = Entangler(_sqrt_iswap, (pi / 4, pi / 4), inverter=pi)
PARTIAL_ZZ = Entangler(_zz, (0.0, None))
