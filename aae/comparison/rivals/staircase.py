"""The data's matrix product state, prepared a few qubits at a time along a line."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from aae.comparison.fits import Fits
from aae.comparison.loader import Loader, OutOfReach, PlacedCircuit
from aae.comparison.rivals import DENSE_RIVALS_UP_TO
from aae.encoding.result import encoding_of
from aae.fit.mps.state import staircase
from aae.fit.routes import MAX_BOND
from aae.fit.vector.state import one_thread
from aae_backends.sampler import Edges, Sampler

_LOSSES = (0.5, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0001)  # of fidelity, about two a decade
_MOST_GATES = 30  # for each qubit; no device of today keeps a state through more


@dataclass(frozen=True)
class Staircase(Loader):
    """The truncation of the state that the device's calibration predicts to be best."""

    fits: Fits
    _made: dict[float, PlacedCircuit | None] = field(default_factory=dict)

    def circuit(self, device: Sampler, edges: Edges) -> PlacedCircuit:
        setup, found = self.fits.setup, list[PlacedCircuit]()
        calibration = device.calibration(setup.data.qubits)
        for loss in (each for each in _LOSSES if each > 0.99 * (1 - setup.deepest_fidelity)):
            if loss not in self._made:
                self.fits.progress("staircase", _LOSSES.index(loss), len(_LOSSES))
                self._made[loss] = self._truncated(loss)
            if (placed := self._made[loss]) is None:
                break
            found.append(placed)
            noise = placed.expected_fidelity(calibration) / (placed.encoding.fidelity or 1)
            if calibration and noise < max(each.expected_fidelity(calibration) for each in found):
                break  # the noise of a longer one alone would cost more
        if not found:
            raise OutOfReach("The data is too entangled for a staircase.")
        return max(found, key=lambda each: each.expected_fidelity(calibration))

    def _truncated(self, loss: float) -> PlacedCircuit | None:
        data, rng = self.fits.setup.data, np.random.default_rng(self.fits.setup.plan.seed)
        with one_thread():
            gates = staircase(data.tensors(MAX_BOND), loss, rng, _MOST_GATES * data.qubits)
        if gates is None:
            return None
        return PlacedCircuit.in_order(encoding_of(data, (*gates,), data.qubits))


def loader(fits: Fits) -> Loader | None:
    """The staircase, which takes part only where the other rivals are out of reach."""
    return Staircase(fits) if fits.setup.data.qubits > DENSE_RIVALS_UP_TO else None
