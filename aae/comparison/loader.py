"""A loader is a way to turn data into a circuit that prepares it.

Ours is in ``fits``. Each other is a ``Loader``: a file in ``rivals``, or a user's own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

from aae.circuits.gates import Gate, moved
from aae.encoding.file import fields_of, to_document
from aae.encoding.result import Encoding
from aae_backends.chips.calibration import Calibration
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.chips.merging import merged
from aae_backends.errors import InputError
from aae_backends.sampler import Edges, Sampler


class OutOfReach(InputError):
    """A loader cannot be built for data like this, on any device. Its rows say so."""


@dataclass(frozen=True, eq=False)
class PlacedCircuit:
    """A circuit that loads the data, and its place on a device.

    Qubit i of ``encoding`` sits on the device's wire ``wires[i]``. ``merged`` are the gates
    that are sent in place of the encoding's, if there are fewer native ones that do the same.
    """

    encoding: Encoding
    wires: tuple[int, ...]
    merged: tuple[Gate, ...] | None = None

    @classmethod
    def in_order(cls, encoding: Encoding) -> PlacedCircuit:
        """The encoding with qubit i on wire i."""
        return cls(encoding, tuple(range(encoding.qubits)))

    def on_wires(self) -> tuple[Gate, ...]:
        """The gates that are sent, on the device's wires."""
        return self.merged or moved(self.encoding.gates, self.wires)

    def merged_for(self, calibration: Calibration) -> PlacedCircuit:
        """A copy with neighbouring two-qubit gates merged, where that helps on this device."""
        return replace(self, merged=tuple(merged(self.on_wires(), calibration)))

    def expected_fidelity(self, calibration: Calibration | None) -> float:
        """Its fidelity without noise, times the share that the calibration says will survive."""
        kept = 1.0 if calibration is None else expected_fidelity(self.on_wires(), calibration)
        return kept * (self.encoding.fidelity or 0)

    def to_document(self) -> list[Any]:
        """Plain JSON values, which ``from_document`` reads back."""
        return [to_document(self.encoding), self.wires, self.merged]

    @classmethod
    def from_document(cls, document: list[Any]) -> PlacedCircuit:
        encoding, wires, gates = document
        merged = gates and tuple(Gate(name, tuple(on), angle) for name, on, angle in gates)
        return cls(Encoding(**fields_of(encoding)), tuple(wires), merged)


class Loader(ABC):
    """A loader that ours is compared with. One object serves all devices of a comparison."""

    @abstractmethod
    def circuit(self, device: Sampler, edges: Edges) -> PlacedCircuit:
        """Its best circuit for a device with these coupled pairs, or else ``OutOfReach``.

        It may read the device's calibration, and must run nothing on it.
        """


@dataclass(frozen=True)
class GivenLoader(Loader):
    """A user's one circuit for every device. A device routes what its coupling map lacks."""

    encoding: Encoding

    def circuit(self, device: Sampler, edges: Edges) -> PlacedCircuit:
        return PlacedCircuit.in_order(self.encoding)
