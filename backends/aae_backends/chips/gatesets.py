"""Each vendor's native gates, and how to spell a CZ and any one-qubit gate with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi
from typing import Any

from aae_backends.translation.gates import Gate

TOLERANCE = 1e-10  # angles that differ by less, in radians, differ by rounding alone
_A, _B, _BOTH = (0,), (1,), (0, 1)
_HH = [Gate("h", _A), Gate("h", _B)]
_ZZ_TO_CZ = [Gate("rz", _A, -pi / 2), Gate("rz", _B, -pi / 2)]  # after exp(−iπ ZZ/4)

CZ_FROM = {
    "cz": [Gate("cz", _BOTH)],
    "cx": [Gate("h", _B), Gate("cx", _BOTH), Gate("h", _B)],
    "zz": [Gate("zz", _BOTH, pi / 2), *_ZZ_TO_CZ],
    "xx": [*_HH, Gate("xx", _BOTH, pi / 2), *_HH, *_ZZ_TO_CZ],
    "ecr": [Gate("h", _B), Gate("ecr", _BOTH), Gate("x", _A), Gate("h", _B), *_ZZ_TO_CZ],
    "iswap": [
        *(Gate("rx", _B, -pi / 2), Gate("z", _A), Gate("iswap", _BOTH)),
        *(Gate("z", _A), Gate("rx", _A, pi / 2), Gate("iswap", _BOTH)),
        *(Gate("rx", _B, pi / 2), *_ZZ_TO_CZ),
    ],
    "sqrt_iswap": [
        *_HH,
        *[Gate("x", _A), Gate("sqrt_iswap", _BOTH)] * 2,
        *(*_HH, Gate("rz", _A, pi / 2), Gate("rz", _B, pi / 2)),
    ],
}


@dataclass(frozen=True)
class GateSet:
    """``entangler`` is a key of ``CZ_FROM``. ``pulses`` is one of:

    - ``sx``: rz, sx and x (IBM)
    - ``rx90``: rz, and rx by π/2 or π (Rigetti)
    - ``rx``: rz, and rx by any angle (Google)
    - ``prx``: a turn by any angle about any axis of the equator (IQM, AQT)
    - ``gpi``: gpi2 and gpi, turns by π/2 and π about any axis of the equator (IonQ)
    """

    pulses: str
    entangler: str

    @property
    def tracks_frames(self) -> bool:
        """Whether rz is folded into the axes of later pulses, which needs a diagonal entangler."""
        return self.pulses in ("prx", "gpi") and self.entangler in ("cz", "zz")

    def pulse_count(self, tilt: float | None) -> int:
        """The pulses of a one-qubit gate. ``tilt`` is as in ``rotations``."""
        return 0 if tilt == 0 else 1 if tilt is not None or self.pulses in ("rx", "prx") else 2

    def rotations(self, tilt: float | None) -> list[tuple[str, int | None, float]]:
        """A one-qubit gate as rz and the fewest rx that the device can do, in time order.

        Each is a name, which of the Euler angles (first, θ, last) it turns by, and a constant to
        add. ``tilt`` is θ if that is 0, π/2 or π under every binding, or else None.
        """
        if self.pulse_count(tilt) == 0:
            return [("rz", 0, 0.0), ("rz", 2, 0.0)]
        if self.pulse_count(tilt) == 1:
            pulse = ("rx", None, tilt) if tilt else ("rx", 1, 0.0)
            return [("rz", 0, -pi / 2), pulse, ("rz", 2, pi / 2)]
        quarter = ("rx", None, pi / 2)
        return [("rz", 0, 0.0), quarter, ("rz", 1, -pi), quarter, ("rz", 2, pi)]

    def pulse(self, wire: int, turn: Any, axis: Any) -> Gate:
        """The native gate for a turn about the equatorial axis at the angle ``axis`` from x."""
        if self.pulses == "prx":
            return Gate("prx", (wire,), (turn, axis))
        if self.pulses == "gpi":
            return Gate("gpi" if turn == pi else "gpi2", (wire,), axis)
        if self.pulses == "sx":
            return Gate("x" if turn == pi else "sx", (wire,))
        return Gate("rx", (wire,), turn)

    def idle(self, wire: int) -> list[Gate]:
        """Native gates that leave a qubit as it is."""
        if self.pulses == "gpi":
            return [Gate("gpi", (wire,), 0.0)] * 2
        return [self.pulse(wire, 0.0, 0.0) if self.pulses == "prx" else Gate("rz", (wire,), 0.0)]


def fixed_tilt(thetas: Sequence[float]) -> float | None:
    """0, π/2 or π if all these Euler angles θ are that, or else None."""
    for tilt in (0, pi / 2, pi):
        if all(abs(theta - tilt) < TOLERANCE for theta in thetas):
            return tilt
    return None
