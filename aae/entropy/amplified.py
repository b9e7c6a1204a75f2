"""The entropy by amplitude estimation of the Schmidt weights (Li and Wu, 2021)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import cirq
import numpy as np

from aae.circuits.amplification import grover_iteration
from aae.circuits.gates import Gate, circuit_of, elementary
from aae.entropy.agreement import SvdRegisters
from aae.entropy.readout import Readout, entropy_of, hardest_weights, shares_of, spread_of
from aae.estimation.amplitudes import OutcomeAngles, Probe
from aae.execution.metered import MeteredDevice
from aae.training.shot_table import FIRST_SAMPLE
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.counts import Counts
from aae_backends.sampler import Request

_MOST_ROUNDS = 16  # each about doubles the depth, so the limit on iterations comes first
_SPARE = 1.05  # times the information that is needed, so that a round seldom just misses
_LEAST_KEPT = 0.75  # of the fidelity, by the deepest circuit on a noisy device
# Shots whose registers disagree are left out. The wrong shots that remain move the probability of
# the marked outcome by up to about this share of those.
_UNSEEN_ERRORS = 0.3


class AmplifiedReadout:
    """Grover iterations of a finished circuit, which mark one register's outcomes in turn."""

    def __init__(self, device: MeteredDevice, gates: Sequence[Gate], registers: SvdRegisters):
        self._device, self._registers = device, registers
        self._gates, width = tuple(elementary(gates)), registers.qubits
        # Either register holds the weights. A sign ancilla follows the time register.
        on_stocks = registers.stock <= registers.time and not registers.ancillas
        self._marked = range(registers.stock) if on_stocks else range(registers.stock, width)
        everything = np.arange(2**width)
        self._outcome = everything >> (width - self._marked.stop) & (2 ** len(self._marked) - 1)
        self._is_possible = registers.post_selected(registers.disagreement) == 0

    def most_calls(self, iterations: int, stderr: float) -> tuple[int, str]:
        """The calls that one shot may make, or 1 and the reason why sampling is better."""
        sampler, kept = self._device.stack, 1.0
        if sampler.traits.is_noisy:
            if (calibration := sampler.calibration(self._registers.qubits + 1)) is None:
                return 1, f"{sampler.name} has no calibration by which to limit the depth"
            kept = expected_fidelity(self._iteration(0), calibration)
        if kept < 1:
            iterations = min(iterations, int(math.log(_LEAST_KEPT) / math.log(kept)))
        # Each outcome is marked in its own circuit, which the depth must first make up for. And
        # the noise moves each angle by an amount that no depth reduces.
        if 2 * iterations + 1 < 2 ** len(self._marked) or _UNSEEN_ERRORS * (1 - kept) / 2 > stderr:
            noisy = f"each Grover iteration would lose {1 - kept:.1%} of the fidelity"
            return 1, noisy if kept < 1 else "readout.max_iterations is too low to save calls"
        return 2 * iterations + 1, ""

    def read(self, stderr: float, most_calls: int) -> Readout:
        """Deeper and deeper rounds, until the standard error is met or the budget is spent."""
        device, registers = self._device, self._registers
        first = device.run([self._request(Probe(0, 1, FIRST_SAMPLE))])
        if first is None or not (seen := self._frequencies(first[0])).any():
            return Readout(None, None, 0.0)
        calls, agreeing = first[0].shots, float(seen.sum())
        assume = device.stack.stopping.assume
        seen, stderr = assume((seen, stderr), (hardest_weights(len(seen)), stderr / 2))
        known, biases = OutcomeAngles.sampled(seen, calls * seen.sum()), np.zeros(len(seen))
        for _ in range(_MOST_ROUNDS):
            if (shortage := (known.error_of(self._entropy) / stderr) ** 2) <= 1:
                break
            probes = known.next_probes(_SPARE * shortage, most_calls)
            if (measured := device.run([self._request(probe) for probe in probes])) is None:
                break
            shares = []
            for i, (probe, counts) in enumerate(zip(probes, measured, strict=True)):
                seen = self._frequencies(counts)
                kept = assume(min(max(seen.sum(), 1e-9), 1), 1.0)
                probes[i] = probe._replace(shots=math.ceil(counts.shots * kept))
                shares.append(seen[probe.outcome] / kept)
                biases[probe.outcome] = _UNSEEN_ERRORS * (1 - kept) / kept / probe.calls
                calls += counts.shots * probe.calls
            after = known.updated(probes, shares)
            known = assume(after, replace(after, angles=known.angles))
        weights = self._weights(known.probabilities())
        agreed = slice(None, None, len(weights) >> min(registers.stock, registers.time))
        drawn = shares_of(self._weights(known.draws())[:, agreed])
        return Readout(
            float(entropy_of(weights)),
            known.error_of(self._entropy),
            1 - min(max(1 - agreeing, 0) * 2**registers.ancillas, 1),
            spread=spread_of(weights),
            allowance=known.error_of(self._entropy, 2 * biases),
            calls=calls,
            amplified=calls > first[0].shots,
            weights=shares_of(weights[agreed]),
            covariance=np.cov(drawn, rowvar=False).tolist(),
        )

    def _weights(self, probabilities: np.ndarray) -> np.ndarray:
        return probabilities[..., 1::2] if self._registers.ancillas else probabilities

    def _entropy(self, probabilities: np.ndarray) -> np.ndarray:
        return entropy_of(self._weights(probabilities))

    def _frequencies(self, counts: Counts) -> np.ndarray:
        """Of the marked register's outcomes, in the shots that show no error."""
        returned = counts.frequencies()[0, ::2]  # the borrowed qubit reads 0
        return np.bincount(self._outcome, returned * self._is_possible).clip(0)

    def _iteration(self, outcome: int) -> list[Gate]:
        width = self._registers.qubits
        bits = {qubit: outcome >> (self._marked[-1] - qubit) & 1 for qubit in self._marked}
        edges = self._device.stack.coupling(width + 1)
        if edges is None:
            edges = tuple((a, b) for b in range(width + 1) for a in range(b))
        return grover_iteration(self._gates, width, bits, edges)

    def _request(self, probe: Probe) -> Request:
        moments = list(circuit_of(self._iteration(probe.outcome))) * (probe.calls // 2)
        circuit = cirq.FrozenCircuit.from_moments(*moments, *circuit_of(self._gates))
        qubits = tuple(cirq.LineQubit.range(self._registers.qubits + 1))
        # Request.of would take longer to check so long a circuit than a simulator to run it.
        return Request(circuit, (), np.empty((1, 0)), probe.shots, qubits)
