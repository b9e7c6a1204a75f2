"""Processors sold through Braket, with the noise model of Braket's ``LocalEmulator``."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from aae_backends.chips.braket import braket_gates, read_capabilities
from aae_backends.chips.chip import Chip
from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.limits import Limits
from aae_backends.emulators.channels import Channel, depolarising
from aae_backends.emulators.emulator import Emulator, with_idle_noise
from aae_backends.emulators.tables import tabulated_chip
from aae_backends.options import AMOUNT, UNDECLARED_ERRORS, Range
from aae_backends.translation.gates import Gate

_GATE_SECONDS = Range(0, 1, above=True, below=True)  # a larger number is in another unit


class BraketEmulator(Emulator):
    """Depolarising noise after each gate, and relaxation between gates."""

    def channels(self, program: ChipCircuit) -> Iterator[Gate | Channel]:
        def error_of(name: str, wires: tuple[int, ...]) -> Channel:
            sites: Any = tuple(program.patch.sites[wire] for wire in wires)
            if len(sites) == 2:
                return depolarising(wires, self.chip.two_qubit_errors[sites])
            return depolarising(wires, self.chip.one_qubit_errors[sites[0]])

        return self.scheduled_channels(program, error_of)


class MedianEmulator(BraketEmulator):
    """A processor that its config describes.

    Each qubit and coupler has its own entry of the table ``figures``. An error rate that is given
    replaces those entries on all of them, and without a table every error rate is needed. The gate
    times, in seconds, replace the stated or assumed ones. ``options`` are the limits and prices,
    and any ``UndeclaredErrors``.
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        calibrated: str,
        native_gates: Sequence[str],
        couplers: str | int,
        one_qubit_error: float | None,
        two_qubit_error: float | None,
        readout_error_0_to_1: float | None,
        readout_error_1_to_0: float | None,
        figures: str | None = None,
        idle_noise: bool = False,
        one_qubit_seconds: float | None = None,
        two_qubit_seconds: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(seed, **{key: options[key] for key in UNDECLARED_ERRORS if key in options})
        self.calibrated, self.limits = calibrated, Limits.of(options)
        chip = tabulated_chip(
            figures,
            braket_gates(native_gates),
            couplers,
            one_qubit_error=one_qubit_error,
            two_qubit_error=two_qubit_error,
            readout_error_0_to_1=readout_error_0_to_1,
            readout_error_1_to_0=readout_error_1_to_0,
        )
        self.chip = _timed(chip, idle_noise, one_qubit_seconds, two_qubit_seconds)


class CapabilityEmulator(BraketEmulator):
    """A processor with each qubit's own figures, from a Braket capability document."""

    def __init__(
        self,
        seed: int = 0,
        *,
        path: str | os.PathLike[str],
        usd_per_task: float,
        idle_noise: bool = False,
        one_qubit_seconds: float | None = None,
        two_qubit_seconds: float | None = None,
        **undeclared: float,
    ) -> None:
        super().__init__(seed, **undeclared)
        chip, self.limits = read_capabilities(path, AMOUNT.checked("usd_per_task", usd_per_task))
        self.chip = _timed(chip, idle_noise, one_qubit_seconds, two_qubit_seconds)


def _timed(chip: Chip, idle_noise: bool, pulse: float | None, entangler: float | None) -> Chip:
    """The chip with the gate times that the user gave, or with none without ``idle_noise``."""
    timing: Any = chip.timing
    if pulse is not None:
        seconds = _GATE_SECONDS.checked("one_qubit_seconds", pulse)
        timing = replace(timing, pulse_seconds=dict.fromkeys(timing.pulse_seconds, seconds))
    if entangler is not None:
        seconds = _GATE_SECONDS.checked("two_qubit_seconds", entangler)
        timing = replace(timing, entangler_seconds=dict.fromkeys(chip.two_qubit_errors, seconds))
    return with_idle_noise(replace(chip, timing=timing), idle_noise)
