"""What fresh counts show of a finished encoding. No simulation of its circuit has a part in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aae.circuits.rotations import Trainable
from aae.costs.kernels import Identity
from aae.costs.least_squares import Matching
from aae.encoding.result import Encoding
from aae.estimation.tomography import Tomogram, Tomography
from aae.execution.metered import MeteredDevice
from aae.recipe import Recipe
from aae.training.adaptive.certificate import measured_fidelity
from aae.training.loop import requests_for
from aae.training.shots import choose_bases

# A wide circuit's certificate is dear, so a pilot first shows whether the target is clearly missed.
_PILOT, _PILOT_BASES = 1024, 32  # shots and bases, for a standard error of about 0.05
_EVIDENCE = 4.0  # standard errors; so few bases give only a rough one
_FAR = 0.9  # a fidelity below which the pilot's is precise enough, where none is asked for


class Certificate(NamedTuple):
    """An encoding's measured infidelity with the data, and its state if that was measured too."""

    infidelity: float
    stderr: float
    tomogram: Tomogram | None = None

    def shows(self, fidelity: float) -> bool:
        """Whether the fidelity was seen, by a measurement that is fine enough to tell."""
        return max(self.infidelity, self.stderr) <= 1 - fidelity


def tomogram_of(
    stage: str, device: MeteredDevice, encoding: Encoding, shots: int
) -> Tomogram | None:
    """The state of the data qubits, from about so many shots; None if the budget lacks them."""
    how = Tomography.of(encoding.gates, encoding.qubits, encoding.data.is_complex)

    def measure() -> list | None:
        model, each = Trainable(encoding.gates, (), ()), how.shots_for(shots)
        counts = device.run(requests_for(model, how.qubits, [how.setting], np.empty((1, 0)), each))
        return counts and how.read(counts[0], bool(encoding.ancillas)).stored()

    stored = device.stages.once(stage, measure, "tomography")
    return Tomogram.restored(stored) if stored else None


def certify(
    stage: str, device: MeteredDevice, encoding: Encoding, recipe: Recipe
) -> Certificate | None:
    """The certificate that the recipe asks for; None if it asks for none, or without budget."""
    if recipe.certificate is None:
        return None
    (how, shots), target = recipe.certificate, recipe.target
    if how == "tomography":
        if (seen := tomogram_of(stage, device, encoding, shots)) is None:
            return None
        error = seen.infidelity(recipe.data.dense())
        return Certificate(error.value, error.stderr, seen)
    body = encoding.gates[: len(encoding.gates) - encoding.ancillas]  # without the ancilla's H
    scale = 1 + encoding.ancillas  # post-selection can double an infidelity
    if how == "direct":
        shots = min(shots, device.meter.shots)  # never more than the training took
        circuit = device, body, range(target.qubits), target
        found = measured_fidelity(f"{stage}:pilot", *circuit, min(shots, _PILOT), _PILOT_BASES)
        is_missed = found and found.value + _EVIDENCE * found.stderr < (
            recipe.plan.fidelity or _FAR
        )
        if shots > _PILOT and not device.stack.stopping.stops(bool(is_missed)):
            found = measured_fidelity(stage, *circuit, shots) or found
        if found is None:
            return None
        return Certificate(min(1.0, scale * (1 - found.value)), scale * found.stderr)

    def in_few_bases() -> tuple[float, ...] | None:
        judge = Matching(target, choose_bases(target, None), Identity(), noisy=False)
        settings, model = judge.settings(device.stages.rng(stage)), Trainable(body, (), ())
        each = max(2, shots // len(settings))
        counts = device.run(requests_for(model, target.qubits, settings, np.empty((1, 0)), each))
        return judge.assess(settings, counts).distance[:2] if counts else None

    stored = device.stages.once(stage, in_few_bases, "fidelity")
    return stored and Certificate(min(1.0, scale * stored[0]), scale * stored[1])
