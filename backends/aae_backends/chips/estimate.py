"""The share of fidelity that a gate list keeps on a device, from its calibration alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

from aae_backends.chips.calibration import Calibration, with_delays
from aae_backends.chips.gatesets import fixed_tilt
from aae_backends.chips.patch import with_native_entanglers
from aae_backends.chips.routing import route
from aae_backends.errors import InputError
from aae_backends.translation.gates import Gate

_Spinor = tuple[complex, complex]
_ZERO: _Spinor = (1, 0)
_ENTANGLING_POWER = 4 / 9  # a CNOT on random product states gives 2/9 of linear entropy, out of 1/2
_ROOT_HALF = math.sqrt(0.5)


def expected_fidelity(gates: Sequence[Gate], calibration: Calibration) -> float:
    """An estimate of ⟨ψ|ρ|ψ⟩, where the gates prepare ψ without noise and ρ on the device.

    Multiply it by the noiseless fidelity to the data for the fidelity to expect. It is the product
    of what each native two-qubit gate, each pulse and each wait keeps, for the circuit as the
    device would route, compile and schedule it. Readout errors are left out.

    No state is simulated, so the time is linear in the number of gates. An error costs more on an
    entangled qubit, and each two-qubit gate is taken to entangle as a CNOT does on average. So the
    estimate is too low for states with little entanglement, and too high for those with much.

    Args:
        gates: A gate list on the wires 0 … width−1, which may hold ``zz`` and ``sqrt_iswap``. A
            symbolic angle counts as an arbitrary one.
        calibration: ``sampler.calibration(width)``.
    """
    kept, mixed = 1.0, [0.0] * len(calibration.qubits)
    for gate in with_delays(native_outline(gates, calibration), calibration):
        first, last = gate.qubits[0], gate.qubits[-1]
        if gate.name == "delay":
            qubit = calibration.qubits[first]
            decay = math.exp(-gate.angle / qubit.t1) + 2 * math.exp(-gate.angle / qubit.t2)
            error = (3 - decay) / 6  # the average infidelity of relaxation
        else:
            error = calibration.figures(gate)[0]
        # On d levels, an average infidelity r costs a pure state r, and a mixed one r (1 + 1/d).
        kept *= 1 - error * (1 + (mixed[first] + mixed[last]) / 2 / 2 ** len(gate.qubits))
        for wire in gate.qubits if first != last else ():
            mixed[wire] += _ENTANGLING_POWER * (1 - mixed[wire])
    return kept + (1 - kept) * 0.5 ** len(calibration.qubits)  # noise alone overlaps ψ too


def native_outline(gates: Sequence[Gate], calibration: Calibration) -> list[Gate]:
    """The two-qubit gates that the device would run, and a gate named ``pulse`` for each pulse."""
    patch, width = calibration.patch, len(calibration.qubits)
    if any(not 0 <= wire < width for gate in gates for wire in gate.qubits):
        raise InputError(
            f"The gates reach beyond the calibration's {width} qubits. Ask for a wider one."
        )
    # Only the tilt of a run of one-qubit gates sets its pulses, and |0⟩ alone shows that.
    outline, turned = list[Gate](), [_ZERO] * width

    def close(wires: Iterable[int]) -> None:
        for wire in wires:
            (zero, one), turned[wire] = turned[wire], _ZERO
            tilt = fixed_tilt([2 * math.atan2(abs(one), abs(zero))])
            outline.extend([Gate("pulse", (wire,))] * patch.gates.pulse_count(tilt))

    routed, _ = route(list(_numeric(gates)), width, patch.coupling)
    for gate in with_native_entanglers(routed, patch):
        if len(gate.qubits) == 1:
            turned[gate.qubits[0]] = _applied(gate, *turned[gate.qubits[0]])
        else:
            close(gate.qubits)
            outline.append(gate)
    close(range(width))
    return outline


def _numeric(gates: Iterable[Gate]) -> Iterator[Gate]:
    for index, gate in enumerate(gates):
        yield gate if gate.is_numeric else gate._replace(angle=math.sqrt(index + 2))


def _applied(gate: Gate, zero: complex, one: complex) -> _Spinor:
    """A qubit's state after a gate. NumPy would take ten times as long for one 2 × 2 product."""
    if gate.name == "h":
        return (zero + one) * _ROOT_HALF, (zero - one) * _ROOT_HALF
    half = (math.pi if gate.angle is None else gate.angle) / 2
    cos, sin, axis = math.cos(half), math.sin(half), gate.name[-1]
    if axis == "x":
        return cos * zero - 1j * sin * one, cos * one - 1j * sin * zero
    if axis == "y":
        return cos * zero - sin * one, cos * one + sin * zero
    return complex(cos, -sin) * zero, complex(cos, sin) * one
