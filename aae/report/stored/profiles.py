"""Views of a target and of the prepared state, for data whose amplitudes cannot all be drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from aae.targets.prepared import PreparedState
from aae_backends import mps

if TYPE_CHECKING:
    from aae.encoding.result import Encoding

Panel = dict[str, Any]

_ENTRIES = 64  # the most bars that a figure tells apart
_POINTS = 256  # evenly spaced on a curve, and as many again where the target's weight is
_MARGINAL_BITS, _MARGINALS = 6, 12  # 64 points in each of three lines of four panels
_NEGLIGIBLE = 1e-9  # of the largest entry; an imaginary part below it is rounding


def profiles(encoding: Encoding) -> list[Panel]:
    """A function's curve or marginals, a sparse state's entries, or else each qubit's marginal."""
    data = encoding.data
    if encoding.fidelity is None:
        return []
    if len(data.domain) == 1:
        return _curve(encoding)
    bits, values = data.largest(_ENTRIES)
    if not data.domain and (encoding.ancillas or np.linalg.norm(values) ** 2 > 0.5):
        both = as_matched(encoding, values, encoding.amplitudes(mps.indices_of(bits)))
        return _parts("entry, from the largest", np.arange(len(bits)), *both)
    from aae.circuits.control import branch
    from aae.circuits.gates import elementary

    gates = branch(encoding.gates, 1) if encoding.controlled else encoding.gates
    states = data.tensors(mps.MAX_BOND), PreparedState(elementary(gates), data.qubits).tensors
    if not data.domain:
        ones = ([pair[1] for pair in _marginals(each, [1] * data.qubits)] for each in states)
        return [_panel("qubit", "probability of 1", np.arange(data.qubits), *ones)]
    widths = [length.bit_length() - 1 for length in data.shape]
    wanted, found = (_marginals(each, widths) for each in states)
    return [
        _panel(f"variable {k}", "probability", np.linspace(a, b, len(p) + 1)[:-1], p, q)
        for k, (a, b), p, q in zip(range(_MARGINALS), data.domain, wanted, found, strict=False)
    ]


def as_matched(encoding: Encoding, *amplitudes: np.ndarray) -> list[np.ndarray]:
    """Amplitudes as the encoding matches them: their moduli, if it left the phases free."""
    return [abs(each) if encoding.match == "probabilities" else each for each in amplitudes]


def _curve(encoding: Encoding) -> list[Panel]:
    data, ((low, high),) = encoding.data, encoding.data.domain
    tensors, size = data.tensors(), 2**data.qubits
    drawn = mps.indices_of(mps.sample(tensors, _POINTS, np.random.default_rng(0)))
    indices = sorted({*drawn, *(size * k // _POINTS for k in range(_POINTS))})
    wanted = mps.amplitudes(tensors, mps.bits_of(indices, data.qubits))
    points = [low + (high - low) * (index / size) for index in indices]
    return _parts("x", points, wanted * encoding.norm, encoding.amplitudes(indices) * encoding.norm)


def _marginals(tensors: mps.Tensors, widths: list[int]) -> list[np.ndarray]:
    """For each run of qubits of these widths, the probabilities of its first bits."""
    canonical, left, found = iter(mps.compressed(tensors)[0]), np.ones((1, 1, 1)), []
    for width in widths:
        for place in range(width):
            halves = next(canonical).swapaxes(0, 1)
            left = halves.conj().swapaxes(1, 2) @ left[:, None] @ halves
            left = left.reshape(-1, *left.shape[2:]) if place < _MARGINAL_BITS else left.sum(axis=1)
        found.append(np.trace(left, axis1=1, axis2=2).real)
        left = left.sum(axis=0, keepdims=True)
    return found


def _parts(across: str, places: Any, wanted: np.ndarray, prepared: np.ndarray) -> list[Panel]:
    if abs(wanted.imag).max() <= _NEGLIGIBLE * abs(wanted).max():
        return [_panel(across, "value", places, wanted.real, prepared.real)]
    parts = ("real part", np.real), ("imaginary part", np.imag)
    return [_panel(across, name, places, part(wanted), part(prepared)) for name, part in parts]


def _panel(across: str, up: str, *series: Any) -> Panel:
    lists = (np.asarray(each, float).tolist() for each in series)
    return {"across": across, "up": up} | dict(
        zip(("places", "target", "prepared"), lists, strict=True)
    )
