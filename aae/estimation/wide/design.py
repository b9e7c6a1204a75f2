"""The choice between the two estimators, from the target alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aae.estimation.fidelity import Estimate
from aae.estimation.wide.direct import Direct
from aae.estimation.wide.factorised import Factorised
from aae.estimation.wide.frames import turned
from aae.targets.target import Target
from aae_backends import mps
from aae_backends.counts import Counts

_NEGLECTED = 1e-5  # of the target's weight, which shifts a fidelity by 0.003 at the very most
_USUAL_FIDELITY = 0.7  # of a wide state on a good device, at which the biases are compared
_PILOT_SHOTS = 12  # simulated in each basis, to foresee the variance
_PILOT_FLIPS = 0.25  # bits in each of those shots, on average, as on a good device


@dataclass(frozen=True, eq=False)
class WideDesign:
    """An estimator with its bases, and the ``variance`` of its estimate times the shots."""

    estimator: Direct | Factorised
    variance: float

    @classmethod
    def for_shots(
        cls, target: Target, shots: int, bases: int, rng: np.random.Generator
    ) -> WideDesign:
        """The design with the least error to expect from so many shots."""
        tensors = mps.compressed(target.tensors(), cutoff=_NEGLECTED / target.qubits)[0]
        designs = []
        for alike in ([Direct.drawn(tensors, bases, rng)], Factorised.drawn(tensors, bases, rng)):
            states = (turned(tensors, turns) for turns in alike[0].turns)
            bits = np.array([mps.sample(state, _PILOT_SHOTS, rng) for state in states])
            bits ^= rng.random(bits.shape) < _PILOT_FLIPS / target.qubits
            pilot = Counts.from_bits(bits, range(target.qubits))
            designs += [cls(x, x.measured(pilot).stderr ** 2 * bases * _PILOT_SHOTS) for x in alike]

        def squared_error(design: WideDesign) -> float:
            own, variance = design.estimator, design.variance / shots
            return variance + own.between_bases / bases + own.bias(_USUAL_FIDELITY) ** 2

        return min(designs, key=squared_error)

    @property
    def turns(self) -> np.ndarray:
        return self.estimator.turns

    @property
    def name(self) -> str:
        return self.estimator.name

    def estimate(self, counts: Counts) -> Estimate:
        """The error covers the shots, the draw, any bias and any readout calibration."""
        found = self.estimator.measured(counts)
        variance = found.stderr**2 + self.estimator.bias(found.value) ** 2
        if counts.correction is not None:
            # A readout error e scales the terms that it touches by 1 − e: at most all of them.
            errors = np.linalg.inv(counts.correction)[:, [1, 0], [0, 1]].clip(0)
            slopes = found.value / (1 - errors.sum(axis=1, keepdims=True))
            variance += (slopes**2 * errors * (1 - errors)).sum() / counts.calibration_shots
        return Estimate(found.value, float(variance**0.5))
