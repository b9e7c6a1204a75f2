"""The calibration of wrong starts, which all parts of a run share."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from aae.circuits.connectivity import line
from aae.estimation.preparation import StartCalibration, WrongStarts
from aae.execution.metered import MeteredDevice
from aae_backends.sampler import Request
from aae_backends.wrappers.mitigation import calibration_position
from aae_backends.wrappers.record import Origin
from aae_backends.wrappers.twirling import Twirl

logger = logging.getLogger(__name__)

# They give each rate to about 0.1%, and keep a run of eight windows within 60,000 shots for each.
SHOTS = 18_432
_ORIGIN = Origin("calibration", "wrong starts")


def wrong_starts(
    device: MeteredDevice, qubits: int, beside: Sequence[Request] = ()
) -> WrongStarts | None:
    """How often each qubit starts in |1⟩; None unless the budget covers that and ``beside``."""

    def measure() -> list[list[float]]:
        stack = device.stack
        calibration = StartCalibration.on(qubits, stack.coupling(qubits) or line(qubits))
        requests = [each.noted(origin=_ORIGIN) for each in calibration.requests(SHOTS)]
        placement = stack.placement(requests[0])
        sites = frozenset(placement.layout if placement else map(str, requests[0].register))
        position = calibration_position(sites)[0], 1  # after the readout's, on the same qubits
        if position not in stack.calibrations:
            sent, restore = stack.prepared(requests, Twirl(), 0)
            with device.holding_back(beside):
                counts = device.lockstep.calibrate(device.meter, sent, position)
            if counts is None:
                logger.warning(
                    "The budget has no room for the %s shots that show how often qubits start in "
                    "the wrong state, so that error is left in.",
                    f"{SHOTS:,}",
                )
                return []
            stack.calibrations[position] = np.array(calibration.read(restore(counts))).tolist()
        return stack.calibrations[position]

    stored = device.stages.once("wrong starts", measure)
    return WrongStarts(*np.array(stored)) if stored else None
