"""How long an emulator takes, in CPU seconds. The figures are fitted on one core of an AMD EPYC."""

from __future__ import annotations

DENSITY_MATRIX_UP_TO = 12  # qubits, whose three states take 200 MB
SECONDS_PER_ENTRY = 4e-10  # of a density matrix, in the pass of one two-qubit gate
_COMPILING = 3e-4  # for each two-qubit gate of a new circuit, with its pulses and its noise
_BINDING = 1.5e-6  # for each row and two-qubit gate: the pulses' angles, and the gate's matrix
_DRAWING = 6e-8  # for each row and outcome
# To hand Aer a channel, and in each shot to start it and to take it over an amplitude.
_HANDING, _STARTING, _AMPLITUDE = 2e-4, 1.5e-6, 2.5e-8


def seconds(
    qubits: int, two_qubit_gates: float, rows: float = 1, shots: float = 1000, circuits: float = 1
) -> float:
    """The time for layers of gates along a line of qubits, to about a factor of three.

    ``rows`` counts the bindings of all requests, with each twirled variant as one, and ``shots``
    are those of each row. ``circuits`` is how many distinct circuits must be compiled. Rows that
    differ only in their last gates, or repeated gates on one pair, take less.
    """
    passes = two_qubit_gates + qubits / 2  # the qubits are read in pairs
    # A trajectory holds one qubit for each layer, since a finished qubit lends its place.
    held = min(qubits, 2 + two_qubit_gates / qubits, DENSITY_MATRIX_UP_TO)
    row = by_trajectories(two_qubit_gates + qubits, held, shots)
    if qubits <= DENSITY_MATRIX_UP_TO:
        whole = max(two_qubit_gates - qubits, 0) + 2  # the state grows during the first layer
        exact = passes * _BINDING + whole * SECONDS_PER_ENTRY * 4**qubits + _DRAWING * 2**qubits
        row = min(row, exact)
    return circuits * passes * _COMPILING + rows * row


def by_trajectories(steps: float, held: float, shots: float) -> float:
    """The time of one row on Aer, for so many channels and readings on ``held`` qubits at once."""
    return steps * (_HANDING + shots * (_STARTING + _AMPLITUDE * 2**held))
