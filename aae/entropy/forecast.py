"""What a device's calibration lets one expect of a window, before any shot. It steers nothing."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from aae.circuits.ansatz import Adaptive, Brick
from aae.circuits.connectivity import brick_pairs, two_qubit_gates
from aae.circuits.gates import Gate, gates_of
from aae.encoding.by_fit import by_fit
from aae.entropy import qsvd
from aae.entropy.agreement import SvdRegisters
from aae.entropy.measurement import AMPLIFIED_SHARE, noise_factor
from aae.entropy.readout import LEAST_SIGNAL, read_entropy, read_extrapolated
from aae.execution.stack import Stack
from aae.execution.stages import Stages
from aae.fit.problems.problem import GateLimits
from aae.recipe import Recipe
from aae.targets.correlations import Purification
from aae_backends.chips.calibration import Calibration
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.counts import Counts
from aae_backends.sampler import Edges

logger = logging.getLogger(__name__)

# The signal is about this power of the circuit's fidelity, since a late error of phase moves no
# outcome. It was chosen on the emulated processors.
_VISIBLE = 0.9
_SHORTER = 3  # the most times by which fitted correlations are shorter than a general qSVD
_MOST_BLOCKS = 20_000  # after which no device has any signal left


@dataclass(frozen=True)
class Forecast:
    """A typical window's whole circuit, its share of agreeing shots, and its interval in nats."""

    two_qubit_gates: int
    agreeing: float
    half_width: float
    is_hopeless: bool

    def announce(self, others: Iterable[tuple[str, Forecast | None]]) -> None:
        """Log it. If it is hopeless, name the first of some ``others`` settings that is not."""
        expected = (
            f"From the calibration, expect a 95% interval of ±{self.half_width:.2g} nats, after "
            f"about {self.two_qubit_gates:,} two-qubit gates."
        )
        if not self.is_hopeless:
            logger.info("%s", expected)
            return
        remedies = (
            f"With {keys}, expect ±{other.half_width:.2g} nats after about "
            f"{other.two_qubit_gates:,} gates."
            for keys, other in others
            if other and not other.is_hopeless
        )
        remedy = next(remedies, "Use fewer stocks or a better device, with load=correlations.")
        logger.warning(
            "This run is likely to be hopeless: the qSVD's registers will agree in about %s of "
            "the shots, which is too much noise to correct. %s %s",
            *(f"{self.agreeing:.0%}", expected, remedy),
        )


def forecast(
    recipe: Recipe, registers: SvdRegisters, stack: Stack, spectrum: np.ndarray
) -> Forecast | None:
    """For a window with this ``spectrum``; None unless its circuit runs whole on a calibrated chip.

    The readout's own analysis is applied to the counts of a device whose errors give random
    outcomes, as often as the calibration says.
    """
    if not (recipe.plan.measures and stack.traits.is_noisy) or stack.cuts(registers.qubits):
        return None
    if (calibration := stack.calibration(registers.qubits)) is None:
        return None
    count, signal, infidelity = _likely_circuit(recipe, registers, stack, calibration)
    ideal, agree = np.zeros(len(registers.disagreement)), registers.disagreement == 0
    ideal[agree] = np.pad(spectrum, (0, agree.sum()))[: agree.sum()]
    ideal = np.repeat(ideal, 2**registers.ancillas) / 2**registers.ancillas

    def counts(kept: float, shots: int) -> Counts:
        mixed = kept * ideal + (1 - kept) / len(ideal)
        return Counts(shots * mixed[None] / mixed.sum(), tuple(range(registers.qubits)), shots)

    how = recipe.of_entropy
    if how.is_mitigated and how.readout_shots >= 4:
        factor = noise_factor(signal, recipe)
        amplified = max(1, int(min(AMPLIFIED_SHARE / (factor + 1), 0.5) * how.readout_shots))
        both = counts(signal, how.readout_shots - amplified), counts(signal**factor, amplified)
        read = read_extrapolated(*both, factor=factor, registers=registers)
    else:
        signal *= np.prod([1 - np.mean(qubit.readout_errors) for qubit in calibration.qubits])
        read = read_entropy(counts(signal, how.readout_shots), registers)
    read = replace(read, stderr=recipe.plan.readout.stderr or read.stderr)
    low, high = read.interval(registers, infidelity)
    is_hopeless = bool(read.signal(registers) < LEAST_SIGNAL)
    return Forecast(count, read.agreeing, (high - low) / 2, is_hopeless)


def _likely_circuit(
    recipe: Recipe, registers: SvdRegisters, stack: Stack, calibration: Calibration
) -> tuple[int, float, float]:
    """The two-qubit gates of the encoding and the qSVD, their signal, and the encoding's error."""
    plan, graph = recipe.plan, recipe.graph
    pairs = qsvd.brickwork_pairs(registers, plan.edges(stack, registers.qubits))
    gates, infidelity = list[Gate](), 1 - (plan.fidelity or 1)
    is_apart = isinstance(recipe.data, Purification)
    fewest = pairs[: len(pairs) // _SHORTER] if is_apart else pairs
    ansatz = None if isinstance(plan.ansatz, Adaptive) else plan.ansatz
    if recipe.encoder == "training" or ansatz:
        gates += gates_of((ansatz or Brick()).circuits(graph)[0])
    elif _signal([], fewest, calibration) > LEAST_SIGNAL:
        fitted = by_fit(replace(recipe, plan=replace(plan, effort=0, ansatz=None)), stack, Stages())
        undoing = qsvd.undoing(fitted, registers, recipe)
        gates += (*fitted.gates, *undoing)
        pairs, infidelity = ((), 0.0) if undoing else (pairs, 1 - (fitted.fidelity or 0))
    elif not is_apart:  # the qSVD alone is too long, so a slow fit is not waited for
        most = min(2**graph.qubits // 2, GateLimits.of(plan.max_gates, None).gates)
        pairs = brick_pairs(graph.groups(), most) + pairs
    return two_qubit_gates(gates) + len(pairs), _signal(gates, pairs, calibration), infidelity


def _signal(gates: list[Gate], pairs: Edges, calibration: Calibration) -> float:
    """The share of shots without a visible error, after the gates and then a block on each pair."""
    blocks = (
        (Gate("cx", (a, b)), Gate("ry", (a,), 1.0), Gate("ry", (b,), 1.0))
        for a, b in pairs[:_MOST_BLOCKS]
    )
    fidelity = expected_fidelity([*gates, *chain.from_iterable(blocks)], calibration)
    chance = 0.5 ** len(calibration.qubits)
    return max((fidelity - chance) / (1 - chance), 0) ** _VISIBLE
