"""The circuit of Nakaji et al.: hardware-efficient layers on a line, and a sign ancilla."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aae.circuits.ansatz import HardwareEfficient
from aae.comparison.fits import Fits
from aae.comparison.loader import Loader, OutOfReach, PlacedCircuit
from aae.comparison.rivals import DENSE_RIVALS_UP_TO
from aae.plan import Plan
from aae_backends.sampler import Edges, Sampler

_AIM = 1 - 1e-6  # beyond what any number of shots could tell from 1


@dataclass(frozen=True)
class PaperCircuit(Loader):
    """The paper's circuit, with the best angles that exact gradients find for it."""

    fits: Fits

    def circuit(self, device: Sampler, edges: Edges) -> PlacedCircuit:
        data = self.fits.setup.data
        layers = _layers(data.qubits)
        if data.qubits > DENSE_RIVALS_UP_TO:
            raise OutOfReach(
                f"The paper's circuit is skipped above {DENSE_RIVALS_UP_TO} qubits: it would have "
                f"about {layers * data.qubits:,} CNOTs."
            )
        if np.iscomplexobj(data.dense()):
            raise OutOfReach("The paper's circuit cannot load complex data. Compare the other two.")
        ansatz = HardwareEfficient(layers)
        goal = Plan(fidelity=_AIM, connectivity="line", ancilla=True, ansatz=ansatz)
        return PlacedCircuit.in_order(self.fits.fit(goal))


def loader(fits: Fits) -> Loader:
    return PaperCircuit(fits)


def _layers(data_qubits: int) -> int:
    """The line through the paper's 8 layers for 4 data qubits and 12 for 5.

    Below that, enough layers to have an angle for each amplitude.
    """
    return max(4 * (data_qubits - 2), data_qubits + 1)
