"""Counts of more than 62 qubits, and the native sampler past the state vector."""

from collections import Counter

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import aae
from aae_backends import Counts, InputError, Request, mps
from aae_backends.native import wide
from aae_backends.wrappers.twirling import Twirl


def tallies(counts):
    found = [Counter() for _ in range(len(counts))]
    for row, outcome, count in zip(*counts.entries(), strict=True):
        found[row][int(outcome)] += int(count)
    return found


def ghz(qubits):
    line = cirq.LineQubit.range(qubits)
    return cirq.Circuit(cirq.H(line[0]), map(cirq.CNOT, line, line[1:]))


@given(st.sampled_from([1, 5, 62, 63, 64, 65, 156]), st.integers(0, 2**32))
def test_counts_of_any_width_are_sliced_joined_and_pooled_like_tallies(width, seed):
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=(5, width), dtype=np.uint8)[rng.integers(5, size=(4, 9))]
    shots = [[int("".join(map(str, shot)), 2) for shot in row] for row in bits]
    truth, qubits = list(map(Counter, shots)), cirq.LineQubit.range(width)
    counts = Counts.from_bits(bits, qubits)
    assert tallies(counts) == tallies(Counts.from_dicts(truth, qubits)) == truth
    assert counts.entries()[1].dtype == (np.int64 if width <= 62 else object)
    assert tallies(Counts.concatenate([counts[2:], counts[:1]])) == truth[2:] + truth[:1]
    both = counts[:2] + Counts.from_dicts(truth[2:], qubits)
    assert (tallies(both), both.shots) == ([truth[0] + truth[2], truth[1] + truth[3]], 18)
    ones = 2**width - 1
    pooled = counts.pooled(2, np.array([0, ones, ones, 0], object))
    assert tallies(pooled)[0] == truth[0] + Counter(shot ^ ones for shot in shots[1])
    marginal = counts.marginal([width - 1, 0]).dense()
    assert marginal.tolist() == [
        np.bincount(2 * b[:, -1] + b[:, 0], None, 4).tolist() for b in bits
    ]


@pytest.mark.parametrize("route", ["together", "one by one"])
def test_wide_shots_follow_cirqs_probabilities(route, monkeypatch):
    monkeypatch.setattr(wide, "_DECOMPOSITION", 1e30 if route == "together" else 0)
    a, b, c, d, e = (cirq.LineQubit(x) for x in (3, 4, 6, 40, 41))
    t = sympy.Symbol("t")
    small = cirq.Circuit(
        [cirq.ry(t)(a), cirq.H(b), cirq.rx(0.7)(c), cirq.CNOT(a, d), cirq.CZ(c, b)],
        [cirq.rz(2 * t)(b), cirq.H(b), cirq.CNOT(d, b), cirq.CNOT(c, e), cirq.rx(t)(d)],
    )
    circuit = small + cirq.Circuit(cirq.X.on_each(cirq.LineQubit.range(50, 120)))
    counts = aae.device("native").sample(circuit, {"t": [0.9, 2.0]}, 4000, [d, a, c, b])
    for row, value in zip(counts.dense(), (0.9, 2.0), strict=True):
        bound = cirq.resolve_parameters(small, {"t": value})
        state = bound.final_state_vector(qubit_order=[d, a, c, b, e], dtype=complex)
        assert chisquare(row, 4000 * (abs(state) ** 2).reshape(16, 2).sum(1)).pvalue > 1e-3


def test_a_ghz_state_of_156_qubits_is_sampled_seeded_twirled_and_mitigated():
    ends = {0, 2**156 - 1}
    first, again = (tallies(aae.device("native", 3).sample(ghz(156)))[0] for _ in range(2))
    assert first == again and set(first) == ends and min(first.values()) > 150
    twirled, pool = Twirl().apply(Request.of(ghz(156), None, 512), np.random.default_rng(0))
    counts = pool(aae.device("native", mitigate_readout=True).run([twirled])[0])
    assert set(tallies(counts)[0]) == ends
    assert counts.marginal([0, 155]).frequencies()[0, 1:3].tolist() == [0, 0]
    with pytest.raises(InputError, match="156 qubits are too many.*entries"):
        counts.frequencies()
    assert len(tallies(aae.device("native", dry_run=True).sample(ghz(156), shots=9))[0]) == 9


def test_a_state_that_is_too_entangled_is_refused(monkeypatch):
    monkeypatch.setattr(mps.run, "__defaults__", (8, *mps.run.__defaults__[1:]))
    line = cirq.LineQubit.range(40)
    pairs = cirq.Circuit(cirq.H.on_each(line[:20]), map(cirq.CNOT, line[:20], line[20:]))
    with pytest.raises(InputError, match="40 qubits.*too entangled"):
        aae.device("native").sample(pairs)
