"""One rotation in Clifford+T gates, by Qiskit's gridsynth (Ross and Selinger, 2016)."""

from __future__ import annotations

from math import pi

from aae_backends.extras import require

_EIGHTH_TURNS = [("z",) * (k // 4) + ("s",) * (k // 2 % 2) + ("t",) * (k % 2) for k in range(8)]


def rz_word(angle: float, error: float) -> tuple[str, ...]:
    """Gates among h, x, z, s and t that are within ``error`` of Rz, up to a global phase."""
    eighths = round(angle / (pi / 4))
    if abs(angle - eighths * pi / 4) <= 2 * error:
        return _EIGHTH_TURNS[eighths % 8]
    require("qiskit", "A Clifford+T circuit of so high a fidelity")
    from qiskit.synthesis import gridsynth_rz

    return tuple(step.name for step in gridsynth_rz(angle, error).data)
