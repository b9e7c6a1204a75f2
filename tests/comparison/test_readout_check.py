"""A mitigated fidelity is that of the prepared state, on a device that is none of our emulators."""

from functools import reduce

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aae import compare, device
from aae.circuits.bases import probabilities
from aae.comparison import rivals
from aae.comparison.readout_check import ReadoutFaults
from aae.estimation.fidelity import Estimate, design_for
from aae.estimation.preparation import WrongStarts
from aae.runtime import checkpoint
from aae_backends import BudgetExhausted, Counts
from tests.noisy_device import NoisyLine

A, B, C = cirq.LineQubit.range(3)
MINE = cirq.Circuit(cirq.ry(2)(A), cirq.CNOT(A, C), cirq.ry(1)(B), cirq.CNOT(C, B), cirq.ry(1)(C))
DATA = cirq.final_state_vector(MINE, dtype=complex).real


@pytest.mark.parametrize(("wrong_start", "together"), [(0.03, 0.0), (0.0, 0.03)])
def test_neither_fault_raises_the_fidelity(monkeypatch, wrong_start, together):
    """With flawless gates, the state is right just if every qubit started right."""
    monkeypatch.setattr(rivals, "taking_part", lambda fits: {})
    faults = {"wrong_start": wrong_start, "misread_together": together}
    call = {"loaders": {"mine": MINE}, "stderr": 0.008, "effort": 0, "mitigate_readout": True}
    chip = NoisyLine(gate_error=0, damping=0, **faults)
    row = compare(DATA, chip, max_shots=10**6, **call).iloc[-1]
    assert abs(row.measured_fidelity - (1 - wrong_start) ** 3) < 3 * row.stderr < 0.06


def test_a_routed_loader_is_corrected_too(monkeypatch):
    monkeypatch.setattr(rivals, "taking_part", lambda fits: {})
    call = {"loaders": {"mine": MINE}, "stderr": 0.005, "effort": 0, "connectivity": "line"}
    errors = {"one_qubit_error": 0, "two_qubit_error": 0, "idle_noise": False}
    chip = device("emulated_rigetti", preparation_error=0.03, **errors)
    row = compare(DATA, chip, mitigate_readout=True, **call).iloc[-1]
    assert row.native_two_qubit_gates > 2
    assert abs(row.measured_fidelity - 0.97**3) < 3 * row.stderr < 0.04


def _misread(rows, flips):
    """Rows of probabilities after each mask of bits is flipped with its probability."""
    for mask, rate in flips.items():
        rows = (1 - rate) * rows + rate * rows[..., np.arange(8) ^ mask]
    return rows


@given(st.permutations(range(3)), st.integers(0, 2**32))
def test_the_correction_is_exact_for_unequal_qubits_in_any_order(wires, seed):
    rng = np.random.default_rng(seed)
    starts, own, pairs = rng.uniform(0, 0.05, (3, 3))
    flips = dict(zip((4, 2, 1, 6, 3, 7), [*own, *pairs], strict=True))
    idle = _misread(_misread(np.eye(8)[0], flips), dict(zip((4, 2, 1), starts, strict=True)))
    # Bit i of the data is read on the wire wires[i].
    moved = {
        sum((m >> 2 - w & 1) << 2 - i for i, w in enumerate(wires)): r for m, r in flips.items()
    }
    state = DATA + 0.2 * rng.normal(size=8)
    state /= np.linalg.norm(state)
    design, shots = design_for(DATA, rng), 10**12
    read = _misread(np.array([probabilities(state, basis) for basis in design.bases]), moved)
    seen = [idle.reshape(2, 2, 2).take(1, wire).sum() for wire in wires]
    correction = np.linalg.inv([[[1 - error, error], [error, 1 - error]] for error in seen])
    counts, empty = (np.round(x * shots).astype(int) for x in (read, idle[None]))
    empty = Counts.from_dense(empty, range(3))
    faults = ReadoutFaults(WrongStarts(starts, np.zeros(3)), empty, ())
    found = faults.fidelity(design, Counts(counts, (0, 1, 2), shots, correction, shots), wires)
    assert found.value == pytest.approx((DATA @ state) ** 2, abs=1e-6)


def test_wide_data_gets_an_error_that_spans_what_correlations_can_add():
    class Wide:
        def estimate(self, counts):
            """Of |000⟩, which is the share of shots that read it."""
            return Estimate(counts.frequencies()[0, 0], 0.0)

    starts, flips = np.array([0.01, 0.02, 0.03]), {6: 0.02, 3: 0.01}
    idle = _misread(np.eye(8)[:1], flips | dict(zip((4, 2, 1), starts, strict=True)))
    seen = [idle.reshape(2, 2, 2).take(1, wire).sum() for wire in range(3)]
    correction = np.linalg.inv([[[1 - error, error], [error, 1 - error]] for error in seen])
    counts = Counts(idle, (0, 1, 2), 1, correction)
    faults = ReadoutFaults(WrongStarts(starts, np.zeros(3)), counts, ((0, 1), (1, 2)))
    found, truth = faults.fidelity(Wide(), counts, range(3)), reduce(np.multiply, 1 - starts)
    assert abs(found.value - truth) < found.stderr < Wide().estimate(counts).value - truth


def test_a_comparison_that_an_earlier_release_began_fits_its_old_budget(monkeypatch, tmp_path):
    monkeypatch.setattr(rivals, "taking_part", lambda fits: {})
    call = {"shots": 1000, "effort": 0, "mitigate_readout": True, "max_shots": 12_000}
    with pytest.raises(BudgetExhausted):
        compare([1, 2, 3, 4], "native", **call)
    with monkeypatch.context() as earlier, pytest.raises(BudgetExhausted):
        earlier.setattr(checkpoint, "FORMAT", 2)
        compare([1, 2, 3, 4], "native", checkpoint=tmp_path, **call | {"max_shots": 1})
    assert compare([1, 2, 3, 4], "native", checkpoint=tmp_path, **call).error.isna().all()
