"""IBM processors from their calibration snapshots, with Aer's noise model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

from qiskit.quantum_info import SuperOp
from qiskit.transpiler import Target
from qiskit_aer.noise.device import basic_device_gate_errors
from qiskit_ibm_runtime import fake_provider

from aae_backends.chips.chip import Chip
from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.ibm import ibm_chip
from aae_backends.chips.limits import Limits, ibm_limits
from aae_backends.chips.patch import Patch
from aae_backends.emulators.channels import Channel, from_superoperator
from aae_backends.emulators.emulator import Emulator, with_idle_noise
from aae_backends.errors import InputError
from aae_backends.translation.gates import Gate


class IbmEmulator(Emulator):
    """Aer's device noise during each gate and, with ``idle_noise``, relaxation between gates."""

    def __init__(
        self, seed: int = 0, *, snapshot: str, idle_noise: bool = False, **undeclared: float
    ) -> None:
        super().__init__(seed, **undeclared)
        self._snapshot = str(snapshot)
        chip, self.limits, _ = _load(self._snapshot)
        self.chip = with_idle_noise(chip, idle_noise)

    def channels(self, program: ChipCircuit) -> Iterator[Gate | Channel]:
        errors = _gate_errors(self._snapshot, program.patch)
        return self.scheduled_channels(program, lambda name, wires: errors.get((name, wires)))


@cache
def _load(snapshot: str) -> tuple[Chip, Limits, Target]:
    snapshots = {
        name.removeprefix("Fake").removesuffix("V2").lower(): found
        for name, found in vars(fake_provider).items()
        if hasattr(found, "props_filename")
    }
    if snapshot not in snapshots:
        raise InputError(
            f"There is no snapshot {snapshot!r}. Choose from: {', '.join(sorted(snapshots))}."
        )
    backend = snapshots[snapshot]()
    limits = ibm_limits(rep_delay=getattr(backend.configuration(), "default_rep_delay", None))
    return ibm_chip(backend), limits, backend.target


@lru_cache(256)
def _gate_errors(snapshot: str, patch: Patch) -> dict[tuple[str, Any], Channel]:
    """The errors on these qubits only. Those of the whole chip take Aer seconds to build."""
    whole = _load(snapshot)[2]
    target = Target(qubit_properties=[whole.qubit_properties[site] for site in patch.sites])
    singles = [(wire,) for wire in range(len(patch.sites))]
    used = {"sx": singles, "x": singles, patch.gates.entangler: patch.edges}
    if partial := [edge for edge in patch.edges if tuple(sorted(edge)) in patch.partial_edges]:
        used["rzz"] = partial
    for name, places in used.items():
        figures = {
            wires: whole[name][tuple(patch.sites[wire] for wire in wires)] for wires in places
        }
        target.add_instruction(whole.operation_from_name(name), figures)
    # Aer counts qubits from the least significant, and joins a density matrix's columns.
    return {
        (name.replace("rzz", "zz"), tuple(wires)): from_superoperator(
            tuple(wires)[::-1], SuperOp(error).data.conj()
        )
        for name, wires, error in basic_device_gate_errors(target=target)
    }
